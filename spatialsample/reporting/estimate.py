"""Results as users receive them: the figures, which print as tables and turn into DataFrames."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar, get_args

import pandas as pd

from spatialsample.messages.cautions import Caution, cautions_among, merged
from spatialsample.messages.phrases import some, unique
from spatialsample.messages.tables import html_with_notes, with_notes
from spatialsample.reporting import change_text, text
from spatialsample.reporting.plotted import Plotted
from spatialsample.reporting.summary import Summary, summarise
from spatialsample.results.figures import EstimateFigures

_COLUMNS = (
    *("n", "df", "total", "total_variance", "total_se", "total_ci", "total_cv"),
    *("mean", "mean_se", "mean_ci", "mean_cv", "design_effect"),
    *("predicted_total", "predicted_variance", "per", "estimator", "level"),
)
_INTERVALS = ("total_ci", "mean_ci")
#: These are floats, also where every one of them is None.
_MAY_BE_NONE = (
    *("total", "total_variance", "total_se", "total_ci_low", "total_ci_high", "total_cv"),
    *("mean", "mean_se", "mean_ci_low", "mean_ci_high", "mean_cv", "design_effect"),
)


class Displayed(ABC):
    """Shows as tables with cautions, when it is printed and in a notebook."""

    if TYPE_CHECKING:
        # A field of some results, and a property of others.
        @property
        def notes(self) -> tuple[str, ...]: ...

    @abstractmethod
    def _content(self) -> text.Content: ...

    @property
    def cautions(self) -> tuple[str, ...]:
        """Those of the `notes` that change what you should do. A sound survey has none.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> sample.estimate("census").cautions
        ("This is a rehearsal: the values are the frame's own, not returns from the field.",)
        """
        return cautions_among(self.notes)

    def __str__(self) -> str:
        tables, legend = self._content()
        return with_notes(tables, [*legend, *self.cautions])

    def _repr_html_(self) -> str:
        tables, legend = self._content()
        return html_with_notes(tables, [*legend, *self.cautions])


@dataclass(frozen=True, kw_only=True)
class Estimate(Displayed, Plotted, EstimateFigures):
    """A total and a mean, with their precision. `Sample.estimate` gives one.

    A figure that cannot be estimated is None, and `notes` give the reason and the remedy.

    Attributes
    ----------
    variable
        What was estimated.
    total, mean
        The population's total, and its mean per `unit` or per `per`.
    total_se, mean_se
        Their standard errors.
    total_variance
        The square of `total_se`.
    total_ci, mean_ci
        Their confidence intervals, as (low, high).
    total_cv, mean_cv
        The standard error as a share of the estimate.
    level
        The confidence level of the intervals.
    n, units
        The number of sampled units that the figures rest on. For a repeat, `n` counts its rows.
    df
        The design's degrees of freedom. An interval may allow for fewer.
    design_effect
        The variance of the mean, over that from a simple random sample of as many units.
    per
        The variable that the mean is a ratio to, or None if it is per unit.
    unit
        What a unit is called.
    label
        What a reader calls the variable, or the domain: its label in the form, if it has one.
    expression, of, where
        The variable or expression behind any name, the repeat whose rows it is of, and the
        condition that limits it.
    is_share, quantile
        Whether the `mean` is a share; and if it is a quantile, which.
    is_model_only
        Whether it is a small area with no sample, whose figures rest on the model alone.
    summed_over
        The repeat, if the variable is each unit's sum over the rows of one.
    estimator
        The name of the design's estimator that was used.
    predicted_total, predicted_variance
        The parts of the total and of its variance that are predicted for unreached units.
    notes
        The `cautions`, which are printed, and remarks on the method, which are not.
    by, domains
        The column of domains, and an `Estimate` for each of its values that the sample met. If
        several columns are crossed, each key is a tuple.
    earlier, change
        With `since`: the `Estimate` of the earlier round, and one of the change in the total and in
        the mean. Each domain has them too.
    is_paired
        For a change: whether it compares the same units.
    versus, differences
        A domain, and for each other one an `Estimate` of how far it is above that.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
    >>> people = sample.estimate("census", by="block")
    >>> round(people.total), round(people.total_se)
    (88890, 5334)
    >>> sorted(people.domains)
    ['Hills', 'Lakes', 'Plain', 'River', 'Uplands']
    """

    def to_frame(self) -> pd.DataFrame:
        """Give the figures as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each domain, and then one for the whole, whose `domain` is blank. Each
            interval has its ends in columns of their own too, such as `total_ci_low`.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> sample.estimate("census").to_frame()[["variable", "n", "mean"]]
          variable   n   mean
        0   census  40  296.3
        """
        labels = [*self.domains, None]
        rows = []
        for label, estimate in zip(labels, [*self.domains.values(), self], strict=True):
            heading = {"variable": self.variable, "by": self.by, "domain": label}
            rows.append(heading | _figures_by_column(estimate))
        table = pd.DataFrame(rows).astype(dict.fromkeys(_MAY_BE_NONE, float))
        # Beside a None, whole numbers would turn into floats.
        table["domain"] = pd.Series(labels, dtype=object)
        return table

    def _content(self) -> text.Content:
        if self.change is None:
            return text.of_estimate(self)
        tables, legend = change_text.of_changes([self])
        if self.differences:
            tables.append(text.table_of_differences(self, "Differences"))
        return text.Content(tables, legend)


@dataclass(frozen=True, kw_only=True)
class Quantile(Estimate):
    """The quantile is the `mean`. The `total` counts what lies at or below it."""

    def _content(self) -> text.Content:
        return text.of_quantiles([self])


class Proportions(Displayed, Plotted, dict[int | str, Estimate]):
    """A dict with an `Estimate` for each answer to a question. `Sample.proportions` gives one.

    An answer's count is the `total`, and its share the `mean`. With plots or points, both are of
    hectares.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
    >>> shares = sample.proportions("block")
    >>> round(sum(share.mean for share in shares.values()), 9)
    1.0
    """

    def to_frame(self) -> pd.DataFrame:
        """Give the rows of each `Estimate` one below the other, with the column `answer`.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> sample.proportions("block").to_frame()[["answer", "mean"]]
            answer  mean
        0    Hills  0.30
        1    Lakes  0.15
        2    Plain  0.25
        3    River  0.15
        4  Uplands  0.15
        """
        return _stacked(self, "answer")

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes of all the answers, each given once.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> len(sample.proportions("block").notes)
        1
        """
        return _merged_notes({answer.variable: answer for answer in self.values()})

    def _content(self) -> text.Content:
        answers = list(self.values())
        if any(answer.change for answer in answers):
            return change_text.of_changes(answers)
        return text.of_proportions(answers)


class Quantiles(Displayed, Plotted, dict[float, Estimate]):
    """A dict with an `Estimate` for each share, whose `mean` is the quantile.

    `Sample.quantiles` gives one.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
    >>> median = sample.quantiles("census")[0.5]
    >>> median.mean, median.mean_ci
    (264.0, (241.0, 328.0))
    """

    def to_frame(self) -> pd.DataFrame:
        """Give the rows of each `Estimate` one below the other, with the column `quantile`.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> sample.quantiles("census").to_frame()[["quantile", "mean"]]
          quantile   mean
        0     0.25  189.0
        1      0.5  264.0
        2     0.75  365.0
        """
        return _stacked(self, "quantile")

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes of all the quantiles, each given once.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> len(sample.quantiles("census").notes)
        1
        """
        return _merged_notes({quantile.variable: quantile for quantile in self.values()})

    def _content(self) -> text.Content:
        return text.of_quantiles(list(self.values()))


Result = Estimate | Proportions | Quantiles
AnyResult = TypeVar("AnyResult", bound=Result)
AnyEstimate = TypeVar("AnyEstimate", bound=Estimate)
Key = TypeVar("Key")


class Results(Displayed, dict[str, AnyResult]):
    """A dict with the result of each of several variables. `Sample.results` gives one.

    Several print as one table, with a row for each. Print one of them for its details.

    Attributes
    ----------
    failures
        Why each indicator that could not be estimated is not among them, by its name.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
    >>> results = sample.results(["census", "block"])
    >>> [type(result).__name__ for result in results.values()]
    ['Estimate', 'Proportions']
    """

    def __init__(self, results: Mapping[str, AnyResult] | None = None) -> None:
        super().__init__(results or {})
        self.failures: dict[str, str] = {}

    def to_frame(self) -> pd.DataFrame:
        """Give the rows of every result in one table.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> sample.results(["census", "block"]).to_frame()[["variable", "mean"]]
                  variable    mean
        0           census  296.30
        1    block = Hills    0.30
        2    block = Lakes    0.15
        3    block = Plain    0.25
        4    block = River    0.15
        5  block = Uplands    0.15
        """
        if not self:
            return pd.DataFrame()
        return pd.concat([result.to_frame() for result in self.values()], ignore_index=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes of all the variables, each given once.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> sample.results(["census", "block"]).notes[-1]
        'census: The design effect is 1.00, on 40 units.'
        """
        notes = _merged_notes(self)
        if not self.failures:
            return notes
        # The reasons may quote answers, and notes go into files that are passed on.
        return (Caution(f"Not estimated: {some(self.failures, len(self.failures))}."), *notes)

    def _content(self) -> text.Content:
        summary = summary_of(self)
        if summary is None:
            return _content_of(next(iter(self.values()))) if self else text.Content([])
        tables = [summary.as_table()]
        for estimate in all_estimates(self):
            if estimate.differences:
                tables.append(
                    text.table_of_differences(estimate, f"Differences in {estimate.label}")
                )
        return text.Content(tables, summary.legend)


def summary_of(results: Results[Any], writer: text.Writer = text.written_column) -> Summary | None:
    """The one table of several indicators. None if there is just one."""
    if len(results) + len(results.failures) < 2:
        return None
    return summarise(all_estimates(results), list(results.failures), writer)


def all_estimates(results: Results[Any]) -> list[Estimate]:
    return [estimate for result in results.values() for estimate in estimates_of(result)]


def tables_as_html(result: Result) -> str:
    """A result without its notes, for a page that gives those of all its results in one place."""
    return html_with_notes(*_content_of(result))


def _content_of(result: Displayed) -> text.Content:
    # It is private only so that it is no member of the public results.
    return result._content()  # noqa: SLF001


def _merged_notes(results: Mapping[str, Displayed]) -> tuple[str, ...]:
    return merged([], {label: result.notes for label, result in results.items()})


def as_estimate(figures: EstimateFigures, kind: type[AnyEstimate]) -> AnyEstimate:
    """Turn figures, with their domains and differences, into an `Estimate` or a `Quantile`."""
    fields = vars(figures).copy()
    for name in ("domains", "differences"):
        fields[name] = {label: as_estimate(part, kind) for label, part in fields[name].items()}
    for name in ("earlier", "change"):
        if fields[name] is not None:
            fields[name] = as_estimate(fields[name], kind)
    return kind(**fields)


def estimates_of(result: Result) -> list[Estimate]:
    return [result] if isinstance(result, Estimate) else list(result.values())


def domain_columns_of(results: Results[Result]) -> tuple[str, ...]:
    """The columns by which these results are broken down. Only a plan gives several."""
    return unique(estimate.by for estimate in all_estimates(results) if estimate.by)


def _figures_by_column(estimate: Estimate) -> dict[str, object]:
    row: dict[str, object] = {}
    for name in _COLUMNS:
        value = getattr(estimate, name)
        row[name] = value
        if name in _INTERVALS:
            row[f"{name}_low"], row[f"{name}_high"] = value or (None, None)
    if estimate.change is not None and estimate.earlier is not None:
        row |= _change_by_column(estimate, estimate.earlier, estimate.change)
    row["notes"] = " ".join(estimate.notes)
    return row


def _change_by_column(estimate: Estimate, earlier: Estimate, change: Estimate) -> dict[str, object]:
    row: dict[str, object] = {}
    for which in get_args(text.Which):
        relative = change_text.relative_change(estimate, which)
        low, high = getattr(change, f"{which}_ci") or (None, None)
        row |= {
            f"earlier_{which}": getattr(earlier, which),
            f"change_{which}": getattr(change, which),
            f"change_{which}_se": getattr(change, f"{which}_se"),
            f"change_{which}_ci_low": low,
            f"change_{which}_ci_high": high,
            f"change_{which}_percent": None if relative is None else relative * 100,
        }
    return row


def _stacked(estimates: Mapping[Key, Estimate], key_column: str) -> pd.DataFrame:
    tables = []
    for key, estimate in estimates.items():
        table = estimate.to_frame()
        table.insert(1, key_column, pd.Series([key] * len(table), dtype=object))
        tables.append(table)
    return pd.concat(tables, ignore_index=True)
