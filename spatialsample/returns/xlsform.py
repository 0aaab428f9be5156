"""Taking up the team's own questionnaire."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.output.form_names import DRAW, PICKED, STATUS
from spatialsample.survey.ledger import STATUSES
from spatialsample.survey.questionnaire import Item, Kind, count_of, tally_of
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell, Grid
from spatialsample.tables.columns import fold, match_column
from spatialsample.tables.files import read_grids
from spatialsample.tables.keys import key

Sheet = list[list[Cell]]

_SHEETS = ("survey", "choices", "settings", "external_choices", "entities")
_KINDS: dict[str, Kind] = {
    **{"integer": "integer", "int": "integer", "decimal": "decimal", "range": "decimal"},
    **dict.fromkeys(["text", "string", "barcode", "date", "time", "datetime", "rank"], "text"),
    **dict.fromkeys(["select_one", "select_one_from_file", "select_one_external"], "choice"),
    **dict.fromkeys(["select_multiple", "select_multiple_from_file"], "multiple"),
    **{"geopoint": "position", "calculate": "other"},
}
#: Notes, media, shapes, and what the phone fills in.
_NO_ANSWER = re.compile(
    r"note|hidden|acknowledge|trigger|image|photo|audio|video|file|geotrace|geoshape|audit|end|"
    r"today|deviceid|phonenumber|username|email|simserial|subscriberid|caseid|(xml|csv)-external|"
    r"(start|background)(-\w+)?",
    re.IGNORECASE,
)
#: Other spellings that XLSForm allows.
_HEADINGS = {"list name": "list_name", "relevance": "relevant", "calculate": "calculation"}
_TWO_WORDS = re.compile(r"^(begin|end|select) (group|repeat|one|multiple)\b")


def with_form(survey: Survey, path: Path) -> Survey:
    """The survey with the form's questions among its measures."""
    grids = {fold(grid.name): grid for grid in read_grids(path)}
    sheets = {name: _sheet(grids[name]) for name in _SHEETS if name in grids}
    if not {"type", "name"} <= set(sheets.get("survey", [[]])[0]):
        raise InputError(
            f"{path.name} is not an XLSForm. That is a workbook with a worksheet named survey, "
            "which has the columns type and name."
        )
    items = list(_named(_items(sheets, path.name), survey))
    items += [total for item in items for total in _totals(item)]
    asked = [
        item.variable
        for item in items
        if item.kind not in ("position", "other") and (item.is_number or not item.repeat)
    ]
    if not asked:
        raise InputError(f"{path.name} has no question to record. Check its worksheet survey.")
    measure = [*survey.measure, *(name for name in asked if name not in survey.auxiliary_columns)]
    return replace(
        survey,
        measure=tuple(dict.fromkeys(measure)),
        questionnaire=replace(survey.questionnaire, sheets=sheets).with_items(items),
    )


def _sheet(grid: Grid) -> Sheet:
    """Its headings in their usual spelling, and then rows of the same length."""
    first, *rows = grid.rows.values()
    headed = {at: str(cell).partition(":") for at, cell in enumerate(first) if cell is not None}
    headings = [
        _HEADINGS.get(fold(name), fold(name)) + mark + rest for name, mark, rest in headed.values()
    ]
    return [[*headings], *([row[at] if at < len(row) else None for at in headed] for row in rows)]


def _records(sheet: Sheet) -> Iterator[tuple[dict[Cell, Cell], list[str]]]:
    """Each row, with its labels."""
    for row in sheet[1:]:
        cells = dict(zip(sheet[0], row, strict=True))
        labels = (cell for name, cell in cells.items() if str(name).split(":")[0] == "label")
        yield cells, [key(label) for label in labels if label is not None]


def _items(sheets: dict[str, Sheet], source: str) -> Iterator[Item]:
    lists: dict[str, dict[str, list[str]]] = {}
    for cells, labels in _records(sheets.get("choices", [])):
        if cells.get("name") is not None:
            lists.setdefault(key(cells.get("list_name")), {})[key(cells["name"])] = labels
    # For each open group: its name, whether it repeats, and its rule if it has one.
    groups: list[tuple[str, bool, Cell]] = []
    for cells, labels in _records(sheets["survey"]):
        kind, *rest = _TWO_WORDS.sub(r"\1_\2", key(cells["type"])).split()
        name, rule = key(cells["name"]), cells.get("relevant")
        if kind.startswith("begin_"):
            groups.append((name, kind == "begin_repeat", rule))
        elif kind.startswith("end_") and not groups:
            raise InputError(f"{source} ends a group that it did not begin. Check its groups.")
        elif kind.startswith("end_"):
            groups.pop()
        elif kind.lower() in _KINDS and cells["name"] is not None:
            repeats = [at for at, (_, repeats, _) in enumerate(groups) if repeats]
            inner = groups[repeats[-1] + 1 :] if repeats else groups
            yield Item(
                name,
                _KINDS[kind.lower()],
                [*(group for group, *_ in groups), name],
                labels,
                lists.get(rest[0], {}) if rest else {},
                groups[repeats[-1]][0] if repeats else None,
                [key(own) for own in (*(own for *_, own in inner), rule) if own is not None],
            )
        elif cells["name"] is not None and not _NO_ANSWER.fullmatch(kind):
            note(f"The form's {name} is of the type {kind}, which is not read. Check its spelling.")
    if groups:
        raise InputError(f"{source} does not end the group {groups[-1][0]}. Check its groups.")


def _named(items: Iterator[Item], survey: Survey) -> Iterator[Item]:
    """Each under a variable of its own, in the spelling that the survey has for it already."""
    ours = {"id", "tag", PICKED, STATUS, DRAW, fold(survey.id_column)}
    taken, renamed = set(), []
    for item in items:
        name = item.variable
        is_status = fold(name) == "status" and not set(map(fold, item.choices)).isdisjoint(STATUSES)
        if (fold(name) in ours or is_status) and not item.repeat:
            yield replace(item, kind="other")
            continue
        _check_against_the_design(item, survey)
        if fold(name) in taken or fold(name) in survey.reserved_columns:
            name = "_".join(["field", *item.path][-2:])
            renamed.append(f"{item.variable} as {name}")
        taken.add(fold(name))
        yield replace(
            item,
            variable=match_column(name, [*survey.variables, *survey.auxiliary_columns]) or name,
        )
    if renamed:
        note(f"Since those names are taken, the survey records the form's {some(renamed)}.")


def _check_against_the_design(item: Item, survey: Survey) -> None:
    """The design's own questions set the weights, so none is taken over unnoticed."""
    if not (name := match_column(item.variable, survey.method.questions)):
        return
    meaning = f"the sample's own {name}, on which the estimates rest"
    fits = item.kind == "choice" if name in survey.method.choices else item.is_number
    if item.repeat or not (fits or item.kind == "other"):
        raise InputError(
            f"The form's question {item.variable} has the name of {meaning}. Rename it in the form."
        )
    if item.labels != [name]:
        note(
            f"The form's question {item.variable} is taken as {meaning}: "
            f"{survey.method.questions[name]} If it asks something else, rename it in the form."
        )


def _totals(item: Item) -> Iterator[Item]:
    """What a question in a repeat adds to its unit, beside a sum."""
    if item.repeat:
        tallies = (tally_of(item.variable, choice) for choice in item.choices)
        for name in (count_of(item.repeat), *tallies):
            yield Item(name, "integer", [item.repeat, name], repeat=item.repeat)
