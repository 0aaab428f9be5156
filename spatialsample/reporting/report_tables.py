"""The tables on the front of a report: rounded figures with their intervals, and no more."""

from collections.abc import Sequence

from spatialsample.messages.tables import ABSENT, Table
from spatialsample.reporting import change_text, text
from spatialsample.reporting.rounding import beside_change, rounded, rounded_column
from spatialsample.reporting.summary import DOMAIN_COLUMNS, Summary
from spatialsample.reporting.text import Which
from spatialsample.results.figures import EstimateFigures

#: No more domains than this fit across a page.
_MOST_DOMAINS_ACROSS = 12


def of_one_variable(estimates: Sequence[EstimateFigures], by_label: str) -> text.Content:
    """For one estimate, or for each answer or quantile. `by_label` heads its domains."""
    if not estimates:
        return text.Content([])
    first = estimates[0]
    rows = text.rows_for_a_reader(estimates)
    if first.change:
        tables = [_changes(rows, by_label, which) for which in text.figures_of(first)]
    else:
        tables = [_levels(rows, by_label, first)]
    return text.Content([*tables, *differences(estimates)], _legend(tables, first))


def differences(estimates: Sequence[EstimateFigures]) -> list[Table]:
    """A table for each estimate that compares its domains."""
    tables = []
    for estimate in estimates:
        if not estimate.differences or estimate.versus is None:
            continue
        headings = ["", *_figure_headings(estimate)]
        rows = []
        for label, difference in estimate.differences.items():
            row = [estimate.domains[label].label]
            for which in text.figures_of(estimate):
                interval = change_text.written_change(difference, which, rounded_column).interval
                row += [change_text.marked_change(difference, which, rounded_column), interval]
            rows.append(row)
        base = estimate.domains[estimate.versus].label
        title = (
            f"{text.capitalised(estimate.label)}: difference from {base} "
            f"({change_text.MAY_BE_NO_CHANGE} marks one whose interval includes 0)"
        )
        tables.append(Table(headings, rows, title))
    return tables


def of_summary(summary: Summary) -> list[Table]:
    """One table; or with very many domains, one for the whole and more for the domains."""
    rows = [summary.headings, *([entry.text for entry in row] for row in summary.rows)]
    columns = range(len(summary.headings))
    of_domains = columns[DOMAIN_COLUMNS]
    if len(of_domains) <= _MOST_DOMAINS_ACROSS:
        return [Table(rows[0], rows[1:])]

    selections = [[column for column in columns if column not in of_domains]]
    for start in range(0, len(of_domains), _MOST_DOMAINS_ACROSS):
        selections.append([0, *of_domains[start : start + _MOST_DOMAINS_ACROSS]])
    tables = []
    for selection in selections:
        headings, *cells = [[row[column] for column in selection] for row in rows]
        tables.append(Table(headings, cells))
    return tables


def _levels(rows: Sequence[text.Row], by_label: str, first: EstimateFigures) -> Table:
    cells = []
    for label, estimate in rows:
        row = [label]
        for which in text.figures_of(first):
            written = rounded(estimate, which)
            row += [written.value + _mark(estimate, which), written.interval]
        cells.append([*row, f"{estimate.n:,}"])
    return Table([by_label, *_figure_headings(first), "In the sample"], cells)


def _changes(rows: Sequence[text.Row], by_label: str, which: Which) -> Table:
    cells = []
    for label, estimate in rows:
        if estimate.change is None or estimate.earlier is None:
            now = rounded(estimate, which).value + _mark(estimate, which)
            cells.append([label, ABSENT, now, "", "", ""])
            continue
        relative = change_text.relative_change(estimate, which)
        cells.append(
            [
                label,
                *(
                    beside_change(level, estimate.change, which) + _mark(level, which)
                    for level in (estimate.earlier, estimate)
                ),
                change_text.marked_change(estimate.change, which, rounded_column),
                change_text.written_change(estimate.change, which, rounded_column).interval,
                "" if relative is None else f"{relative:+z.1%}",
            ]
        )
    first = rows[0].estimate
    headings = [by_label, "Earlier", "Now", "Change", text.interval_heading(first), "In per cent"]
    return Table(headings, cells, text.heading(first, which))


def _figure_headings(estimate: EstimateFigures) -> list[str]:
    headings = []
    for which in text.figures_of(estimate):
        headings += [text.heading(estimate, which), text.interval_heading(estimate)]
    return headings


def _mark(estimate: EstimateFigures, which: Which) -> str:
    if estimate.is_model_only:
        return f" {text.MODEL_ONLY_MARK}"
    is_known = getattr(estimate, which) is not None
    return " *" if is_known and text.is_unreliable_figure(estimate, which) else ""


def _legend(tables: Sequence[Table], first: EstimateFigures) -> tuple[str, ...]:
    meanings = {
        "*": f"* marks an unreliable figure: {text.describe_unreliable(first.level)}.",
        text.MODEL_ONLY_MARK: text.MODEL_ONLY_LEGEND,
        change_text.MAY_BE_NO_CHANGE: change_text.MAY_BE_NO_CHANGE_LEGEND,
    }
    last_letters = {cell[-1:] for table in tables for row in table.rows for cell in row[1:]}
    return tuple(meaning for mark, meaning in meanings.items() if mark in last_letters)
