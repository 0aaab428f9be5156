"""Estimates as tables of rounded figures, with their notes."""

import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from spatialsample.estimation.inference.intervals import Interval
from spatialsample.messages.phrases import unique
from spatialsample.messages.tables import ABSENT, Table, decimals_for, percent
from spatialsample.results.figures import EstimateFigures

#: An estimate whose standard error is a larger share of it is marked.
UNRELIABLE = 0.3
NO_SAMPLE = "no sample"
_EXACT = "exact"
_MEANING_OF_MARKS = {
    "*": "* marks an unreliable mean: its CV, the standard error as a share of the estimate, is "
    f"above {UNRELIABLE:.0%}, or not known.",
    "†": f"† marks a domain whose mean may serve, but whose total has a CV above {UNRELIABLE:.0%}.",
}


class Content(NamedTuple):
    """What is shown of a result."""

    tables: list[Table]
    notes: list[str]


class Row(NamedTuple):
    """An estimate with the label of its row."""

    label: str
    estimate: EstimateFigures


class Written(NamedTuple):
    """A total or a mean as text."""

    value: str
    error: str
    interval: str


class _Figure(NamedTuple):
    value: float | None
    error: float | None
    interval: Interval | None


def is_unreliable(cv: float | None) -> bool:
    return cv is None or cv > UNRELIABLE


def interval_heading(estimate: EstimateFigures) -> str:
    return f"{estimate.level * 100:g}% interval"


def domain_rows(estimate: EstimateFigures) -> list[Row]:
    """The domains, and then the whole."""
    rows = [Row(str(label), domain) for label, domain in estimate.domains.items()]
    return [*rows, Row("All", estimate)]


def of_estimate(estimate: EstimateFigures) -> Content:
    """A total and a mean: two rows, or with domains a row for each."""
    notes = [*_note_on_prediction(estimate), *estimate.notes]
    if estimate.design_effect is not None:
        notes.append(
            f"The design effect is {estimate.design_effect:.2f}, on {estimate.n:,} "
            f"{estimate.unit}s."
        )
    if not estimate.domains:
        return Content([_table_of_the_whole(estimate)], notes)

    rows = []
    marks = set()
    for label, domain in domain_rows(estimate):
        mark = _mark(domain)
        marks.add(mark)
        rows.append(Row(f"{label} {mark}" if mark else label, domain))
    tables = [_table_of_domains(estimate, rows, estimate.variable)]
    if estimate.differences:
        rows = [Row(one.variable, one) for one in estimate.differences.values()]
        tables.append(_table_of_domains(estimate, rows, "Differences"))
    meanings = [meaning for mark, meaning in _MEANING_OF_MARKS.items() if mark in marks]
    return Content(tables, meanings + notes)


def of_proportions(answers: Sequence[EstimateFigures]) -> Content:
    """The share and the count of each answer."""
    if not answers:
        return Content([], [])
    rows = _rows_by_domain(answers)
    for answer in answers:
        for difference in answer.differences.values():
            rows.append(Row(f"{difference.variable}: {answer.variable}", difference))

    counts = written_totals([row.estimate for row in rows])
    cells = []
    for (label, share), count in zip(rows, counts, strict=True):
        cells.append((label, f"{share.n:,}", *written_share(share), count.value))
    counted = f"{answers[0].per or answers[0].unit}s"
    headings = (
        "Answer",
        "n",
        f"Share of {counted}",
        "Standard error",
        interval_heading(answers[0]),
        counted.capitalize(),
    )
    return Content([Table(headings, cells)], _all_notes(answers))


def of_quantiles(quantiles: Sequence[EstimateFigures]) -> Content:
    rows = _rows_by_domain(quantiles)
    values = written_means([row.estimate for row in rows])
    cells = []
    for (label, quantile), value in zip(rows, values, strict=True):
        cells.append((label, f"{quantile.n:,}", *value))
    value_heading = f"Per {quantiles[0].per}" if quantiles[0].per else "Value"
    headings = ("Quantile", "n", value_heading, "Standard error", interval_heading(quantiles[0]))
    return Content([Table(headings, cells)], _all_notes(quantiles))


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
        return _EXACT
    decimals = max(1, -math.floor(math.log10((high - low) * 100)))
    return f"{low:.{decimals}%} to {high:.{decimals}%}"


def written_interval(interval: Interval | None, decimals: int) -> str:
    if interval is None:
        return ABSENT
    low, high = interval
    if low == high:
        return _EXACT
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
    return [
        Written(
            _number(value, decimals), _number(error, decimals), written_interval(ends, decimals)
        )
        for value, error, ends in figures
    ]


def _number(value: float | None, decimals: int) -> str:
    return ABSENT if value is None else f"{value:z,.{decimals}f}"


def _mean_heading(estimate: EstimateFigures) -> str:
    return f"Mean per {estimate.per or estimate.unit}"


def _table_of_the_whole(estimate: EstimateFigures) -> Table:
    [total] = written_totals([estimate])
    [mean] = written_means([estimate])
    rows = [
        ("Total", *total, _written_cv(estimate.total_cv)),
        (_mean_heading(estimate), *mean, _written_cv(estimate.mean_cv)),
    ]
    headings = (estimate.variable, "Estimate", "Standard error", interval_heading(estimate), "CV")
    return Table(headings, rows)


def _written_cv(cv: float | None) -> str:
    return "" if cv is None else percent(cv)


def _table_of_domains(estimate: EstimateFigures, rows: list[Row], title: str) -> Table:
    totals = written_totals([row.estimate for row in rows])
    means = written_means([row.estimate for row in rows])
    cells = []
    for (label, domain), total, mean in zip(rows, totals, means, strict=True):
        cells.append((label, f"{domain.n:,}", *total, *mean))
    precision = ("Standard error", interval_heading(estimate))
    headings = (str(estimate.by), "n", "Total", *precision, _mean_heading(estimate), *precision)
    return Table(headings, cells, title)


def _mark(estimate: EstimateFigures) -> str:
    if is_unreliable(estimate.mean_cv):
        return "*"
    if is_unreliable(estimate.total_cv):
        return "†"
    return ""


def _note_on_prediction(estimate: EstimateFigures) -> list[str]:
    has_prediction = estimate.predicted_total or estimate.predicted_variance
    if not (has_prediction and estimate.total):
        return []
    note = f"Predicted: {estimate.predicted_total / estimate.total:.1%} of the total"
    if estimate.total_se:
        note += f", and {estimate.predicted_variance / estimate.total_se**2:.1%} of its variance"
    return [f"{note}."]


def _rows_by_domain(estimates: Sequence[EstimateFigures]) -> list[Row]:
    """Several estimates with the same domains: the first domain of each, then the second…"""
    if not estimates[0].domains:
        return [Row(estimate.variable, estimate) for estimate in estimates]
    rows = []
    for rows_of_one_domain in zip(*map(domain_rows, estimates), strict=True):
        for label, estimate in rows_of_one_domain:
            rows.append(Row(f"{label}: {estimate.variable}", estimate))
    return rows


def _all_notes(estimates: Sequence[EstimateFigures]) -> list[str]:
    return list(unique(note for estimate in estimates for note in estimate.notes))
