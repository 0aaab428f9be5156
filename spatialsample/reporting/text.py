"""Estimates as tables of rounded figures."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import median
from typing import Literal, NamedTuple

from spatialsample.estimation.inference.intervals import Interval, critical_z
from spatialsample.messages.phrases import plural
from spatialsample.messages.tables import ABSENT, Table, decimals_for, percent
from spatialsample.results.figures import EstimateFigures

#: An estimate is unreliable if half its 95% interval is more than this share of it. With many
#: clusters and no skewness, that is a standard error of about 30%.
_WIDEST_MARGIN = 0.6
_USUAL_LEVEL = 0.95
NO_SAMPLE = "no sample"
MODEL_ONLY = "model only"
MODEL_ONLY_MARK = "‡"
MODEL_ONLY_LEGEND = (
    f"{MODEL_ONLY_MARK} marks a domain with no sample: its figure is the model's alone."
)
EXACT = "exact"


#: One of an estimate's two figures. A share and a quantile count as means.
Which = Literal["total", "mean"]


class Content(NamedTuple):
    """The tables of a result."""

    tables: list[Table]
    #: What the marks in them mean.
    legend: tuple[str, ...] = ()


class Row(NamedTuple):
    """An estimate with the label of its row."""

    label: str
    estimate: EstimateFigures


class Written(NamedTuple):
    """A total or a mean as text."""

    value: str
    error: str
    interval: str


#: Rounds one figure of each of several estimates, which stand in a column.
Writer = Callable[[Sequence[EstimateFigures], Which], list[Written]]


class _Figure(NamedTuple):
    value: float | None
    error: float | None
    interval: Interval | None


def widest_margin(level: float) -> float:
    """The share of a reliable estimate that half its interval may be, at this confidence level.

    >>> widest_margin(0.95), round(widest_margin(0.9), 2)
    (0.6, 0.5)
    """
    return _WIDEST_MARGIN * (critical_z(level) / critical_z(_USUAL_LEVEL))


def is_unreliable(value: float | None, interval: Interval | None, level: float) -> bool:
    """Whether a figure has no interval, or one that is too wide for it to be of use.

    >>> is_unreliable(10, (5, 15), 0.95), is_unreliable(10, (5, 20), 0.95)
    (False, True)
    """
    if value is None or interval is None:
        return True
    low, high = interval
    return (high - low) / 2 > widest_margin(level) * abs(value)


def is_unreliable_figure(estimate: EstimateFigures, which: Which) -> bool:
    return is_unreliable(getattr(estimate, which), getattr(estimate, f"{which}_ci"), estimate.level)


def describe_unreliable(level: float) -> str:
    return f"its interval is wider than ±{widest_margin(level):.0%} of it, or it has none"


def interval_heading(estimate: EstimateFigures) -> str:
    return f"{estimate.level * 100:g}% interval"


def subject(estimate: EstimateFigures, name: str) -> str:
    """What an estimate is of, from its variable's name or label."""
    if estimate.summed_over:
        name += f", summed over {estimate.summed_over}"
    if estimate.where:
        name += f", where {estimate.where}"
    return name


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]


def heading(estimate: EstimateFigures, which: Which) -> str:
    """What a figure is, such as "Mean per village" or "Share of households"."""
    if estimate.quantile is not None:
        return f"Per {estimate.per or estimate.unit}"
    return _total_heading(estimate) if which == "total" else _mean_heading(estimate)


def figures_of(estimate: EstimateFigures) -> tuple[Which, ...]:
    """Those that a reader is shown, with the chief one first."""
    if estimate.quantile is not None:
        return ("mean",)
    return ("mean", "total") if estimate.is_share or estimate.per else ("total", "mean")


def rows_for_a_reader(estimates: Sequence[EstimateFigures]) -> list[Row]:
    """The domains of one estimate; or each answer or quantile of a variable, domain by domain."""
    if len(estimates) == 1:
        return domain_rows(estimates[0])
    labels = _without_common_start([estimate.label for estimate in estimates])
    return rows_by_domain(
        [replace(one, variable=label) for one, label in zip(estimates, labels, strict=True)]
    )


def _without_common_start(labels: list[str]) -> list[str]:
    """The question stands before each of its answers.

    >>> _without_common_start(["Water: well", "Water: well, shared"])
    ['well', 'well, shared']
    """
    ends = [match.end() for match in re.finditer("[:?] ", labels[0])]
    shared = [end for end in ends if all(label[:end] == labels[0][:end] for label in labels)]
    return [label[max(shared, default=0) :] for label in labels]


def domain_rows(estimate: EstimateFigures) -> list[Row]:
    """The domains, and then the whole."""
    rows = [Row(domain.label, domain) for domain in estimate.domains.values()]
    return [*rows, Row("All", estimate)]


def of_estimate(estimate: EstimateFigures) -> Content:
    """A total and a mean: two rows, or with domains a row for each."""
    if not estimate.domains:
        return Content([_table_of_the_whole(estimate)])
    title = subject(estimate, estimate.variable)

    rows = []
    marks = set()
    for label, domain in domain_rows(estimate):
        mark = _mark(domain)
        marks.add(mark)
        rows.append(Row(f"{label} {mark}" if mark else label, domain))
    tables = [_table_of_domains(estimate, rows, title)]
    if estimate.differences:
        tables.append(table_of_differences(estimate, "Differences"))
    too_wide = describe_unreliable(estimate.level)
    meaning_of_mark = {
        "*": f"* marks an unreliable mean: {too_wide}.",
        "†": f"† marks a domain whose mean may serve, but not its total: {too_wide}.",
        MODEL_ONLY_MARK: MODEL_ONLY_LEGEND,
    }
    legend = [meaning for mark, meaning in meaning_of_mark.items() if mark in marks]
    return Content(tables, tuple(legend))


def table_of_differences(estimate: EstimateFigures, title: str) -> Table:
    rows = [Row(one.variable, one) for one in estimate.differences.values()]
    return _table_of_domains(estimate, rows, title)


def of_proportions(answers: Sequence[EstimateFigures]) -> Content:
    """The share and the count of each answer."""
    if not answers:
        return Content([])
    rows = rows_by_domain(answers)
    for answer in answers:
        for difference in answer.differences.values():
            rows.append(Row(f"{difference.variable}: {answer.variable}", difference))

    counts = written_totals([row.estimate for row in rows])
    cells = []
    for (label, share), count in zip(rows, counts, strict=True):
        cells.append((label, f"{share.n:,}", *written_share(share), count.value))
    counted = plural(answers[0].per or answers[0].unit)
    headings = (
        "Answer",
        "n",
        f"Share of {counted}",
        "Standard error",
        interval_heading(answers[0]),
        counted.capitalize(),
    )
    return Content([Table(headings, cells, _condition(answers[0]))])


def of_quantiles(quantiles: Sequence[EstimateFigures]) -> Content:
    rows = rows_by_domain(quantiles)
    values = written_means([row.estimate for row in rows])
    cells = []
    for (label, quantile), value in zip(rows, values, strict=True):
        cells.append((label, f"{quantile.n:,}", *value))
    value_heading = f"Per {quantiles[0].per}" if quantiles[0].per else "Value"
    headings = ("Quantile", "n", value_heading, "Standard error", interval_heading(quantiles[0]))
    return Content([Table(headings, cells, _condition(quantiles[0]))])


def _condition(estimate: EstimateFigures) -> str:
    return f"Where {estimate.where}" if estimate.where else ""


def written_column(estimates: Sequence[EstimateFigures], which: Which) -> list[Written]:
    """The analyst's `Writer`, which keeps three digits of the standard error."""
    return written_totals(estimates) if which == "total" else _written_means_or_shares(estimates)


def written_totals(estimates: Sequence[EstimateFigures]) -> list[Written]:
    return _written([_Figure(one.total, one.total_se, one.total_ci) for one in estimates])


def written_means(estimates: Sequence[EstimateFigures]) -> list[Written]:
    return _written([_Figure(one.mean, one.mean_se, one.mean_ci) for one in estimates])


def written_share(estimate: EstimateFigures) -> Written:
    """The mean as a percentage."""
    interval = written_share_interval(estimate.mean_ci)
    return Written(percent(estimate.mean), percent(estimate.mean_se), interval)


def written_share_interval(interval: Interval | None) -> str:
    """In percent, with as many decimals as tell the two ends apart.

    >>> written_share_interval((0.25, 0.5)), written_share_interval((0, 0.0003))
    ('25.0% to 50.0%', '0.00% to 0.03%')
    """
    if interval is None:
        return ABSENT
    low, high = interval
    if low == high:
        return EXACT
    decimals = max(1, -math.floor(math.log10((high - low) * 100)))
    return f"{low:.{decimals}%} to {high:.{decimals}%}"


def written_interval(interval: Interval | None, decimals: int, *, may_be_exact: bool = True) -> str:
    """The two ends. If they are the same the figure is "exact", unless that is ruled out."""
    if interval is None:
        return ABSENT
    low, high = interval
    if low == high and may_be_exact:
        return EXACT
    return f"{_number(low, decimals)} to {_number(high, decimals)}"


def _written(figures: Sequence[_Figure]) -> list[Written]:
    """A column of figures, all rounded to where a typical standard error has three digits."""
    scales = []
    for value, error, _ in figures:
        if error and error > 1e-9 * abs(value or 0):
            scales.append(error)
    if not scales:
        # With no errors, as in a census, the values get four digits.
        scales = [abs(figure.value or 0) / 10 for figure in figures]
    scale = median(scales) if scales else 0
    decimals = decimals_for(scale) if scale else 0

    written = []
    for value, error, ends in figures:
        # Tied values can give a sample's quantile an interval of no width. Only a census is exact.
        is_census = error is not None and error <= 1e-9 * abs(value or 0)
        interval = written_interval(ends, decimals, may_be_exact=is_census)
        written.append(Written(_number(value, decimals), _number(error, decimals), interval))
    return written


def _number(value: float | None, decimals: int) -> str:
    return ABSENT if value is None else f"{value:z,.{decimals}f}"


def _mean_heading(estimate: EstimateFigures) -> str:
    noun = estimate.per or estimate.unit
    if estimate.is_share:
        return f"Share of {plural(noun)}"
    return (
        f"Mean sum per {noun}" if estimate.summed_over and not estimate.per else f"Mean per {noun}"
    )


def _total_heading(estimate: EstimateFigures) -> str:
    return plural(estimate.per or estimate.unit).capitalize() if estimate.is_share else "Total"


def _written_means_or_shares(estimates: Sequence[EstimateFigures]) -> list[Written]:
    if estimates[0].is_share:
        return [written_share(estimate) for estimate in estimates]
    return written_means(estimates)


def _table_of_the_whole(estimate: EstimateFigures) -> Table:
    [total] = written_totals([estimate])
    [mean] = _written_means_or_shares([estimate])
    rows = [
        (_total_heading(estimate), *total, _written_cv(estimate.total_cv)),
        (_mean_heading(estimate), *mean, _written_cv(estimate.mean_cv)),
    ]
    title = subject(estimate, estimate.variable)
    headings = (title, "Estimate", "Standard error", interval_heading(estimate), "CV")
    return Table(headings, rows)


def _written_cv(cv: float | None) -> str:
    return "" if cv is None else percent(cv)


def _table_of_domains(estimate: EstimateFigures, rows: list[Row], title: str) -> Table:
    totals = written_totals([row.estimate for row in rows])
    means = _written_means_or_shares([row.estimate for row in rows])
    cells = []
    for (label, domain), total, mean in zip(rows, totals, means, strict=True):
        cells.append((label, f"{domain.n:,}", *total, *mean))
    precision = ("Standard error", interval_heading(estimate))
    headings = (
        str(estimate.by),
        "n",
        _total_heading(estimate),
        *precision,
        _mean_heading(estimate),
        *precision,
    )
    return Table(headings, cells, title)


def _mark(estimate: EstimateFigures) -> str:
    if estimate.is_model_only:
        return MODEL_ONLY_MARK
    if is_unreliable_figure(estimate, "mean"):
        return "*"
    if is_unreliable_figure(estimate, "total"):
        return "†"
    return ""


def rows_by_domain(estimates: Sequence[EstimateFigures]) -> list[Row]:
    """Several estimates with the same domains: the first domain of each, then the second…"""
    if not estimates[0].domains:
        return [Row(estimate.variable, estimate) for estimate in estimates]
    rows = []
    for rows_of_one_domain in zip(*map(domain_rows, estimates), strict=True):
        for label, estimate in rows_of_one_domain:
            rows.append(Row(f"{label}: {estimate.variable}", estimate))
    return rows
