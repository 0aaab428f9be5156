"""What a server does with an XLSForm: convert it for phones, and keep its outline for exports."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from python_calamine import CalamineWorkbook
from pyxform.xls2xform import convert

from tests.engine.files import to_xlsx

#: The other spellings of headings that the generator uses.
ALIASES = {"relevance": "relevant", "value": "name", "list name": "list_name"}


@dataclass(frozen=True)
class Choice:
    name: str
    #: By language. A form with no named language has the language "".
    labels: dict[str, str]


@dataclass(eq=False)
class Node:
    """A question, a group, a repeat, or the whole form."""

    name: str
    #: Its type in XLSForm, without any list of choices; or "group", "repeat" or "form".
    type: str
    labels: dict[str, str] = field(default_factory=dict)
    choices: list[Choice] = field(default_factory=list)
    #: The question that sets the number of a repeat's rows, if any does.
    counted_by: str = ""
    parent: "Node | None" = field(default=None, repr=False)
    children: list["Node"] = field(default_factory=list, repr=False)

    def add(self, child: "Node") -> "Node":
        child.parent = self
        self.children.append(child)
        return child

    def lineage(self, inside: "Node | None" = None) -> list["Node"]:
        """Its groups and repeats, outermost first, and then itself; or those `inside` one."""
        if self is inside or self.parent is None:
            return []
        return [*self.parent.lineage(inside), self]

    def path(self, separator: str = "/", inside: "Node | None" = None) -> str:
        return separator.join(node.name for node in self.lineage(inside))

    def descendants(self) -> Iterator["Node"]:
        for child in self.children:
            yield child
            yield from child.descendants()

    def repeats(self) -> list["Node"]:
        """Every repeat inside it, at any depth."""
        return [node for node in self.descendants() if node.type == "repeat"]

    def members(self) -> Iterator["Node"]:
        """The questions and repeats of one row of a repeat or form, whatever groups they are in."""
        for child in self.children:
            if child.type == "group":
                yield from child.members()
            else:
                yield child

    def table(self) -> "Node":
        """The repeat that it is a member of, or else the form."""
        parent = self.parent
        return parent.table() if parent.type == "group" else parent

    def elements(self, row: Element) -> list[Element]:
        """What a submission has for it in one row of its table. Nothing, if it was skipped."""
        elements = [row]
        for node in self.lineage(self.table()):
            elements = [child for parent in elements for child in parent if child.tag == node.name]
        return elements

    def text(self, row: Element) -> str:
        """A question's answer in one row of its table."""
        return "".join(element.text or "" for element in self.elements(row))


@dataclass(frozen=True)
class DeployedForm:
    xform: str
    outline: Node
    languages: list[str]


def deploy(path: Path) -> DeployedForm:
    """Convert an XLSForm. Its matrices are first written out in full, as Kobo does."""
    workbook = CalamineWorkbook.from_path(path)
    sheets = {name: _read_rows(workbook, name) for name in workbook.sheet_names}
    survey = sheets["survey"]
    lists = _choice_lists(sheets.get("choices", []))

    source = path.read_bytes()
    if any(_cell(row, "type") == "begin_kobomatrix" for row in survey):
        survey = _expand_matrices(survey, lists)
        tables = {name: _to_table(rows) for name, rows in (sheets | {"survey": survey}).items()}
        source = to_xlsx(tables)

    xform = convert(source, file_type=".xlsx").xform
    languages = list(dict.fromkeys(language for row in survey for language in _labels(row)))
    return DeployedForm(xform, _outline(survey, lists), languages)


def _read_rows(workbook: CalamineWorkbook, name: str) -> list[dict[str, str]]:
    headings, *rows = workbook.get_sheet_by_name(name).to_python() or [[]]
    return [dict(zip(headings, map(_as_text, row), strict=True)) for row in rows]


def _as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).strip()


def _to_table(rows: list[dict[str, str]]) -> list[list[str]]:
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    return [headings, *([row.get(heading, "") for heading in headings] for row in rows)]


def _column(heading: str) -> str:
    """The usual spelling of a heading, without its language."""
    name = heading.split("::")[0].lower()
    return ALIASES.get(name, name)


def _cell(row: dict[str, str], column: str) -> str:
    return "".join(cell for heading, cell in row.items() if _column(heading) == column)


def _labels(row: dict[str, str]) -> dict[str, str]:
    return {
        heading.partition("::")[2]: cell
        for heading, cell in row.items()
        if _column(heading) == "label" and cell
    }


def _choice_lists(rows: list[dict[str, str]]) -> dict[str, list[Choice]]:
    lists = {}
    for row in rows:
        choice = Choice(_cell(row, "name"), _labels(row))
        lists.setdefault(_cell(row, "list_name"), []).append(choice)
    return lists


def _outline(survey: list[dict[str, str]], lists: dict[str, list[Choice]]) -> Node:
    form = Node("data", "form")
    current = form
    for row in survey:
        name = _cell(row, "name")
        match re.sub(r"^(begin|end)_", r"\1 ", _cell(row, "type")).split():
            case ["begin", kind]:
                counted_by = _cell(row, "repeat_count").strip("${}")
                current = current.add(Node(name, kind, _labels(row), counted_by=counted_by))
            case ["end", _]:
                current = current.parent
            case [kind, list_name]:
                current.add(Node(name, kind, _labels(row), lists.get(list_name, [])))
            case [kind]:
                current.add(Node(name, kind, _labels(row)))
    return form


def _expand_matrices(survey, lists):
    """Follows `KoboMatrixGroupHandler`, in Kobo's source."""
    rows = []
    remaining = iter(survey)
    for row in remaining:
        if _cell(row, "type") != "begin_kobomatrix":
            rows.append(row)
            continue
        questions = []
        while _cell(question := next(remaining), "type") != "end_kobomatrix":
            questions.append(question)
        rows += _matrix_heading(row, questions)
        for item in lists[_cell(row, "kobo--matrix_list")]:
            rows += _matrix_line(row, questions, item)
    return rows


def _matrix_heading(opening, questions):
    group = _cell(opening, "name") + "_header"
    rows = [_new_row(opening, type="begin_group", name=group)]
    titled = {"note": opening} | {_cell(question, "name"): question for question in questions}
    for name, row in titled.items():
        labels = {language: f"**{label}**" for language, label in _labels(row).items()}
        rows.append(_new_row(opening, labels, type="note", name=f"{group}_{name}"))
    return [*rows, _new_row(opening, type="end_group")]


def _matrix_line(opening, questions, item):
    group = f"{_cell(opening, 'name')}_{item.name}"
    titles = {language: f"##### {label}" for language, label in item.labels.items()}
    rows = [
        _new_row(opening, type="begin_group", name=group),
        _new_row(opening, titles, type="note", name=f"{group}_note"),
    ]
    names = [_cell(question, "name") for question in questions]
    for question, name in zip(questions, names, strict=True):
        labels = {
            language: f'<span style="display:none">{item.name}-{label}</span>'
            for language, label in _labels(question).items()
        }
        rule = _cell(question, "relevant")
        for other in names:
            rule = rule.replace(f"${{{other}}}", f"${{{group}_{other}}}")
        cells = {column: _cell(question, column) for column in ("type", "required")}
        rows.append(_new_row(opening, labels, name=f"{group}_{name}", relevant=rule, **cells))
    return [*rows, _new_row(opening, type="end_group")]


def _new_row(model, labels=None, **cells):
    """A row with the same headings as a model."""
    row = {}
    for heading in model:
        if _column(heading) == "label":
            row[heading] = (labels or {}).get(heading.partition("::")[2], "")
        else:
            row[heading] = cells.get(_column(heading), "")
    return row
