"""What the coverage study asks of a sample, and the true answers, which owe nothing to ours."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

import spatialsample as ss
from benchmarks.coverage_populations import Population
from spatialsample.messages.cautions import Assumption


class Answer(NamedTuple):
    """One figure from one sample."""

    #: Such as "mean of api00 in Orange".
    figure: str
    kind: str
    value: float | None
    interval: tuple[float, float] | None
    #: The wording of each caution that names it.
    cautions: list[str]


class Inquiry(Protocol):
    """What can be asked of a sample. Each `kind` of its answers is a row of the summary."""

    def truths(self, population: Population) -> dict[str, float]:
        """The true value of each figure, by its name."""

    def answers(self, sample: ss.Sample, interval: str) -> Iterator[Answer]:
        """The same figures as estimated, with the intervals "auto" or "t"."""


@dataclass(frozen=True)
class Question:
    """The total, the mean, the share of "yes" or a quantile of a variable."""

    variable: str
    #: Some of "total", "mean" and "share"; or one number, for the quantile at that share.
    measures: tuple[str | float, ...]
    by: str | None = None
    #: The domains that are looked at. With `versus`, so is their difference from that one.
    domains: tuple[str, ...] = ()
    versus: str | None = None
    using: tuple[str, ...] | None = None
    estimator: str | None = None
    model: str = "regression"

    def truths(self, population: Population) -> dict[str, float]:
        table = population.table
        truths = {}
        for measure in self.measures:
            if self.by is None:
                truths[self._name(measure)] = self._truth(table, measure, population.row_size)
                continue
            by_domain = {
                label: self._truth(rows, measure, population.row_size)
                for label, rows in table.groupby(self.by)
            }
            for label in self.domains:
                truths[self._name(measure, label)] = by_domain[label]
                if self.versus:
                    name = self._name(measure, f"{label} less {self.versus}")
                    truths[name] = by_domain[label] - by_domain[self.versus]
        return truths

    def answers(self, sample: ss.Sample, interval: str) -> Iterator[Answer]:
        """A domain that the sample missed gives none."""
        result = self._result(sample, interval)
        if result is None:
            return
        for measure in self.measures:
            if self.by is None:
                yield self._answer(measure, result, result)
            for label in self.domains:
                if label in result.domains:
                    yield self._answer(measure, result, result.domains[label], label)
                if label in result.differences:
                    difference = result.differences[label]
                    yield self._answer(measure, result, difference, difference.variable)

    def _result(self, sample: ss.Sample, interval: str) -> ss.Estimate | None:
        options = {
            "by": self.by,
            "using": self.using,
            "estimator": self.estimator,
            "model": self.model,
            "interval": interval,
            "nonresponse": "reweight",
        }
        measure = self.measures[0]
        if isinstance(measure, float):
            return sample.quantiles(self.variable, at=measure, **options)[measure]
        if measure == "share":
            shares = sample.proportions(self.variable, versus=self.versus, **options)
            if "yes" in shares or self.by:
                return shares.get("yes")
            return _complement(shares["no"])
        return sample.estimate(self.variable, versus=self.versus, **options)

    def _answer(
        self, measure: str | float, whole: ss.Estimate, part: ss.Estimate, label: str | None = None
    ) -> Answer:
        is_total = measure == "total"
        return Answer(
            figure=self._name(measure, label),
            kind=self._kind(measure, is_difference=label not in (None, *self.domains)),
            value=part.total if is_total else part.mean,
            interval=part.total_ci if is_total else part.mean_ci,
            cautions=_cautions_on(whole, (None, label), is_total),
        )

    def _kind(self, measure: str | float, is_difference: bool) -> str:
        if is_difference:
            return "Differences"
        if self.model == "small-area":
            return "Small areas"
        if self.using:
            return "Calibrated"
        if self.by:
            return "Domains"
        return "Quantiles" if isinstance(measure, float) else f"{measure.capitalize()}s"

    def _name(self, measure: str | float, domain: str | None = None) -> str:
        name = f"{measure:.0%} quantile" if isinstance(measure, float) else measure
        name += f" of {self.variable}"
        if domain:
            name += f" in {domain}"
        if self.using:
            name += f" using {', '.join(self.using)}"
        if self.estimator:
            name += f" by {self.estimator}"
        return name

    def _truth(self, rows: pd.DataFrame, measure: str | float, row_size: float) -> float:
        values = rows[self.variable]
        if measure == "total":
            return values.sum() * row_size
        if measure == "mean":
            return values.mean()
        if measure == "share":
            return (values == "yes").mean()
        return np.quantile(values, measure, method="inverted_cdf")


class MapAccuracy:
    """Each class's area and accuracies, and the overall accuracy."""

    kind = "Map accuracy"

    def truths(self, population: Population) -> dict[str, float]:
        table = population.table
        is_right = table["mapped"] == table["truth"]
        truths = {"overall accuracy": is_right.mean()}
        for code in np.unique(table["mapped"]):
            on_ground = table["truth"] == code
            truths[f"area of class {code}"] = on_ground.sum() * population.row_size
            truths[f"user's accuracy of class {code}"] = is_right[table["mapped"] == code].mean()
            truths[f"producer's accuracy of class {code}"] = is_right[on_ground].mean()
        return truths

    def answers(self, sample: ss.Sample, interval: str) -> Iterator[Answer]:
        result = sample.accuracy("truth", interval=interval)
        overall = result.overall
        cautions = [caution.wording for caution in overall.cautions]
        yield Answer("overall accuracy", self.kind, overall.mean, overall.mean_ci, cautions)

        by_measure = {
            "area": result.areas,
            "user's accuracy": result.users,
            "producer's accuracy": result.producers,
        }
        cautions_by_figure = defaultdict(list)
        for caution in result.cautions:
            for subject in caution.subjects:
                cautions_by_figure[subject.variable.lower(), subject.domain].append(caution.wording)
        for measure, estimates in by_measure.items():
            for code, estimate in estimates.items():
                is_area = measure == "area"
                yield Answer(
                    figure=f"{measure} of class {code}",
                    kind=self.kind,
                    value=estimate.total if is_area else estimate.mean,
                    interval=estimate.total_ci if is_area else estimate.mean_ci,
                    cautions=cautions_by_figure[measure, estimate.variable],
                )


def _complement(share: ss.Estimate) -> ss.Estimate:
    """What a reader infers of an answer that nobody gave, from the share of the other."""
    low, high = share.mean_ci or (np.nan, np.nan)
    return replace(share, mean=1 - share.mean, mean_ci=(1 - high, 1 - low))


def _cautions_on(result: ss.Estimate, domains: tuple[str | None, ...], is_total: bool) -> list[str]:
    """The cautions that name one of these domains. Assumptions, such as a rehearsal, name none."""
    wordings = []
    other_scope = "means" if is_total else "totals"
    for caution in result.cautions:
        if isinstance(caution, Assumption) or caution.scope == other_scope:
            continue
        if any(subject.domain in domains for subject in caution.subjects):
            wordings.append(caution.wording)
    return wordings
