"""Two rounds and the change between them, as tables of rounded figures."""

from collections.abc import Sequence

from spatialsample.messages.phrases import plural
from spatialsample.messages.tables import ABSENT, Table, figure
from spatialsample.reporting import text
from spatialsample.reporting.text import Which
from spatialsample.results.figures import EstimateFigures

MAY_BE_NO_CHANGE = "~"
MAY_BE_NO_CHANGE_LEGEND = f"{MAY_BE_NO_CHANGE} marks a change whose interval includes 0."


def of_changes(estimates: Sequence[EstimateFigures]) -> text.Content:
    """For one estimate, or for each answer to a question."""
    first = estimates[0]
    noun = first.per or first.unit
    total_name = plural(noun).capitalize() if first.is_share else "Total"
    mean_name = f"Share of {plural(noun)}" if first.is_share else f"Mean per {noun}"
    title = text.subject(first, first.variable if len(estimates) == 1 else first.expression)
    rows = text.rows_by_domain(estimates) if len(estimates) > 1 else text.domain_rows(first)

    headings = (
        "Earlier",
        "Now",
        "Change",
        "Standard error",
        text.interval_heading(first),
        "In per cent",
    )
    if len(rows) == 1:
        cells = [(total_name, *_cells(first, "total")), (mean_name, *_cells(first, "mean"))]
        return text.Content([Table((title, *headings), cells)], _legend(first))
    tables = []
    kinds: dict[Which, str] = {"total": total_name, "mean": mean_name}
    for which, name in kinds.items():
        cells = [(label, *_cells(estimate, which)) for label, estimate in rows]
        tables.append(Table((first.by or "Answer", *headings), cells, f"{title}: {name.lower()}"))
    return text.Content(tables, _legend(first))


def _legend(estimate: EstimateFigures) -> tuple[str, ...]:
    if estimate.change is None or not estimate.change.is_paired:
        return ()
    return ("The change is paired: it compares the same units in both rounds.",)


def _cells(estimate: EstimateFigures, which: Which) -> list[str]:
    now = getattr(estimate, which)
    change = estimate.change
    if change is None or estimate.earlier is None:
        return [ABSENT, _level(now, estimate, which), "", "", "", ""]
    before = getattr(estimate.earlier, which)
    written = written_change(change, which)
    relative = relative_change(estimate, which)
    return [
        _level(before, change, which),
        _level(now, change, which),
        *written,
        "" if relative is None else f"{relative:+z.1%}",
    ]


def _level(value: float | None, like: EstimateFigures, which: Which) -> str:
    """A round's own figure, to as many decimals as the change has."""
    if like.is_share and which == "mean":
        return ABSENT if value is None else f"{value:.1%}"
    return figure(value, like=getattr(like, f"{which}_se"))


def written_change(
    change: EstimateFigures, which: Which, writer: text.Writer = text.written_column
) -> text.Written:
    """With its sign. A share changes by percentage points."""
    [written] = writer([change], which)
    if change.is_share and which == "mean":
        value, error, interval = (part.replace("%", "") for part in written)
        written = text.Written(f"{value} points", error, interval)
    is_rise = (getattr(change, which) or 0) > 0
    return written._replace(value=f"+{written.value}") if is_rise else written


def marked_change(change: EstimateFigures, which: Which, writer: text.Writer) -> str:
    """The change alone, with a mark if it may be none."""
    value = written_change(change, which, writer).value
    return f"{value} {MAY_BE_NO_CHANGE}" if may_be_no_change(change, which) else value


def relative_change(estimate: EstimateFigures, which: Which) -> float | None:
    """The change as a share of the earlier figure. None if that was not above 0."""
    if estimate.change is None or estimate.earlier is None:
        return None
    change = getattr(estimate.change, which)
    before = getattr(estimate.earlier, which)
    return None if change is None or not before or before < 0 else float(change / before)


def may_be_no_change(change: EstimateFigures, which: Which) -> bool:
    """Whether its interval holds 0, or it has none."""
    interval = getattr(change, f"{which}_ci")
    return interval is None or bool(interval[0] <= 0 <= interval[1])
