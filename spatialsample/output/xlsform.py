"""The worksheets of an XLSForm, and its conversion by pyxform, as ODK Central and Kobo do it.

A team may spell a heading in several ways, such as "relevant" and "Relevance". Its worksheets keep
their own spellings, and `Worksheet` finds the columns whatever those are.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from spatialsample.output.form_names import DRAW, ON_CLASH, PICKED, STATUS
from spatialsample.output.workbook import to_workbook
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import fold, key
from spatialsample.tables.matching import Lookup

#: A row of a worksheet, by its columns' headings.
Row = dict[str, Cell]

#: Kobo's own types, which its server turns into ODK's, each with the one that stands in for it.
_KOBO_TYPES = {
    "begin_score": "begin_group",
    "end_score": "end_group",
    "score__row": "text",
    "begin_rank": "begin_group",
    "end_rank": "end_group",
    "rank__level": "text",
}
#: The columns in which a question of a matrix may refer to another on its row.
_MATRIX_RULES = ("relevant", "constraint", "required")
#: The columns whose expressions may refer to a column of choices.
_EXPRESSION_COLUMNS = ("choice_filter", "calculation", "relevant", "constraint")
_REFERENCE_OR_QUOTE = re.compile(r"""\$\{[^}]*\}|'[^']*'|"[^"]*\"""")
#: The type of the question in which one of our own forms has the unit picked.
_OUR_PICKER = re.compile(r"select_one_from_file (survey_)?units\.(csv|geojson)")


@dataclass(frozen=True)
class Worksheet:
    """One worksheet of an XLSForm."""

    name: str
    headings: Sequence[str] = ()
    rows: Sequence[Row] = ()

    @classmethod
    def from_table(cls, name: str, table: Sequence[Sequence[Cell]]) -> "Worksheet":
        """A worksheet from its rows of cells, of which the first has the headings."""
        if not table:
            return cls(name)
        first_row, *other_rows = table
        headings = [str(cell) for cell in first_row]
        return cls(name, headings, [dict(zip(headings, row, strict=True)) for row in other_rows])

    def to_table(self) -> list[Sequence[Cell]]:
        """The reverse of `from_table`, with a column too for any other heading that a row has."""
        headings = list(dict.fromkeys(chain(self.headings, *self.rows)))
        table: list[Sequence[Cell]] = [headings]
        for row in self.rows:
            table.append([row.get(heading) for heading in headings])
        return table

    def headings_of(self, column: str) -> list[str]:
        """The headings that stand for a column, such as "label", in all of its languages."""
        if column not in self._headings_by_column:
            wanted = self._meaning(column)
            headings = [heading for heading in self.headings if self._meaning(heading) == wanted]
            self._headings_by_column[column] = headings
        return self._headings_by_column[column]

    @cached_property
    def _headings_by_column(self) -> dict[str, list[str]]:
        """What `headings_of` has found so far. It is asked again for every row."""
        return {}

    def heading(self, column: str) -> str:
        """How this worksheet spells a column that has no languages, or would if it had it."""
        headings = self.headings_of(column)
        # Beside `name`, a column `value` is the team's own, and no alias.
        in_usual_spelling = [heading for heading in headings if heading.lower() == column]
        return next(iter(in_usual_spelling or headings), column)

    def text(self, row: Row, column: str) -> str:
        """A row's cell in a column, as text. It is empty if there is none."""
        cell = row.get(self.heading(column))
        return "" if cell is None else key(cell).strip()

    def type_of(self, row: Row) -> str:
        """A row's type without its list of choices, such as "begin_group" for "Begin group"."""
        text = fold(self.text(row, "type"))
        joined = re.sub(r"^(begin|end|select) ", r"\1_", text)
        return joined.split(" ")[0]

    def respelled(self, row: Row) -> Row:
        """A row that has the usual headings, with this worksheet's instead.

        Its label and hint are repeated for each language, since a language has its own columns,
        such as "label::Hindi", and shows nothing where they are empty.
        """
        label_headings = self.headings_of("label") or ["label"]
        respelled: Row = {}
        for column, cell in row.items():
            if column == "label":
                headings = label_headings
            elif column == "hint":
                headings = [self._hint_heading(heading) for heading in label_headings]
            else:
                headings = [self.heading(column)]
            respelled |= dict.fromkeys(headings, cell)
        return respelled

    def _hint_heading(self, label_heading: str) -> str:
        """The heading of the hints in the same language as a column of labels."""
        for heading in self.headings_of("hint"):
            if language_of(heading) == language_of(label_heading):
                return heading
        _, colon, language = label_heading.partition(":")
        return "hint" + colon + language

    def _meaning(self, heading: str) -> tuple[str, ...]:
        """What pyxform takes a heading for, whatever its language."""
        from pyxform import aliases

        known = {
            "survey": aliases.survey_header,
            "choices": aliases.list_header,
            "settings": aliases.settings_header,
        }.get(self.name, {})
        first_part, *other_parts = [part.strip() for part in re.split("::?", heading)]
        word = fold(first_part).replace(" ", "_")
        if word in ("bind", "control"):
            return (word, *other_parts)
        meaning = known.get(word, word)
        if isinstance(meaning, tuple):
            return meaning
        return (meaning.replace(" ", "_"),)


def language_of(heading: str) -> str:
    """The language of a heading such as "label::Hindi". It is empty if there is none."""
    return heading.partition(":")[2].strip(": ")


def our_names_in(survey: Worksheet) -> dict[str, str]:
    """What a form that we exported calls the questions that we added, by their usual names.

    It is empty for any other form, whatever that calls its questions.
    """
    rows = {survey.text(row, "name"): row for row in survey.rows}
    names = {}
    for name in (PICKED, STATUS, DRAW, "tag"):
        has_clashed = name in map(fold, rows) and ON_CLASH + name in rows
        names[name] = ON_CLASH + name if has_clashed else name

    picker_type = survey.text(rows.get(names[PICKED], {}), "type")
    draw_mark = survey.text(rows.get(names[DRAW], {}), "calculation")
    has_our_picker = _OUR_PICKER.fullmatch(picker_type) and names[STATUS] in rows
    has_our_mark = picker_type and draw_mark.startswith("'draw_")
    return names if has_our_picker or has_our_mark else {}


def with_capitals_restored(choices: Worksheet, survey: Worksheet) -> Worksheet:
    """The worksheet of choices, with its further columns spelt as the form's expressions have them.

    Version 0.2.0 stored all headings in lower case. A filter on `Kind` finds nothing under `kind`.
    """
    words = set()
    for row in survey.rows:
        for column in _EXPRESSION_COLUMNS:
            expression = _REFERENCE_OR_QUOTE.sub(" ", survey.text(row, column))
            words.update(re.findall(r"[\w.-]+", expression))
    spellings = Lookup((word, word) for word in words)

    headings = []
    for heading in choices.headings:
        spelling = spellings.match(heading).one
        may_be_lowered = heading == fold(heading) and heading not in ("name", "label")
        is_free = spelling not in choices.headings
        headings.append(spelling if spelling and may_be_lowered and is_free else heading)
    if headings == list(choices.headings):
        return choices
    return Worksheet.from_table(choices.name, [headings, *choices.to_table()[1:]])


def to_xlsx(sheets: Mapping[str, Worksheet]) -> bytes:
    """The workbook of a form, from its worksheets by their names."""
    return to_workbook({name: sheet.to_table() for name, sheet in sheets.items()})


def conversion_fault(sheets: Mapping[str, Worksheet]) -> str | None:
    """Why a server would refuse this form, in pyxform's words; or None if it converts."""
    from pyxform.errors import PyXFormError
    from pyxform.xls2xform import convert

    survey = with_matrices_expanded(sheets["survey"], sheets.get("choices", Worksheet("choices")))
    type_heading = survey.heading("type")
    rows = []
    for row in survey.rows:
        stand_in = _KOBO_TYPES.get(survey.type_of(row))
        rows.append(row | {type_heading: stand_in} if stand_in else row)

    try:
        convert(to_xlsx({**sheets, "survey": replace(survey, rows=rows)}), file_type=".xlsx")
    except PyXFormError as error:
        return " ".join(str(error).split())
    return None


def with_matrices_expanded(survey: Worksheet, choices: Worksheet) -> Worksheet:
    """The worksheet "survey" with the groups and questions that Kobo makes of each matrix.

    A matrix M with the question `head`, on a list with `cow`, gives a group `M_cow` that holds
    `M_cow_head`. The notes that Kobo adds as headings are left out.
    """
    rows: list[Row] = []
    matrix_rows: list[Row] = []
    for row in survey.rows:
        row_type = survey.type_of(row)
        if matrix_rows and row_type == "end_kobomatrix":
            rows += _expanded_matrix(matrix_rows, survey, choices)
            matrix_rows = []
        elif matrix_rows or row_type == "begin_kobomatrix":
            matrix_rows.append(row)
        else:
            rows.append(row)
    # A matrix that never ends is left for pyxform to refuse.
    return replace(survey, rows=[*rows, *matrix_rows])


def _expanded_matrix(matrix_rows: list[Row], survey: Worksheet, choices: Worksheet) -> list[Row]:
    """A group for each choice on a matrix's list, from its opening row and its questions."""
    opening, *questions = matrix_rows
    list_name = survey.text(opening, "kobo--matrix_list")
    question_names = [survey.text(question, "name") for question in questions]

    rows = []
    for choice in choices.rows:
        if choices.text(choice, "list_name") != list_name:
            continue
        group = survey.text(opening, "name") + "_" + choices.text(choice, "name")
        rows.append(survey.respelled({"type": "begin_group", "name": group}))
        for question, name in zip(questions, question_names, strict=True):
            cells: Row = {"name": f"{group}_{name}"}
            for column in _MATRIX_RULES:
                rule = survey.text(question, column)
                for other in question_names:
                    rule = rule.replace("${" + other + "}", "${" + f"{group}_{other}" + "}")
                if rule:
                    cells[column] = rule
            labels = _matrix_labels(question, choices.text(choice, "name"), survey)
            rows.append(question | survey.respelled(cells) | labels)
        rows.append(survey.respelled({"type": "end_group"}))
    return rows


def _matrix_labels(question: Row, choice: str, survey: Worksheet) -> Row:
    """The labels that Kobo gives a question on one line of a matrix. They head its downloads."""
    return {
        heading: f'<span style="display:none">{choice}-{key(question[heading])}</span>'
        for heading in survey.headings_of("label")
        if question.get(heading) is not None
    }
