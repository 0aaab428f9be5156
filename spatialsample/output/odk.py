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

The team's rows and headings stay as they are, with two exceptions. An absolute path gains the group
that we put around the questionnaire. A question that a step needs, such as the number of households
on the list, moves to that step.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import geopandas as gpd

from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.output.calculations import REFERENCE, Step
from spatialsample.output.form_names import (
    DRAW,
    GEOPOINT,
    ON_CLASH,
    PICKED,
    STATUS,
    STEP,
    label_of,
)
from spatialsample.output.odk_units import UnitPicker, unit_picker
from spatialsample.output.xlsform import (
    Row,
    Worksheet,
    conversion_fault,
    our_names_in,
    to_xlsx,
    with_capitals_restored,
)
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import fold

_STATUSES = ("observed", "inaccessible", "refused", "ineligible")
#: The types of row that the device fills in by itself.
_METADATA_TYPES = (
    "start", "end", "today", "deviceid", "phonenumber", "username", "email", "audit",
    "simserial", "subscriberid", "start-geopoint", "background-audio",
)  # fmt: skip
#: The name of the group that we put around the team's questionnaire.
_GROUP = "questionnaire"
#: The columns of a step's question that the team's question of that name cannot change.
_STEP_COLUMNS = ("type", "relevant", "required", "read_only", "calculation")
#: The name of the attachment of units, without its extension.
_UNITS = "units"
#: How a questionnaire names a list or an attachment of its own with that name.
_OWN_UNITS = re.compile(r"""\bunits\.(csv|xml|geojson)\b|(instance|pulldata)\(\s*['"]units['"]""")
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
    #: The names of the questions among `before` that a design's calculations need.
    asked_in_steps: Collection[str]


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
    is empty. `draw` is the mark by which submissions are later matched with this sample. A form
    that a server would not take is refused.
    """
    sheets = {name: Worksheet(name) for name in ("survey", "choices", "settings")}
    for name, table in questionnaire.items():
        sheets[name] = Worksheet.from_table(name, table)
    survey = sheets["survey"]
    for name in sheets.keys() & {"choices", "external_choices"}:
        sheets[name] = with_capitals_restored(sheets[name], survey)
    choices = sheets["choices"]

    our_names = our_names_in(survey)
    if our_names:
        # A questionnaire that began as one of our forms has our rows already.
        picker = unit_picker(units, _picker_name_in(survey, our_names[PICKED]))
        sheets["survey"] = _with_draw_mark(survey, our_names[DRAW], draw)
    else:
        picker = unit_picker(units, _free_picker_name(survey, choices))
        added = _added_rows(fields, steps, survey, picker, draw)
        sheets["survey"] = _merged_survey(survey, added)
        our_choices = [choices.respelled(row) for row in added.choices]
        sheets["choices"] = replace(choices, rows=[*our_choices, *choices.rows])
    sheets["settings"] = _settings(sheets["settings"], title, form_id)

    fault = conversion_fault(sheets)
    if fault:
        raise InputError(
            f"ODK Central and KoboToolbox would refuse this form, so it is not written: {fault} "
            "Rows are counted with ours in front of the questionnaire's. Mend the questionnaire, "
            f"and record with {option('form')} to give it again."
        )
    return {"form.xlsx": to_xlsx(sheets), picker.file_name: picker.content}


def _question_names(survey: Worksheet) -> set[str]:
    return {fold(survey.text(row, "name")) for row in survey.rows}


def _free_picker_name(survey: Worksheet, choices: Worksheet) -> str:
    """The name of our attachment. A form cannot have two lists or attachments with one name."""
    list_names = {choices.text(row, "list_name") for row in choices.rows}
    cells = [str(cell) for row in survey.rows for cell in row.values()]
    external_names = {
        survey.text(row, "name") for row in survey.rows if survey.type_of(row).endswith("-external")
    }
    if _UNITS in list_names | external_names or any(map(_OWN_UNITS.search, cells)):
        return f"survey_{_UNITS}"
    return _UNITS


def _picker_name_in(survey: Worksheet, question: str) -> str:
    """The name of the attachment that one of our own forms reads."""
    picker_types = [
        survey.text(row, "type") for row in survey.rows if survey.text(row, "name") == question
    ]
    if any(f"survey_{_UNITS}." in picker_type for picker_type in picker_types):
        return f"survey_{_UNITS}"
    return _UNITS


def _with_draw_mark(survey: Worksheet, question: str, draw: str) -> Worksheet:
    """One of our own forms, which may carry the mark of another draw, with that of this one."""
    mark = survey.respelled({"calculation": f"'{draw}'"})
    rows = [row | mark if survey.text(row, "name") == question else row for row in survey.rows]
    return replace(survey, rows=rows)


def _settings(settings: Worksheet, title: str, form_id: str) -> Worksheet:
    """The team's settings, with our id, and with our title unless they have one."""
    row = dict(settings.rows[0]) if settings.rows else {}
    if not settings.text(row, "form_title"):
        # XLSForm would read "${...}" in a title as an answer.
        row[settings.heading("form_title")] = re.sub(r"[${}]", "", title)
    row[settings.heading("form_id")] = form_id
    return replace(settings, rows=[row])


def _added_rows(
    fields: Sequence[Field],
    steps: Sequence[Step],
    survey: Worksheet,
    picker: UnitPicker,
    draw: str,
) -> _AddedRows:
    """Our part of the form. `survey` is the questionnaire's worksheet."""
    taken_names = _question_names(survey)
    picked_name = _free_name(PICKED, taken_names)
    tag_name = _free_name("tag", taken_names)
    status_name = _free_name(STATUS, taken_names)
    position_name = _free_name(GEOPOINT, taken_names)
    is_observed = f"{_answer(status_name)} = 'observed'"
    # The XPath of the picked unit's entry in the attachment.
    unit_path = f"instance('{picker.name}')/root/item[{picker.id_column}={_answer(picked_name)}]"

    # The unit, and the hidden values that identify it in a submission.
    picker_type = f"select_one_from_file {picker.file_name}"
    before = [
        _question(
            picker_type, picked_name, picker.hint, appearance=picker.appearance, required="yes"
        )
    ]
    if "id" not in taken_names:
        before.append(_calculation("id", _answer(picked_name)))
    before.append(_calculation(tag_name, f"{unit_path}/tag"))
    before.append(_calculation(_free_name(DRAW, taken_names), f"'{draw}'"))

    before += _step_rows(steps, fields, unit_path)

    # The visit.
    status_hint = f"What happened at {_answer(tag_name)}?"
    before.append(_question(_select_one(STATUS), status_name, status_hint, required="yes"))
    before.append(_question("geopoint", position_name, "Record where you stand."))
    choices = _choice_rows(STATUS, _STATUSES)

    # The fields that neither a step nor the questionnaire asks for.
    asked_in_steps = {step.name for step in steps if step.kind == "ask"}
    after = []
    for field in fields:
        if field.name not in asked_in_steps and fold(field.name) not in taken_names:
            after.append(_field_row(field, is_observed))
            choices += _choice_rows(field.name, field.choices)
    return _AddedRows(before, after, choices, is_observed, asked_in_steps)


def _merged_survey(survey: Worksheet, added: _AddedRows) -> Worksheet:
    """The questionnaire's worksheet "survey", with our rows before and after its own."""
    team_rows = list(survey.rows)
    before = [survey.respelled(row) for row in added.before]
    for position, our_row in enumerate(added.before):
        name = str(our_row["name"])
        if name in added.asked_in_steps and fold(name) in _question_names(survey):
            team_row = _take_number_question(team_rows, name, survey)
            before[position] = _in_the_teams_words(before[position], team_row, survey)
            # The team's name may have capitals, which matter in a reference.
            team_name = survey.text(team_row, "name")
            before = [_with_reference_renamed(row, name, team_name) for row in before]
    after = [survey.respelled(row) for row in added.after]
    grouped = _shown_only_if(added.is_observed, team_rows, survey)
    return replace(survey, rows=[*before, *grouped, *after])


def _take_number_question(team_rows: list[Row], name: str, survey: Worksheet) -> Row:
    """Remove the team's question of this name from its rows, with any group that is left empty."""
    names = [fold(survey.text(row, "name")) for row in team_rows]
    types = [survey.type_of(row) for row in team_rows]
    position = names.index(fold(name))
    types_before = types[:position]
    is_in_a_repeat = types_before.count("begin_repeat") > types_before.count("end_repeat")
    if is_in_a_repeat or types[position] not in ("integer", "decimal"):
        raise InputError(
            f"The form must ask for {name} as one number, before the visit, but the questionnaire "
            f"has another kind of row with that name. Rename it there, and record with "
            f"{option('form')} to give the questionnaire again."
        )

    first = position
    last = position
    while first > 0 and types[first - 1] == "begin_group" and types[last + 1] == "end_group":
        first -= 1
        last += 1
    question = team_rows[position]
    del team_rows[first : last + 1]
    return question


def _in_the_teams_words(our_row: Row, team_row: Row, survey: Worksheet) -> Row:
    """A step's question, with the wording and the limits that the team gave its own.

    The team's skip rule is left behind, and so is anything that refers to other answers, since
    those come later.
    """
    row = dict(our_row)
    ours_only = {survey.heading(column) for column in _STEP_COLUMNS}
    for heading, cell in team_row.items():
        if cell is not None and heading not in ours_only and "${" not in str(cell):
            row[heading] = cell
    return row


def _with_reference_renamed(row: Row, old_name: str, new_name: str) -> Row:
    renamed = dict(row)
    for heading, cell in row.items():
        if isinstance(cell, str):
            renamed[heading] = cell.replace(_answer(old_name), _answer(new_name))
    return renamed


def _free_name(name: str, taken_names: Collection[Cell]) -> str:
    """One of our names, with a prefix if the questionnaire uses it too."""
    return ON_CLASH + name if name in taken_names else name


def _answer(name: str) -> str:
    """How XLSForm refers to the answer to a question."""
    return "${" + name + "}"


def _question(kind: str, name: str, hint: str, **other_columns: Cell) -> Row:
    label = label_of(name)
    return {"type": kind, "name": name, "label": label, "hint": hint or None, **other_columns}


def _calculation(name: str, expression: str) -> Row:
    return {"type": "calculate", "name": name, "calculation": expression}


def _field_row(field: Field, is_observed: str) -> Row:
    kind = _select_one(field.name) if field.choices else field.kind
    # Otherwise XLSForm would read the user's "${...}" as an answer.
    hint = field.help.replace("${", "$ {")
    if field.measured:
        # A measure goes by the user's own name for it, which then heads its column on KoboToolbox.
        return _question(
            kind, field.name, hint, label=field.name, required="yes", relevant=is_observed
        )
    return _question(kind, field.name, hint)


def _select_one(name: str) -> str:
    """The type of a question whose answers are listed by `_choice_rows` under this name."""
    return f"select_one our_{name}"


def _choice_rows(name: str, choices: Sequence[str]) -> list[Row]:
    # XLSForm would read "${...}" in a label as an answer.
    return [
        {"list_name": f"our_{name}", "name": choice, "label": choice.replace("${", "$ {")}
        for choice in choices
    ]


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
            row["type"] = "integer" if step.is_count else field.kind
            row["name"] = field.name
            row["label"] = label_of(field.name)
            row["hint"] = text or field.help
            row["constraint"] = ". >= 0"
            row["required"] = "yes" if step.is_count else None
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


def _shown_only_if(condition: str, team_rows: Sequence[Row], survey: Worksheet) -> list[Row]:
    """Put the team's questions in one group with this condition, which keeps their own logic.

    Metadata stays outside, since it is wanted for every visit.
    """
    metadata = [row for row in team_rows if survey.type_of(row) in _METADATA_TYPES]
    questions = [row for row in team_rows if survey.type_of(row) not in _METADATA_TYPES]
    if not any(survey.type_of(row) for row in questions):
        return metadata

    group_name = _free_name(_GROUP, _question_names(survey))
    wording = {*survey.headings_of("label"), *survey.headings_of("hint")}
    return [
        *metadata,
        survey.respelled({"type": "begin_group", "name": group_name, "relevant": condition}),
        *(_moved_into_group(row, group_name, wording) for row in questions),
        survey.respelled({"type": "end_group"}),
    ]


def _moved_into_group(row: Row, group_name: str, wording: Collection[str]) -> Row:
    """The row, with the group added to each absolute path outside the columns of `wording`."""
    moved = dict(row)
    for heading, cell in row.items():
        if isinstance(cell, str) and heading not in wording:
            moved[heading] = _ABSOLUTE_PATH.sub(f"/data/{group_name}/", cell)
    return moved
