"""Summing the rows of a repeat, such as the animals of a herd, for the visit they belong to.

A repeat is a group of questions that is filled in many times on one visit. A download has it as
a table of its own. The ledger holds one value for each unit and variable, so the rows are summed
before they are recorded: a number to its total, each choice to its count (`sex_female`), and the
rows themselves to their count (`herd_count`).

A visit is known here by the index of its row in the main table.
"""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from spatialsample.errors import ReturnsError
from spatialsample.messages.faults import Fault
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count
from spatialsample.returns.answers import AnswerReader, Answers
from spatialsample.returns.headings import question_aliases, rename_columns
from spatialsample.returns.metadata import split_off_metadata
from spatialsample.returns.positions import split_off_positions
from spatialsample.returns.sources import MAIN_TABLE, PARENT_LINKS, ReturnedTables
from spatialsample.returns.tick_columns import merge_tick_columns
from spatialsample.survey.questionnaire import (
    Item,
    Questionnaire,
)
from spatialsample.survey.skips import was_asked
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import fold, key
from spatialsample.tables.table import Table

#: With more different answers than this, and no form, a column is free text and not choices.
_MOST_CHOICES = 20
#: KoboToolbox cuts the name of a worksheet, but keeps at least this many characters.
_WORKSHEET_NAME_LENGTH = 28

#: One variable's total for each visit that has rows in the repeat. None if a row lacks its answer.
Sums = dict[int, Cell]


@dataclass
class RepeatTotals:
    """What all the repeats of a download add to its visits."""

    #: The sums, by variable.
    columns: dict[str, Sums] = field(default_factory=dict)
    #: The errors found in the repeats, by the visit that they belong to.
    faults: dict[int, list[Fault]] = field(default_factory=dict)


@dataclass(frozen=True)
class _Repeat:
    """The rows of one repeat that belong to visits that count."""

    #: Its name in the form.
    name: str
    table: Table
    #: The visit of each row.
    visits: list[int]
    #: Its questions, as far as the questionnaire knows them.
    items: list[Item]


def sum_repeats(
    tables: ReturnedTables,
    visit_values: Mapping[int, Mapping[str, Cell]],
    taken_names: Collection[str],
    reader: AnswerReader,
) -> RepeatTotals:
    """Sum every repeat of a download.

    `visit_values` has the answers in the main table, for just the visits that count.
    `taken_names` has the variables of the main table, which a repeat must not use again.
    """
    questionnaire = reader.survey.questionnaire
    totals = RepeatTotals()
    for table_name, table in tables.repeats.items():
        name = _name_in_form(table_name, questionnaire)
        visits = _visits_of_rows(tables, table_name)
        counted_rows = [index for index, visit in enumerate(visits) if visit in visit_values]
        repeat = _Repeat(
            name=name,
            table=table.having(counted_rows),
            visits=[visits[index] for index in counted_rows],
            items=[item for item in questionnaire.items.values() if item.repeat == name],
        )
        _add_repeat(totals, repeat, visit_values, {*taken_names, *totals.columns}, reader)
    return totals


def _name_in_form(table_name: str, questionnaire: Questionnaire) -> str:
    """The form's name for the repeat in a table, or else the table's own name."""
    for item in questionnaire.items.values():
        if not item.repeat:
            continue
        # Central may put groups before the name, and KoboToolbox may cut it short.
        starts_alike = item.repeat[:_WORKSHEET_NAME_LENGTH] == table_name[:_WORKSHEET_NAME_LENGTH]
        if table_name.endswith(item.repeat) or starts_alike:
            return item.repeat
    return table_name


def _visits_of_rows(tables: ReturnedTables, name: str, depth: int = 0) -> list[int]:
    """The visit that each row of a repeat belongs to, also if it is inside other repeats."""
    table = tables.repeats[name]
    if not table.row_numbers:
        return []
    link_column = next((column for column in PARENT_LINKS if column in table.columns), "")
    key_column = PARENT_LINKS.get(link_column, "")
    parent_keys = [key(cell) for cell in table.columns.get(link_column, ())]

    # Tables that name each other as parents would be followed for ever.
    is_in_a_circle = depth > len(tables.repeats)
    if parent_keys and not is_in_a_circle:
        # The parent is the table that has all the keys to which this one refers.
        for parent_name in _possible_parents(tables, name):
            parent = tables.repeats.get(parent_name, tables.main)
            keys = parent.columns.get(key_column, ())
            index_by_key = {key(cell): index for index, cell in enumerate(keys)}
            if not index_by_key.keys() >= set(parent_keys):
                continue
            parent_rows = [index_by_key[parent_key] for parent_key in parent_keys]
            if parent_name == MAIN_TABLE:
                return parent_rows
            visits_of_parent = _visits_of_rows(tables, parent_name, depth + 1)
            return [visits_of_parent[index] for index in parent_rows]

    raise ReturnsError(
        f"Some rows of {table.source} belong to no submission there, by their {link_column}. "
        "Download it again whole, or remove those rows too."
    )


def _possible_parents(tables: ReturnedTables, name: str) -> list[str]:
    """The tables that a repeat may be inside. KoboToolbox names it, and the others do not."""
    stated_names = tables.repeats[name].columns.get("_parent_table_name", [""])
    stated_name = str(stated_names[0])
    all_names = [MAIN_TABLE, *tables.repeats]
    candidates = [stated_name] if stated_name in tables.repeats else all_names
    return [candidate for candidate in candidates if candidate != name]


def _add_repeat(
    totals: RepeatTotals,
    repeat: _Repeat,
    visit_values: Mapping[int, Mapping[str, Cell]],
    taken_names: set[str],
    reader: AnswerReader,
) -> None:
    """Read one repeat, and add its sums and faults to the `totals`."""
    survey = reader.survey

    # Keep only the columns with answers, and name them after their variables.
    table = split_off_metadata(repeat.table, survey).table
    table = split_off_positions(table, survey).table
    merged_ticks = merge_tick_columns(table, survey)
    free_measures = [name for name in survey.measure if name not in taken_names]
    table = rename_columns(merged_ticks.table, free_measures, question_aliases(repeat.items))
    multiple_choice = merged_ticks.headings_in(table)

    # Read them. One whose name is taken gets the repeat's name in front.
    answers_by_variable: dict[str, Answers] = {}
    for heading, cells in table.columns.items():
        is_taken = heading in taken_names or fold(heading) in survey.reserved_columns
        variable = f"{repeat.name}_{heading}" if is_taken else heading
        one_column = replace(table, columns={variable: cells})
        answers = reader.read(one_column, variable, is_multiple=heading in multiple_choice)
        answers_by_variable[variable] = answers
        for index, fault in answers.faults.items():
            place = f"in row {table.row_numbers[index]} of {repeat.name},"
            totals.faults.setdefault(repeat.visits[index], []).append(fault.after(place))

    sums = _sum_answers(repeat, answers_by_variable, visit_values, reader)
    for variable in sums:
        if variable not in survey.questionnaire.items:
            reader.inferred_items[variable] = Item(variable, "decimal", repeat=repeat.name)

    # An empty column gives every visit 0.
    for item in repeat.items:
        if item.variable not in table.columns and _is_zero_if_absent(item, repeat):
            totals.columns[item.variable] = {}
    totals.columns |= sums


def _is_zero_if_absent(item: Item, repeat: _Repeat) -> bool:
    """Whether a variable of the repeat is 0 if the download has no column for it.

    So it is for the count of a choice that nobody made this time, and for any number if the
    repeat has no rows at all.
    """
    may_be_a_count = item.kind == "integer" or not item.path
    return item.is_number and (may_be_a_count or not repeat.visits)


def _sum_answers(
    repeat: _Repeat,
    answers_by_variable: Mapping[str, Answers],
    visit_values: Mapping[int, Mapping[str, Cell]],
    reader: AnswerReader,
) -> dict[str, Sums]:
    """The count of a repeat's rows, and the sums of all its questions, by variable."""
    questionnaire = reader.survey.questionnaire

    # A skip rule may refer to the row's other answers, and to those of its visit.
    def value_in_row(index: int, variable: str) -> Cell:
        if variable in answers_by_variable:
            return answers_by_variable[variable].values.get(index)
        return visit_values[repeat.visits[index]].get(variable)

    row_counts: Sums = dict(Counter(repeat.visits))
    sums = {questionnaire.row_count(repeat.name): row_counts}
    for variable, answers in answers_by_variable.items():
        known_item = reader.inferred_items.get(variable) or questionnaire.items.get(variable)
        item = known_item or Item(variable, "other")
        unanswered = _unanswered_rows(item, answers, value_in_row, questionnaire, repeat)
        sums |= _sum_question(item, answers, unanswered, repeat, questionnaire)
    return sums


def _unanswered_rows(
    item: Item,
    answers: Answers,
    value_in_row: Callable[[int, str], Cell],
    questionnaire: Questionnaire,
    repeat: _Repeat,
) -> set[int]:
    """The rows that lack an answer, although the form did not skip the question."""
    unanswered = set(answers.coded_missing)
    uncertain_count = 0
    for index in range(len(repeat.visits)):
        if index in answers.values or index in answers.coded_missing:
            continue
        was_put = was_asked(item, questionnaire, partial(value_in_row, index))
        if was_put is None:
            uncertain_count += 1
        elif was_put:
            unanswered.add(index)

    source = repeat.table.source
    if uncertain_count and item.kind != "text":
        note(
            f"{item.variable} is blank in {count(uncertain_count, 'row')} of {source} where the "
            "form may have skipped it. Those add nothing to its sum. Check them."
        )
    return unanswered


def _sum_question(
    item: Item, answers: Answers, unanswered: set[int], repeat: _Repeat, form: Questionnaire
) -> dict[str, Sums]:
    """The sums that one question gives: the total of a number, or the count of each choice."""
    if item.kind == "text":
        return {}
    source = repeat.table.source
    terms_by_variable = _terms_to_sum(item, answers, form)
    if not item.choices and len(terms_by_variable) > _MOST_CHOICES:
        note(f"{item.variable} in {source} is free text, which cannot be summed, and was left out.")
        return {}

    # One row without its answer leaves the sum of the whole visit unknown.
    incomplete_visits = {repeat.visits[index] for index in unanswered}
    if incomplete_visits and (answers.values or item.is_number):
        message = (
            f"{item.variable} is blank in {count(len(unanswered), 'row')} of {source}, and so is "
            f"left blank for {count(len(incomplete_visits), 'unit')}."
        )
        if not item.path:
            message += f" If the form skips it there, give the form with {option('form')}."
        note(message)

    if not answers.values and not item.path:
        # It is an empty column that no form describes.
        return {}
    return {
        variable: _sum_by_visit(terms, repeat.visits) | dict.fromkeys(incomplete_visits, None)
        for variable, terms in terms_by_variable.items()
    }


def _terms_to_sum(item: Item, answers: Answers, form: Questionnaire) -> dict[str, dict[int, float]]:
    """What each row adds to each variable: its number, or 1 to the count of each of its choices."""
    numbers = {
        index: value for index, value in answers.values.items() if isinstance(value, int | float)
    }
    has_only_numbers = len(numbers) == len(answers.values)
    if has_only_numbers and item.kind not in ("choice", "multiple"):
        return {item.variable: numbers}

    terms: dict[str, dict[int, float]] = {
        form.choice_count(item.variable, choice): {} for choice in item.choices
    }
    for index, value in answers.values.items():
        chosen = str(value).split() if item.kind == "multiple" else [str(value)]
        for choice in chosen:
            terms.setdefault(form.choice_count(item.variable, choice), {})[index] = 1
    return terms


def _sum_by_visit(terms: Mapping[int, float], visits: list[int]) -> Sums:
    """Add up the terms, which are by row of the repeat, for each visit."""
    sums: dict[int, float] = {}
    for index, term in terms.items():
        visit = visits[index]
        total_so_far = sums.get(visit) or 0
        sums[visit] = total_so_far + term
    return dict(sums)
