"""How estimates read, as tables and notes. It takes anything that has an `Estimate`'s names."""

import math
from collections.abc import Callable, Iterable, Sequence
from statistics import median
from typing import Any

from spatialsample.messages.tables import ABSENT, Table, percent

Content = tuple[list[Table], list[str]]
Interval = tuple[float, float]

#: An estimate whose standard error is a larger share of it is marked.
UNRELIABLE = 0.3
NO_SAMPLE = "no sample"
_MARKS = {
    " *": "* marks an unreliable mean: its CV, the standard error as a share of the estimate, is "
    f"above {UNRELIABLE:.0%}, or not known.",
    " †": "† marks a domain whose mean may serve, but whose total has a CV above "
    f"{UNRELIABLE:.0%}.",
}


def parts(estimate: Any) -> list[tuple[str, Any]]:
    """The domains and then the whole, each with its label."""
    return [*((str(label), of) for label, of in estimate.domains.items()), ("All", estimate)]


def is_unreliable(cv: float | None) -> bool:
    return cv is None or cv > UNRELIABLE


def _mark(of: Any) -> str:
    return " *" if is_unreliable(of.mean_cv) else " †" * is_unreliable(of.total_cv)


def of_estimate(estimate: Any) -> Content:
    mean, interval = f"Mean per {estimate.per or estimate.unit}", _heading(estimate)
    remarks = [*_predicted(estimate), *estimate.notes]
    if estimate.design_effect is not None:
        remarks.append(
            f"The design effect is {estimate.design_effect:.2f}, on {estimate.n:,} "
            f"{estimate.unit}s."
        )
    if not estimate.domains:
        rows = [
            (label, *cells([estimate], name)[0], "" if cv is None else percent(cv))
            for label, name, cv in (
                ("Total", "total", estimate.total_cv),
                (mean, "mean", estimate.mean_cv),
            )
        ]
        return [
            Table((estimate.variable, "Estimate", "Standard error", interval, "CV"), rows)
        ], remarks
    headings = (
        estimate.by,
        "n",
        "Total",
        "Standard error",
        interval,
        mean,
        "Standard error",
        interval,
    )
    labelled = [(label + _mark(of), of) for label, of in parts(estimate)]
    tables = [Table(headings, _rows(labelled), estimate.variable)]
    if differences := [(of.variable, of) for of in estimate.differences.values()]:
        tables.append(Table(headings, _rows(differences), "Differences"))
    return tables, [
        _MARKS[mark] for mark in sorted({_mark(of) for _, of in labelled} - {""})
    ] + remarks


def _rows(labelled: Sequence[tuple[str, Any]]) -> list[tuple[str, ...]]:
    totals, means = (cells([of for _, of in labelled], name) for name in ("total", "mean"))
    return [
        (label, f"{of.n:,}", *total, *mean)
        for (label, of), total, mean in zip(labelled, totals, means, strict=True)
    ]


def cells(estimates: Sequence[Any], name: str) -> list[tuple[str, str, str]]:
    """The figure, its error and its interval, all to where a typical error has three digits."""
    found = [[getattr(of, name + end) for end in ("", "_se", "_ci")] for of in estimates]
    errors = [error for value, error, _ in found if error and error > 1e-9 * abs(value)]
    like = median(errors or [abs(value or 0) / 10 for value, *_ in found]) or 100
    digits = max(0, 2 - math.floor(math.log10(like)))

    def written(value: float | None) -> str:
        return ABSENT if value is None else f"{value:z,.{digits}f}"

    return [
        (written(value), written(error), between(ends, lambda ends: map(written, ends)))
        for value, error, ends in found
    ]


def _heading(estimate: Any) -> str:
    return f"{estimate.level * 100:g}% interval"


def _predicted(estimate: Any) -> list[str]:
    if not (estimate.total and (estimate.predicted_total or estimate.predicted_variance)):
        return []
    share = f"Predicted: {estimate.predicted_total / estimate.total:.1%} of the total"
    if estimate.total_se:
        share += f", and {estimate.predicted_variance / estimate.total_se**2:.1%} of its variance"
    return [f"{share}."]


def _stacked(estimates: Sequence[Any]) -> list[tuple[str, Any]]:
    """Domain by domain, each with all its answers."""
    return [
        (f"{label}: " * bool(estimates[0].domains) + of.variable, of)
        for own in zip(*map(parts, estimates), strict=True)
        for label, of in own
    ]


def _notes(estimates: Sequence[Any]) -> list[str]:
    return [*dict.fromkeys(text for of in estimates for text in of.notes)]


def of_proportions(answers: Sequence[Any]) -> Content:
    if not answers:
        return [], []
    labelled, counted = _stacked(answers), f"{answers[0].per or answers[0].unit}s"
    labelled += [
        (f"{of.variable}: {answer.variable}", of)
        for answer in answers
        for of in answer.differences.values()
    ]
    totals = cells([of for _, of in labelled], "total")
    rows = [
        (
            label,
            f"{of.n:,}",
            percent(of.mean),
            percent(of.mean_se),
            between(of.mean_ci, percents),
            total[0],
        )
        for (label, of), total in zip(labelled, totals, strict=True)
    ]
    headings = (
        "Answer",
        "n",
        f"Share of {counted}",
        "Standard error",
        _heading(answers[0]),
        counted.capitalize(),
    )
    return [Table(headings, rows)], _notes(answers)


def of_quantiles(quantiles: Sequence[Any]) -> Content:
    labelled = _stacked(quantiles)
    figures = cells([of for _, of in labelled], "mean")
    rows = [(label, f"{of.n:,}", *own) for (label, of), own in zip(labelled, figures, strict=True)]
    value = f"Per {quantiles[0].per}" if quantiles[0].per else "Value"
    return [
        Table(("Quantile", "n", value, "Standard error", _heading(quantiles[0])), rows)
    ], _notes(quantiles)


def between(interval: Interval | None, written: Callable[[Interval], Iterable[str]]) -> str:
    if interval is None:
        return ABSENT
    return "exact" if interval[0] == interval[1] else " to ".join(written(interval))


def percents(ends: Interval) -> list[str]:
    """With as many decimals as tell the two apart.

    >>> percents((0.25, 0.5)), percents((0, 0.0003))
    (['25.0%', '50.0%'], ['0.00%', '0.03%'])
    """
    digits = max(1, -math.floor(math.log10((ends[1] - ends[0]) * 100)))
    return [f"{end:.{digits}%}" for end in ends]
