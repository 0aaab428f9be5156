"""Several indicators in one table: a row for each, and a column for each domain."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from spatialsample.messages.phrases import plural, shortened
from spatialsample.messages.tables import Table
from spatialsample.reporting import change_text, text
from spatialsample.results.figures import EstimateFigures

#: In a terminal, a longer label would push the figures out of line.
_LONGEST_LABEL = 60
#: Those between the two that describe an indicator, and the four about the whole.
DOMAIN_COLUMNS = slice(2, -4)


class Entry(NamedTuple):
    """One cell of the table."""

    text: str
    #: The number that it shows, for a spreadsheet. None if it is more than just a number.
    number: float | None = None
    is_unreliable: bool = False


class _Heading(NamedTuple):
    """A column of the table, which is for one domain."""

    by: str
    title: str


@dataclass(frozen=True)
class Summary:
    headings: list[str]
    rows: list[list[Entry]]
    #: What the marks mean.
    legend: tuple[str, ...]

    def as_table(self) -> Table:
        rows = []
        for label, *entries in self.rows:
            rows.append([shortened(label.text, _LONGEST_LABEL), *(entry.text for entry in entries)])
        return Table(self.headings, rows)


def summarise(
    estimates: Sequence[EstimateFigures], failed: Sequence[str], writer: text.Writer
) -> Summary:
    """Each cell has a mean, a share or a quantile. The last columns say more of the whole."""
    columns = _domain_columns(estimates)
    has_several_by = len({column.by for column in columns}) > 1
    titles = [f"{by}: {title}" if has_several_by else title for by, title in columns]
    interval = text.interval_heading(estimates[0]) if estimates else "Interval"
    whole = "All" if columns else "Estimate"
    headings = ["Indicator", "Figure", *titles, whole, interval, "Total", "n"]

    rows = []
    for estimate in estimates:
        if estimate.change is None or estimate.earlier is None:
            rows.append(_row(estimate, columns, writer))
        else:
            rows += _rows_of_rounds(estimate, estimate.earlier, estimate.change, columns, writer)
    for name in failed:
        rows.append([Entry(name), Entry("not estimated"), *[Entry("")] * (len(headings) - 2)])
    legend = []
    if any(entry.is_unreliable for row in rows for entry in row):
        legend.append(
            f"* marks an unreliable figure: {text.describe_unreliable(estimates[0].level)}."
        )
    if any(domain.is_model_only for estimate in estimates for domain in estimate.domains.values()):
        legend.append(text.MODEL_ONLY_LEGEND)
    if any(estimate.change for estimate in estimates):
        legend.append(change_text.MAY_BE_NO_CHANGE_LEGEND)
    return Summary(headings, rows, tuple(legend))


def _domain_columns(estimates: Sequence[EstimateFigures]) -> list[_Heading]:
    """The domains of one `by` stand together, in the order of the indicator that has the most."""
    titles_of_by: dict[str, dict[str, None]] = {str(one.by): {} for one in estimates if one.by}
    for estimate in sorted(estimates, key=lambda one: len(one.domains), reverse=True):
        for domain in estimate.domains.values():
            titles_of_by[str(estimate.by)][domain.label] = None
    return [_Heading(by, title) for by, titles in titles_of_by.items() for title in titles]


def _row(estimate: EstimateFigures, columns: list[_Heading], writer: text.Writer) -> list[Entry]:
    parts: list[EstimateFigures] = [*estimate.domains.values(), estimate]
    written = writer(parts, "mean")
    entries = [
        _entry(one.value, part.mean, text.is_unreliable_figure(part, "mean"))
        for part, one in zip(parts, written, strict=True)
    ]
    for position, (part, one) in enumerate(zip(parts, written, strict=True)):
        if part.is_model_only:
            entries[position] = Entry(f"{one.value} {text.MODEL_ONLY_MARK}", is_unreliable=True)
    by_title = {part.label: entry for part, entry in zip(parts[:-1], entries, strict=False)}

    row = [Entry(text.subject(estimate, estimate.label)), Entry(_kind_of_figure(estimate))]
    for by, title in columns:
        row.append(by_title.get(title, Entry(text.NO_SAMPLE)) if by == estimate.by else Entry(""))
    row += [entries[-1], Entry(written[-1].interval), _total(estimate, writer)]
    return [*row, Entry(f"{estimate.n:,}", estimate.n)]


def _rows_of_rounds(
    now: EstimateFigures,
    earlier: EstimateFigures,
    change: EstimateFigures,
    columns: list[_Heading],
    writer: text.Writer,
) -> list[list[Entry]]:
    """Three rows for one indicator: the earlier round, this one, and the change."""
    label, figure, *earlier_entries = _row(earlier, columns, writer)
    _, _, *entries = _row(now, columns, writer)

    def entry_of(part: EstimateFigures, which: text.Which) -> Entry:
        return Entry(change_text.marked_change(part, which, writer))

    by_title = {domain.label: entry_of(domain, "mean") for domain in change.domains.values()}
    changes = [
        by_title.get(title, Entry("")) if by == now.by else Entry("") for by, title in columns
    ]
    interval = Entry(change_text.written_change(change, "mean", writer).interval)
    changes += [entry_of(change, "mean"), interval, entry_of(change, "total"), Entry("")]
    return [
        [label, Entry(f"{figure.text}, earlier"), *earlier_entries],
        [Entry(""), Entry("now"), *entries],
        [Entry(""), Entry("change"), *changes],
    ]


def _total(estimate: EstimateFigures, writer: text.Writer) -> Entry:
    # Beside a ratio, the total of its top half would mislead.
    if estimate.quantile is not None or (estimate.per and not estimate.is_share):
        return Entry("")
    [total] = writer([estimate], "total")
    is_unreliable = text.is_unreliable_figure(estimate, "total")
    return _entry(total.value, estimate.total, is_unreliable)


def _entry(written: str, number: float | None, is_unreliable: bool) -> Entry:
    if is_unreliable and number is not None:
        return Entry(f"{written} *", is_unreliable=True)
    return Entry(written, number)


def _kind_of_figure(estimate: EstimateFigures) -> str:
    noun = estimate.per or estimate.unit
    if estimate.is_share:
        return f"% of {plural(noun)}"
    if estimate.quantile is not None:
        return f"per {noun}"
    return f"mean per {noun}"
