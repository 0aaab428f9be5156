"""Refusing what was made for another sample than this one."""

from spatialsample.errors import ReturnsError
from spatialsample.output.conventions import REHEARSAL
from spatialsample.output.form_names import DRAW
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import unit_table
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import key
from spatialsample.tables.table import Table

#: Half a metre, in degrees. A random number has as many decimals as a position.
_NEAR = 5e-6


def draw_mark(survey: Survey) -> str:
    """What our form sends with each submission. No spreadsheet takes it for a number."""
    return f"draw_{survey.draw[:8]}"


def refuse_another_draw(table: Table, survey: Survey) -> None:
    if REHEARSAL in table.columns:
        raise ReturnsError(
            f"{table.source} shows a rehearsal, so its values are the frame's own. "
            "Fill in the sheet, or a layer from export."
        )
    marks = {cell for name, own in table.columns.items() if name.endswith(DRAW) for cell in own}
    if marks - {draw_mark(survey), None}:
        raise _refusal(table, "its form was exported from another survey")
    if {"tag", "role"} <= table.columns.keys() and survey.units:
        _check_units(table, survey.unrehearsed())


def _check_units(table: Table, survey: Survey) -> None:
    """A sheet lists the units and their places, also on the rows that are not filled in."""
    tags, columns = {unit.tag for unit in survey.known_units.values()}, table.columns
    waves = columns.get("wave", [1] * len(table.row_numbers))
    ids = columns.get("id", columns["tag"])
    for tag, code, role, wave in zip(columns["tag"], ids, columns["role"], waves, strict=True):
        # With a sound id, a wrong tag is a slip, and matching says so.
        if (
            tag
            and role
            and key(wave) == "1"
            and tag not in tags
            and key(code) not in survey.known_units
        ):
            raise _refusal(table, f"it lists {tag}, which this sample lacks")
    placed = ["lon", "lat"] * bool(survey.units[0].shape)
    if names := [
        name for name in (*placed, "random") if name in columns and name in survey.reserved_columns
    ]:
        ours = unit_table(survey).set_index("tag")[names].to_dict("index")
        for at, tag in enumerate(columns["tag"]):
            if tag in ours and not all(_fits(columns[name][at], ours[tag][name]) for name in names):
                what = "in another place" if placed else "with another random number"
                raise _refusal(table, f"it has {tag} {what}")


def _fits(cell: Cell, number: float) -> bool:
    """A spreadsheet may have saved only the decimals that it showed."""
    text = key(cell).replace(",", ".")
    try:
        return abs(float(text) - number) <= max(_NEAR, 0.51 * 10 ** -len(text.partition(".")[2]))
    except ValueError:
        return True


def _refusal(table: Table, cause: str) -> ReturnsError:
    return ReturnsError(
        f"Nothing was recorded: {table.source} is of another draw, as {cause}. "
        "Record it into the survey folder that it came from."
    )
