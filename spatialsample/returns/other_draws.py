"""Refusing returns that were made for another sample than this one.

Two draws from one frame may share ids and tags, so the wrong file could be recorded without any
other sign. It is caught before its rows are read: by the mark that our form sends, or by the
units, places and random numbers that our sheet lists.
"""

from collections.abc import Sequence
from hashlib import sha256

from spatialsample.errors import ReturnsError
from spatialsample.output.conventions import REHEARSAL
from spatialsample.output.form_names import DRAW, ON_CLASH
from spatialsample.survey.added import AddedUnits
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import unit_table
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import key
from spatialsample.tables.table import Table

#: Half a metre, in degrees. A random number has as many decimals as a position.
_SMALLEST_TOLERANCE = 5e-6
#: Rounding moves a number by half of its last decimal. This leaves a little to spare.
_ROUNDING_ERROR = 0.51


def draw_mark(survey: Survey) -> str:
    """The text by which our form names its draw. No spreadsheet takes it for a number."""
    return _mark(survey, survey.additions)


def _mark(survey: Survey, additions: Sequence[AddedUnits]) -> str:
    mark = f"draw_{survey.draw[:8]}"
    # After an undo, or in another copy, the same id may belong to a point or plot elsewhere.
    if additions and survey.units[0].shape:
        choices = [(added.counts, added.seed) for added in additions]
        mark += f"_{sha256(repr(choices).encode()).hexdigest()[:6]}"
    return mark


def refuse_another_draw(table: Table, survey: Survey) -> None:
    """Raise a `ReturnsError` if the table is from a rehearsal, or from another draw."""
    if REHEARSAL in table.columns:
        raise ReturnsError(
            f"{table.source} shows a rehearsal, so its values are the frame's own. "
            "Fill in the sheet, or a layer from export."
        )

    # A form that went out before units were added is as good as one from afterwards.
    stages = range(len(survey.additions) + 1)
    allowed_marks = {None, *(_mark(survey, survey.additions[:stage]) for stage in stages)}
    # The team's form may have a question of that name, and ours then has a prefix.
    items = survey.questionnaire.items.values()
    is_taken = any(item.name_in_form == DRAW and item.variable != DRAW for item in items)
    mark_name = ON_CLASH + DRAW if is_taken else DRAW
    for heading, cells in table.columns.items():
        if heading.endswith(mark_name) and not allowed_marks.issuperset(cells):
            raise _other_mark_error(table, survey, set(cells) - allowed_marks)

    # A sheet lists the units and their places, also on the rows that are not filled in.
    is_our_sheet = "tag" in table.columns and "role" in table.columns
    if is_our_sheet and survey.units:
        survey = survey.unrehearsed()
        _check_listed_units(table, survey)
        _check_places_and_random_numbers(table, survey)


def _check_listed_units(table: Table, survey: Survey) -> None:
    """Refuse a sheet that lists a unit of the first wave which this sample does not have."""
    known_tags = {unit.tag for unit in survey.known_units.values()}
    tags = table.columns["tag"]
    roles = table.columns["role"]
    ids = table.columns.get("id", tags)
    waves = table.columns.get("wave", [1] * len(tags))

    for tag, role, unit_id, wave in zip(tags, roles, ids, waves, strict=True):
        # Later waves depend on the returns, and so may differ within one draw.
        is_in_first_wave = tag and role and key(wave) == "1"
        # With a sound id, a wrong tag is a slip, and matching says so.
        is_known = tag in known_tags or key(unit_id) in survey.known_units
        if is_in_first_wave and not is_known:
            raise _another_draw_error(table, f"it lists {tag}, which this sample lacks")


def _check_places_and_random_numbers(table: Table, survey: Survey) -> None:
    """Refuse a sheet on which a unit has another drawn place or random number than here."""
    # Only a unit with a shape of its own, such as a plot, has a place that was drawn.
    if survey.units[0].shape:
        drawn_columns = ["lon", "lat", "random"]
        difference = "in another place"
    else:
        drawn_columns = ["random"]
        difference = "with another random number"

    compared = [
        name for name in drawn_columns if name in table.columns and name in survey.reserved_columns
    ]
    if not compared:
        return
    drawn_by_tag = unit_table(survey).set_index("tag")[compared].to_dict("index")
    for index, tag in enumerate(table.columns["tag"]):
        if tag not in drawn_by_tag:
            continue
        for name in compared:
            if not _could_be_rounded(table.columns[name][index], drawn_by_tag[tag][name]):
                raise _another_draw_error(table, f"it has {tag} {difference}")


def _could_be_rounded(cell: Cell, number: float) -> bool:
    """Whether a cell could be this number. A spreadsheet may save only the decimals it shows."""
    text = key(cell).replace(",", ".")
    try:
        saved_number = float(text)
    except ValueError:
        # A blank or a word is no sign of another draw.
        return True
    _, _, decimals = text.partition(".")
    tolerance: float = max(_SMALLEST_TOLERANCE, _ROUNDING_ERROR * 10 ** -len(decimals))
    return abs(saved_number - number) <= tolerance


def _other_mark_error(table: Table, survey: Survey, marks: set[Cell]) -> ReturnsError:
    if not all(key(mark).startswith(f"{_mark(survey, ())}_") for mark in marks):
        return _another_draw_error(table, "its form was exported from another survey")
    return ReturnsError(
        f"Nothing was recorded: the form of {table.source} was exported with added units that this "
        "survey lacks. Merge the copy of the survey that has them; or if they were taken back, add "
        "them again with the same counts and seed."
    )


def _another_draw_error(table: Table, evidence: str) -> ReturnsError:
    return ReturnsError(
        f"Nothing was recorded: {table.source} is of another draw, as {evidence}. "
        "Record it into the survey folder that it came from."
    )
