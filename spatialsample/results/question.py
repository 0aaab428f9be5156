"""One variable, or one answer, as numbers; and its estimate over any domain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.estimation.inference.cautions import domain_notes
from spatialsample.estimation.inference.domain import Domain
from spatialsample.estimation.inference.linearisation import (
    Inference,
    design_effect,
    difference,
    infer,
    infer_strata,
)
from spatialsample.results import values
from spatialsample.results.estimate import Estimate
from spatialsample.results.fieldwork import Respondents
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import Code, group_rows


@dataclass(frozen=True, eq=False)
class Question:
    respondents: Respondents
    label: str
    y: FloatArray
    #: What the teams found, also where the estimator does not use it. Elsewhere 0.
    recorded: FloatArray
    #: What the mean is per, with its values, if not a unit.
    per: tuple[str, FloatArray] | None
    #: Whether the mean may divide by the frame's own count, where the design does that.
    plain: bool = False
    share: bool = False

    @classmethod
    def of_numbers(cls, respondents: Respondents, name: str, per: str | None = None) -> Question:
        survey = respondents.survey
        found = values.numbers(survey, name, np.zeros_like(respondents.inside))
        recorded = np.where(np.isfinite(found) & np.array(survey.observed, bool), found, 0)
        # A rehearsal with plots has yields, and nothing that was weighed.
        recorded *= not (survey.rehearsed and respondents.estimator.values)
        ratio = (per, respondents.numbers(per)) if per else respondents.estimator.per
        return cls(respondents, name, respondents.numbers(name), recorded, ratio, plain=not per)

    @classmethod
    def of_answer(
        cls,
        respondents: Respondents,
        label: str,
        given: BoolArray,
        per: tuple[str, FloatArray] | None = None,
    ) -> Question:
        per = per or respondents.estimator.per
        y = np.where(given, per[1] if per else 1.0, 0)
        return cls(respondents, label, respondents.values(y), y, per, share=True)

    def domains(self, by: str, labels: list[Cell]) -> dict[Code, BoolArray]:
        """The units under each label that one of the respondents has."""
        inside, survey = self.respondents.inside, self.respondents.survey
        labelled = (self.recorded != 0) & np.array([label is not None for label in labels], bool)
        groups = values.groups(survey, by, labels, inside | labelled)
        return {label: members for label, members in groups.items() if inside[members].any()}

    def over(
        self,
        members: BoolArray | None,
        stratum: Code | None,
        name: str,
        level: float,
        interval: str,
    ) -> tuple[Estimate, Domain]:
        """Over the whole if `members` is None. `stratum` is given if they are just that one."""
        respondents, layout = self.respondents, self.respondents.estimator.layout
        inside = respondents.inside if members is None else respondents.inside & members
        whole = members is None
        known = self._size(respondents.estimator.stratum_sizes, stratum, whole)
        found = infer(respondents.estimator, self.y, inside, known or self._x)
        strata = stratum is None or np.isin(layout.unit_stratum, layout.strata_met(inside))
        own = np.arange(len(inside)) if members is None else np.flatnonzero(members)
        return self._estimate(
            found,
            own,
            np.flatnonzero(layout.counted & strata),
            stratum,
            whole,
            name,
            level,
            interval,
        )

    def over_strata(
        self, name: str, level: float, interval: str
    ) -> dict[Code, tuple[Estimate, Domain]] | None:
        """What `over` gives for each, but in one pass; or None, if they are not independent."""
        respondents, found = self.respondents, {}
        estimator, layout = respondents.estimator, respondents.estimator.layout
        if not (estimator.independent and respondents.inside.any()) or estimator.stratum_sizes:
            return None
        members = respondents.survey.selection.by_stratum()
        for at, own in infer_strata(estimator, self.y, respondents.inside, self._x).items():
            label: Any = layout.labels[at]
            # A stratum with no variance must be named alone in the note that says why.
            if own.total.error is None:
                mask = layout.unit_stratum == at
                found[label] = self.over(mask, label, name, level, interval)
            else:
                found[label] = self._estimate(
                    own, members[label], layout.units[at], label, False, name, level, interval
                )
        return {label: found[label] for label in group_rows(pd.Series([*found]))}

    @cached_property
    def _x(self) -> FloatArray:
        return self.per[1] if self.per else self.respondents.ones()

    @cached_property
    def _weights(self) -> FloatArray:
        """All 1 where the sample is a census."""
        estimator, layout = self.respondents.estimator, self.respondents.estimator.layout
        weights = np.where(self.respondents.predicted, 0, layout.weight)
        certain = layout.of_units(layout.probability, 0) == 1
        return np.where(certain, weights > 0, 0.0) if estimator.density else weights

    @cached_property
    def _has_a_floor(self) -> bool:
        return not (self.recorded < 0).any()

    def _size(
        self, sizes: Mapping[Code | None, float] | None, stratum: Code | None, whole: bool
    ) -> float | None:
        if not (sizes and self.plain and self.respondents.all_eligible):
            return None
        return sum(sizes.values()) if whole else None if stratum is None else sizes.get(stratum)

    def _estimate(
        self,
        found: Inference,
        members: IntArray,
        sampled: IntArray,
        stratum: Code | None,
        whole: bool,
        name: str,
        level: float,
        interval: str,
    ) -> tuple[Estimate, Domain]:
        """`sampled` are the units of the sample from which the domain's `members` came."""
        respondents, inside = self.respondents, members[self.respondents.inside[members]]
        estimator, layout = respondents.estimator, respondents.estimator.layout
        floor = 0.0 if estimator.density else float(self.recorded[members].sum())
        # A plot's fresh weight is no floor for its field's dry weight.
        floor = min(floor, found.total.value) if estimator.per else floor
        domain = Domain(
            found,
            level,
            interval,
            layout.noun,
            share=self.share,
            census=bool(len(sampled) and (self._weights[sampled] == 1).all()),
            floor=floor if self._has_a_floor else None,
            known=self._size(estimator.known_sizes, stratum, whole),
        )
        error = None if self.per or found.mean is None else found.mean.error
        estimate = Estimate(
            variable=self.label,
            per=self.per and self.per[0],
            estimator=name,
            unit=respondents.survey.method.noun,
            n=len(inside),
            design_effect=design_effect(error, self.y[inside], layout.weight[inside]),
            notes=tuple(dict.fromkeys(domain_notes(domain, whole=whole))),
            **domain.figures(),
        )
        return estimate, domain

    def less(
        self,
        label: str,
        a: tuple[Estimate, Domain, BoolArray],
        b: tuple[Estimate, Domain, BoolArray],
    ) -> Estimate:
        """The total and mean of one domain, less those of another."""
        estimator, inside = self.respondents.estimator, self.respondents.inside
        found = difference(
            estimator, self.y, (a[1].found, a[2] & inside), (b[1].found, b[2] & inside)
        )
        census = a[1].census and b[1].census
        domain = replace(a[1], found=found, share=False, floor=None, known=None, census=census)
        notes = tuple(dict.fromkeys(domain_notes(domain, whole=False)))
        return replace(
            a[0],
            variable=label,
            n=a[0].n + b[0].n,
            design_effect=None,
            notes=notes,
            **domain.figures(),
        )
