"""Estimates and their domains as the rows of a chart."""

from collections.abc import Sequence
from typing import NamedTuple

from spatialsample.output.charts import Bar
from spatialsample.reporting import text
from spatialsample.reporting.text import Which
from spatialsample.results.figures import EstimateFigures

#: A chart with more bars than this shows only the whole of each estimate.
_MOST_BARS = 40


class Chart(NamedTuple):
    bars: list[Bar]
    axis: str
    #: Where a line stands: at 0, for changes.
    mark: float | None


def chart_of(estimates: Sequence[EstimateFigures], which: Which) -> Chart:
    """Of one estimate, or of each answer or quantile of a variable."""
    first = estimates[0]
    rows = text.rows_for_a_reader(estimates)
    if len(rows) > _MOST_BARS:
        rows = [text.Row(estimate.label, estimate) for estimate in estimates]
    is_percent = first.is_share and which == "mean"
    factor = 100 if is_percent else 1

    bars = []
    for label, estimate in rows:
        shown = estimate.change if first.change else estimate
        # The total of the whole would dwarf those of its domains.
        dwarfs_others = which == "total" and estimate.domains and len(rows) > len(estimates)
        if shown is None or getattr(shown, which) is None or dwarfs_others:
            continue
        interval = getattr(shown, f"{which}_ci")
        ends = (interval[0] * factor, interval[1] * factor) if interval else None
        if interval is None:
            label += " (no interval)"
        bars.append(Bar(label, getattr(shown, which) * factor, ends))

    axis = text.heading(first, which)
    if first.change:
        axis += ": change in points" if is_percent else ": change"
    elif is_percent:
        axis += ", in per cent"
    return Chart(
        bars, f"{axis}, with its {text.interval_heading(first)}", 0 if first.change else None
    )
