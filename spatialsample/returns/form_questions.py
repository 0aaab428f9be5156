"""The questions of an XLSForm, as the servers see them.

Headings, types and their aliases are read by pyxform's grammar, which is that of ODK Central and
KoboToolbox. Its checks are not run: it refuses SurveyCTO's forms, and others for faults that do
not matter to reading their answers, such as a missing attachment or a bad constraint.

Import this module only to read a form, since pyxform is slow to load.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from pyxform import aliases, constants
from pyxform.question_type_dictionary import QUESTION_TYPE_DICT
from pyxform.xls2json import RE_BEGIN_CONTROL, RE_END_CONTROL, RE_SELECT

from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import unique
from spatialsample.output.xlsform import Row, Worksheet, language_of, with_matrices_expanded
from spatialsample.survey.questionnaire import Item, Kind
from spatialsample.tables.keys import key

#: Our kind of question for each of XForms' types of data that we record.
_KINDS: dict[str, Kind] = {
    "int": "integer",
    "decimal": "decimal",
    "string": "text",
    "barcode": "text",
    "date": "text",
    "time": "text",
    "dateTime": "text",
    "geopoint": "position",
}
#: The same for each of pyxform's types that has a list of choices.
_SELECT_KINDS: dict[str, Kind] = {
    constants.SELECT_ONE: "choice",
    constants.SELECT_ONE_EXTERNAL: "choice",
    constants.SELECT_ALL_THAT_APPLY: "multiple",
    constants.RANK: "text",
}
#: The types whose kind does not follow from pyxform's table. The last two are SurveyCTO's.
_OTHER_KINDS: dict[str, Kind] = {
    "range": "decimal",
    "calculate": "other",
    "calculate_here": "other",
    "enumerator": "other",
}
#: SurveyCTO's own types that have no answer to record.
_SURVEYCTO_METADATA = re.compile(
    r"caseid|comments|(text|audio) audit|speed violations \w+|sensor_(statistic|stream)\b.*"
)
_PYXFORM_TYPES = {name.lower(): definition for name, definition in QUESTION_TYPE_DICT.items()}
#: The label of the question that pyxform adds after a choice with `or_other`.
_SPECIFY_OTHER = "Specify other."


@dataclass(frozen=True)
class _Group:
    """A group of questions, or a repeat."""

    name: str
    is_repeat: bool
    #: The form skips the group unless this rule holds. It is empty if there is none.
    relevant: str
    labels: Sequence[str]


@dataclass
class _ChoiceList:
    """As `Item.choices` and `Item.choice_columns`."""

    labels: dict[str, list[str]] = field(default_factory=dict)
    columns: dict[str, dict[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class FormRepeat:
    #: Its groups, and then its own name.
    path: Sequence[str]
    #: The expression for its number of rows. It is empty if the team adds rows as it goes.
    row_count: str


@dataclass(frozen=True)
class FormQuestions:
    #: In the form's order, each under the name that it has there.
    questions: list[Item]
    #: By name.
    repeats: dict[str, FormRepeat]


def read_questions(sheets: Mapping[str, Worksheet], source: str) -> FormQuestions:
    """The questions and repeats in a form's worksheets. `source` is what messages call it."""
    reader = _FormReader(sheets, source)
    questions = list(reader.questions())
    return FormQuestions(questions, reader.repeats)


class _FormReader:
    def __init__(self, sheets: Mapping[str, Worksheet], source: str) -> None:
        choices = sheets.get("choices", Worksheet("choices"))
        external_choices = replace(sheets.get("external_choices", choices), name="choices")
        self.source = source
        self.survey = with_matrices_expanded(sheets["survey"], choices)
        self.languages = _languages(self.survey, choices)
        self.choice_lists = self._read_choice_lists(choices)
        if "external_choices" in sheets:
            self.choice_lists = self._read_choice_lists(external_choices) | self.choice_lists
        self.open_groups: list[_Group] = []
        self.repeats: dict[str, FormRepeat] = {}

    def questions(self) -> Iterator[Item]:
        rows = [row for row in self.survey.rows if not self._is_disabled(row)]
        self._add_other_choices(rows)
        for row in rows:
            row_type = self._type(row)
            opening = RE_BEGIN_CONTROL.match(row_type)
            if opening:
                self._open_group(row, aliases.control[opening["type"]])
            elif RE_END_CONTROL.match(row_type):
                self._close_group()
            elif row_type and self.survey.text(row, "name"):
                yield from self._questions_on(row, row_type)

        if self.open_groups:
            innermost = self.open_groups[-1].name
            raise InputError(f"{self.source} does not end the group {innermost}. Check its groups.")

    def _is_disabled(self, row: Row) -> bool:
        return bool(aliases.yes_no.get(self.survey.text(row, "disabled")))

    def _type(self, row: Row) -> str:
        """A row's type as pyxform would have it written. The name of a list keeps its capitals."""
        text = " ".join(self.survey.text(row, "type").split())
        plain_type = self.survey.type_of(row)
        if re.fullmatch(r"(begin|end)_(group|repeat)", plain_type):
            return plain_type
        # Kobo's ratings and rankings are groups of choices.
        if re.fullmatch(r"(begin|end)_(score|rank)", plain_type):
            return plain_type.partition("_")[0] + "_group"
        if RE_SELECT.match(text):
            return text
        loose_select = re.match(r"select[ _](one|multiple)\w* ", text, re.IGNORECASE)
        if loose_select:
            return f"{plain_type} {text[loose_select.end() :]}"
        return text.lower()

    def _open_group(self, row: Row, control: str) -> None:
        name = self.survey.text(row, "name")
        is_repeat = control == constants.REPEAT
        labels = self._labels(self.survey, row)
        self.open_groups.append(_Group(name, is_repeat, self._rule(row), labels))
        if is_repeat:
            path = tuple(group.name for group in self.open_groups)
            self.repeats[name] = FormRepeat(path, self.survey.text(row, "repeat_count"))

    def _close_group(self) -> None:
        if not self.open_groups:
            raise InputError(f"{self.source} ends a group that it did not begin. Check its groups.")
        self.open_groups.pop()

    def _rule(self, row: Row) -> str:
        rule = self.survey.text(row, "relevant")
        return str(aliases.BINDING_CONVERSIONS.get(rule, rule))

    def _questions_on(self, row: Row, row_type: str) -> Iterator[Item]:
        """The question on a row, if it has an answer to record, and any that pyxform adds to it."""
        name = self.survey.text(row, "name")
        labels = self._labels(self.survey, row)
        question = self._placed(Item(name, "other", labels=labels), self._rule(row))

        select = RE_SELECT.match(row_type)
        definition = _PYXFORM_TYPES.get(row_type)
        if select:
            yield self._with_choices(question, row, select)
            if select["specify_other"]:
                other = Item(f"{name}_other", "text", labels=[_SPECIFY_OTHER] * len(labels))
                yield self._placed(other, f"selected(../{name}, 'other')")
        elif row_type in _OTHER_KINDS:
            yield replace(question, kind=_OTHER_KINDS[row_type])
        elif row_type in ("score__row", "rank__level"):
            yield replace(question, kind="choice")
        elif definition is not None:
            data_type = _type_of_answer(definition)
            if data_type in _KINDS:
                yield replace(question, kind=_KINDS[data_type], is_date=data_type == "date")
        elif not _SURVEYCTO_METADATA.fullmatch(row_type):
            yield from self._of_unknown_type(question, row_type)

    def _of_unknown_type(self, question: Item, row_type: str) -> Iterator[Item]:
        """A choice whose list cannot be made out is still a choice. Anything else is left out."""
        select_type = aliases.select.get(row_type.split()[0])
        if select_type:
            yield replace(question, kind=_SELECT_KINDS[select_type])
        else:
            note(
                f"The form's {question.variable} is of the type {row_type}, which is not read. "
                "Check its spelling."
            )

    def _placed(self, question: Item, rule: str) -> Item:
        """A question with its path, its repeat and its rules, from the groups that are open."""
        repeat = None
        rules: list[str] = []
        for group in self.open_groups:
            if group.is_repeat:
                # If the repeat has a row at all, then its own rule and those outside it held.
                repeat = group.name
                rules = []
            else:
                rules.append(group.relevant)
        path = [*(group.name for group in self.open_groups), question.variable]
        relevant = [text for text in (*rules, rule) if text]
        group_labels = [group.labels for group in self.open_groups]
        return replace(
            question, path=path, group_labels=group_labels, repeat=repeat, relevant=relevant
        )

    def _with_choices(self, question: Item, row: Row, select: re.Match[str]) -> Item:
        kind = _SELECT_KINDS[aliases.select[select["select_command"]]]
        if kind == "text":
            return replace(question, kind=kind)
        choice_list = self.choice_lists.get(select["list_name"], _ChoiceList())
        choice_filter = self.survey.text(row, "choice_filter")
        return replace(
            question,
            kind=kind,
            choices=choice_list.labels,
            choice_filter=choice_filter,
            choice_columns=choice_list.columns if choice_filter else {},
        )

    def _add_other_choices(self, rows: Sequence[Row]) -> None:
        """`or_other` adds a choice to the list itself, and so to every question that uses it."""
        name = constants.OR_OTHER_CHOICE["name"]
        labels = [constants.OR_OTHER_CHOICE["label"]] * len(self.languages)
        for row in rows:
            select = RE_SELECT.match(self._type(row))
            if select and select["specify_other"] and select["list_name"] in self.choice_lists:
                self.choice_lists[select["list_name"]].labels.setdefault(name, labels)

    def _labels(self, sheet: Worksheet, row: Row) -> list[str]:
        """The label of a question or a choice in each language, which is empty if it has none."""
        by_language = {
            language_of(heading): key(row[heading])
            for heading in sheet.headings_of("label")
            if row.get(heading) is not None
        }
        if by_language.keys() == {""}:
            # A label that is not translated at all is shown in every language.
            return [by_language[""]] * len(self.languages)
        return [by_language.get(language, "") for language in self.languages]

    def _read_choice_lists(self, sheet: Worksheet) -> dict[str, _ChoiceList]:
        usual_headings = {
            heading
            for column in ("list_name", "name", "label", "image", "audio", "video")
            for heading in sheet.headings_of(column)
        }
        further_headings = [heading for heading in sheet.headings if heading not in usual_headings]

        choice_lists: dict[str, _ChoiceList] = {}
        for row in sheet.rows:
            name = sheet.text(row, "name")
            if not name:
                continue
            choice_list = choice_lists.setdefault(sheet.text(row, "list_name"), _ChoiceList())
            columns = {
                heading: key(row[heading])
                for heading in further_headings
                if row[heading] is not None
            }
            _add_choice(choice_list, name, self._labels(sheet, row), columns)
        return choice_lists


def _add_choice(
    choice_list: _ChoiceList, name: str, labels: list[str], columns: dict[str, str]
) -> None:
    """A cascade may list a name twice. It then has both sets of labels, and the shared columns."""
    earlier_labels = choice_list.labels.setdefault(name, labels)
    if earlier_labels[-len(labels) :] != labels:
        earlier_labels.extend(labels)
    earlier_columns = choice_list.columns.get(name, columns)
    choice_list.columns[name] = {
        heading: text for heading, text in columns.items() if earlier_columns.get(heading) == text
    }


def _languages(*sheets: Worksheet) -> Sequence[str]:
    """The languages of a form's labels, in order. That of a plain `label` has an empty name."""
    in_order: list[str] = []
    used = set()
    for sheet in sheets:
        languages = {heading: language_of(heading) for heading in sheet.headings_of("label")}
        filled = {
            language
            for heading, language in languages.items()
            if any(row.get(heading) is not None for row in sheet.rows)
        }
        in_order += languages.values()
        # A worksheet that is not translated at all has no language of its own.
        if filled != {""}:
            used |= filled
    return unique(language for language in in_order if language in used) or [""]


def _type_of_answer(definition: Mapping[str, Mapping[str, str]]) -> str | None:
    """The type of data in an entry of pyxform's table, or None if nobody types an answer to it."""
    binding = definition.get("bind", {})
    control = definition.get("control", {}).get("tag")
    if control != "input" or "readonly" in binding:
        return None
    return binding.get("type")
