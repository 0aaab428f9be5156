"""An XLSForm for ODK Collect and KoboToolbox.

An XLSForm is a workbook. Its worksheet "survey" has a row for each question, "choices" has the
answers to choose from, and "settings" names the form. In a cell, `${name}` is the answer to the
question of that name.

Our form asks, in this order:

1. which unit this is;
2. the steps of the design's calculations, if it has any;
3. the status of the visit, and the team's position;
4. the team's own questionnaire, if it has one and the unit was observed;
5. the survey's other fields.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import geopandas as gpd

from spatialsample.output.calculations import REFERENCE, Step
from spatialsample.output.form_names import DRAW, GEOPOINT, ON_CLASH, PICKED, STATUS, STEP
from spatialsample.output.odk_units import UnitPicker, unit_picker
from spatialsample.output.workbook import to_workbook
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import fold

#: A row of a worksheet, by its columns' headings.
Row = dict[str, Cell]

_STATUSES = ("observed", "inaccessible", "refused", "ineligible")
#: The types of row that the device fills in by itself.
_METADATA_TYPES = (
    "start", "end", "today", "deviceid", "phonenumber", "username", "email", "audit",
    "simserial", "subscriberid", "start-geopoint", "background-audio",
)  # fmt: skip
#: The name of the group that we put around the team's questionnaire.
_GROUP = "questionnaire"
#: The start of an absolute XPath to a question. /data/meta is not a question.
_ABSOLUTE_PATH = re.compile(r"(?<![\w/)\].])/data/(?!meta\b)")


@dataclass(frozen=True)
class Field:
    """Something that the form must ask about each unit."""

    name: str
    #: Its type in XLSForm, such as "decimal" or "text".
    kind: str
    help: str = ""
    #: Whether an observed unit must have it.
    measured: bool = False
    #: With these, it is a choice among them whatever its kind.
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class _AddedRows:
    """The rows that we add to the team's questionnaire, or that are the whole form without one."""

    #: For the worksheet "survey", before and after the questionnaire.
    before: list[Row]
    after: list[Row]
    #: For the worksheet "choices".
    choices: list[Row]
    #: The expression that is true if the unit was observed.
    is_observed: str


def to_odk(
    units: gpd.GeoDataFrame,
    fields: Sequence[Field],
    steps: Sequence[Step],
    questionnaire: Mapping[str, list[list[Cell]]],
    *,
    title: str,
    form_id: str,
    draw: str,
) -> Mapping[str, bytes]:
    """The form and its attachment of units, by their file names.

    `questionnaire` has the rows of each worksheet of the team's own XLSForm, headings first, or
    is empty. `draw` is the mark by which submissions are later matched with this sample.
    """
    sheets = {name: _rows_by_heading(table) for name, table in questionnaire.items()}
    picker = unit_picker(units)
    team_survey = sheets.get("survey", [])
    team_choices = sheets.get("choices", [])
    taken_names = {fold(row.get("name")) for row in team_survey}

    # A questionnaire that began as one of our forms has our rows already.
    if PICKED not in taken_names:
        added = _added_rows(fields, steps, taken_names, picker, draw)
        sheets["survey"] = [
            *_in_languages_of(team_survey, added.before),
            *_shown_only_if(added.is_observed, team_survey),
            *_in_languages_of(team_survey, added.after),
        ]
        sheets["choices"] = [*_in_languages_of(team_choices, added.choices), *team_choices]

    # Such a questionnaire may carry the mark of another draw.
    for row in sheets["survey"]:
        if row.get("name") == DRAW:
            row["calculation"] = f"'{draw}'"

    sheets["settings"] = [_settings(sheets.get("settings", []), title, form_id)]
    workbook = to_workbook({name: _table_of(rows) for name, rows in sheets.items()})
    return {"form.xlsx": workbook, picker.file_name: picker.content}


def _settings(team_settings: Sequence[Row], title: str, form_id: str) -> Row:
    """The team's settings, with our id, and with our title unless they have one."""
    # XLSForm would read "${...}" in a title as an answer.
    settings: Row = {"form_title": re.sub(r"[${}]", "", title)}
    if team_settings:
        settings |= team_settings[0]
    settings["form_id"] = form_id
    return settings


def _added_rows(
    fields: Sequence[Field],
    steps: Sequence[Step],
    taken_names: Collection[str],
    picker: UnitPicker,
    draw: str,
) -> _AddedRows:
    """Our part of the form. `taken_names` are those of the questionnaire's questions."""
    tag_name = _free_name("tag", taken_names)
    status_name = _free_name(STATUS, taken_names)
    position_name = _free_name(GEOPOINT, taken_names)
    is_observed = f"{_answer(status_name)} = 'observed'"
    # The XPath of the picked unit's entry in the attachment.
    unit_path = f"instance('units')/root/item[{picker.id_column}={_answer(PICKED)}]"
    fields = [field for field in fields if fold(field.name) not in taken_names]

    # The unit, and the hidden values that identify it in a submission.
    before = [
        _question(
            f"select_one_from_file {picker.file_name}",
            PICKED,
            picker.hint,
            appearance=picker.appearance,
            required="yes",
        )
    ]
    if "id" not in taken_names:
        before.append(_calculation("id", _answer(PICKED)))
    before.append(_calculation(tag_name, f"{unit_path}/tag"))
    before.append(_calculation(DRAW, f"'{draw}'"))

    before += _step_rows(steps, fields, unit_path)

    # The visit.
    status_hint = f"What happened at {_answer(tag_name)}?"
    before.append(_question(_select_one(STATUS), status_name, status_hint, required="yes"))
    before.append(_question("geopoint", position_name, "Record where you stand."))
    choices = _choice_rows(STATUS, _STATUSES)

    # The fields that no step has asked for.
    asked_in_steps = {step.name for step in steps if step.kind == "ask"}
    after = []
    for field in fields:
        if field.name not in asked_in_steps:
            after.append(_field_row(field, is_observed))
            choices += _choice_rows(field.name, field.choices)
    return _AddedRows(before, after, choices, is_observed)


def _free_name(name: str, taken_names: Collection[Cell]) -> str:
    """One of our names, with a prefix if the questionnaire uses it too."""
    return ON_CLASH + name if name in taken_names else name


def _answer(name: str) -> str:
    """How XLSForm refers to the answer to a question."""
    return "${" + name + "}"


def _question(kind: str, name: str, hint: str, **other_columns: Cell) -> Row:
    # The label repeats the name, since KoboToolbox heads its exports with labels.
    return {"type": kind, "name": name, "label": name, "hint": hint or None, **other_columns}


def _calculation(name: str, expression: str) -> Row:
    return {"type": "calculate", "name": name, "calculation": expression}


def _field_row(field: Field, is_observed: str) -> Row:
    kind = _select_one(field.name) if field.choices else field.kind
    # Otherwise XLSForm would read the user's "${...}" as an answer.
    hint = field.help.replace("${", "$ {")
    if field.measured:
        return _question(kind, field.name, hint, required="yes", relevant=is_observed)
    return _question(kind, field.name, hint)


def _select_one(name: str) -> str:
    """The type of a question whose answers are listed by `_choice_rows` under this name."""
    return f"select_one our_{name}"


def _choice_rows(name: str, choices: Sequence[str]) -> list[Row]:
    return [{"list_name": f"our_{name}", "name": choice, "label": choice} for choice in choices]


def _step_rows(steps: Sequence[Step], fields: Sequence[Field], unit_path: str) -> list[Row]:
    """The rows for a design's calculations. A step that asks is left out unless it is a field."""
    fields_by_name = {field.name: field for field in fields}
    step_kinds = {step.name: step.kind for step in steps}

    rows = []
    for step in steps:
        text = _as_xpath(step.text, step_kinds, unit_path)
        condition = _as_xpath(step.when, step_kinds, unit_path)
        row: Row = {"type": step.kind, "name": STEP + step.name, "relevant": condition or None}
        if step.kind == "note":
            row["label"] = text
        elif step.kind == "calculate":
            row["calculation"] = text
        elif step.name in fields_by_name:
            # Its answer is recorded, so it goes by the field's name, with no prefix.
            field = fields_by_name[step.name]
            row["type"] = field.kind
            row["name"] = field.name
            row["label"] = field.name
            row["hint"] = text or field.help
            row["constraint"] = ". >= 0"
        else:
            continue
        rows.append(row)
    return rows


def _as_xpath(formula: str, step_kinds: Mapping[str, str], unit_path: str) -> str:
    """A step's formula in the form's terms. A `{name}` is a step, or else a column of the unit."""

    def resolve(reference: re.Match[str]) -> str:
        name = reference["name"]
        if name not in step_kinds:
            return f"{unit_path}/{name}"
        if step_kinds[name] == "ask":
            return _answer(name)
        return _answer(STEP + name)

    return REFERENCE.sub(resolve, formula).replace(" / ", " div ")


def _in_languages_of(team_rows: Sequence[Row], added_rows: Sequence[Row]) -> list[Row]:
    """Repeat our labels and hints for each language that the team's worksheet has.

    A language has its own columns, such as "label::Hindi", and shows no label where they are empty.
    """
    headings = list(team_rows[0]) if team_rows else []
    label_headings = [heading for heading in headings if _without_language(heading) == "label"]
    label_headings = label_headings or ["label"]
    hint_headings = [heading.replace("label", "hint", 1) for heading in label_headings]
    in_each_language = {"label": label_headings, "hint": hint_headings}

    repeated_rows = []
    for row in added_rows:
        repeated: Row = {}
        for heading, cell in row.items():
            for new_heading in in_each_language.get(heading, [heading]):
                repeated[new_heading] = cell
        repeated_rows.append(repeated)
    return repeated_rows


def _without_language(heading: str) -> str:
    return heading.split(":")[0]


def _shown_only_if(condition: str, team_rows: Sequence[Row]) -> list[Row]:
    """Put the team's questions in one group with this condition, which keeps their own logic.

    Metadata stays outside, since it is wanted for every visit.
    """
    metadata = [row for row in team_rows if row.get("type") in _METADATA_TYPES]
    questions = [row for row in team_rows if row.get("type") not in _METADATA_TYPES]
    if not questions:
        return metadata

    group_name = _free_name(_GROUP, [row.get("name") for row in team_rows])
    return [
        *metadata,
        {"type": "begin_group", "name": group_name, "relevant": condition},
        *(_moved_into_group(row, group_name) for row in questions),
        {"type": "end_group"},
    ]


def _moved_into_group(row: Row, group_name: str) -> Row:
    """The row, with the group added to each absolute path in its expressions."""
    moved = dict(row)
    for heading, cell in row.items():
        is_wording = _without_language(heading) in ("label", "hint")
        if isinstance(cell, str) and not is_wording:
            moved[heading] = _ABSOLUTE_PATH.sub(f"/data/{group_name}/", cell)
    return moved


def _rows_by_heading(table: Sequence[Sequence[Cell]]) -> list[Row]:
    """Turn a worksheet whose first row has the headings into rows that are keyed by them."""
    first_row, *other_rows = table
    headings = [str(cell) for cell in first_row]
    return [dict(zip(headings, cells, strict=True)) for cells in other_rows]


def _table_of(rows: Sequence[Row]) -> list[Sequence[Cell]]:
    """The reverse of `_rows_by_heading`, with a column for every heading that any row has."""
    headings = list(dict.fromkeys(chain.from_iterable(rows)))
    table: list[Sequence[Cell]] = [headings]
    for row in rows:
        table.append([row.get(heading) for heading in headings])
    return table
