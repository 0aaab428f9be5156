"""Summing the rows of a repeat, such as the animals of a herd, for the visit they belong to.

A repeat is a group of questions that is filled in many times on one visit. A download has it as
a table of its own. Its rows are recorded, as `survey.row_variables` describes, and so are their
sums: each number's total, each choice's count (`sex_female`), and the count of rows (`herd_count`).

A visit is known here by the index of its row in the main table.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import partial

from spatialsample.messages.faults import Fault
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count
from spatialsample.returns.answers import AnswerReader, Answers
from spatialsample.returns.repeat_columns import repeat_columns
from spatialsample.returns.repeat_rows import Repeat, counted_rows, mark_filled_rows, real_rows
from spatialsample.returns.repeat_tables import RepeatTable, link_repeats
from spatialsample.returns.sources import MAIN_TABLE, ReturnedTables
from spatialsample.survey.questionnaire import Item, Questionnaire
from spatialsample.survey.row_variables import count_variable
from spatialsample.survey.skips import was_asked
from spatialsample.tables.cells import Cell
from spatialsample.tables.table import Table

#: With more different answers than this, and no form, a column is free text and not choices.
_MOST_CHOICES = 20

#: One variable's total for each visit that has rows in the repeat. None if a row lacks its answer.
Sums = dict[int, Cell]
#: What each row adds to a variable, by the row's index.
Terms = dict[int, float]


@dataclass
class RepeatTotals:
    """What all the repeats of a download add to its visits."""

    #: The sums, by variable.
    columns: dict[str, Sums] = field(default_factory=dict)
    #: The rows themselves, by the variable that holds them, for each visit that has any.
    rows: dict[str, dict[int, Cell]] = field(default_factory=dict)
    #: The errors found in the repeats, by the visit that they belong to.
    faults: dict[int, list[Fault]] = field(default_factory=dict)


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
    form = reader.survey.questionnaire
    linked = link_repeats(tables, form)
    if tables.omits_blanks:
        no_rows = RepeatTable(Table(tables.main.source, [], {}), MAIN_TABLE, [], [])
        linked |= {name: no_rows for name in form.repeats if name not in linked}

    totals = RepeatTotals()
    repeats: dict[str, Repeat] = {}
    used_names = set(taken_names)
    for name, table in linked.items():
        repeat = counted_rows(name, table, repeats.get(table.parent), visit_values, form)
        elsewhere = [item for item in form.items.values() if item.path and item.repeat != name]
        _add_repeat(totals, repeat, used_names | {item.variable for item in elsewhere}, reader)
        if tables.omits_blanks:
            _add_blank_columns(repeat)
        used_names.update(repeat.answers)
        repeats[name] = repeat

    mark_filled_rows(list(repeats.values()), reader.survey)
    for repeat in repeats.values():
        repeat.real_rows = real_rows(repeat, form)
        totals.columns |= _sum_repeat(repeat, {*used_names, *totals.columns}, reader)
        totals.columns[count_variable(repeat.name)] = repeat.counts_by_visit()
        totals.rows |= repeat.packed_columns()
    return totals


def _add_repeat(
    totals: RepeatTotals,
    repeat: Repeat,
    taken_names: set[str],
    reader: AnswerReader,
) -> None:
    """Give a repeat its answers, and add their faults to the `totals`."""
    named = repeat_columns(repeat.table, repeat.name, repeat.items, taken_names, reader)
    table = named.table
    repeat.answers |= reader.read_columns(named, table.columns, repeat.value)
    for answers in repeat.answers.values():
        for index, fault in answers.faults.items():
            place = f"in row {table.row_numbers[index]} of {repeat.name},"
            totals.faults.setdefault(repeat.visits[index], []).append(fault.after(place))


def _add_blank_columns(repeat: Repeat) -> None:
    """Give a repeat the questions that the download leaves out because nobody answered them."""
    for item in repeat.items:
        if item.path and (item.is_number or item.choices):
            repeat.answers.setdefault(item.variable, Answers({}))


def _sum_repeat(repeat: Repeat, taken_names: set[str], reader: AnswerReader) -> dict[str, Sums]:
    """The count of a repeat's rows, and the sums of all its questions, by variable."""
    form = reader.survey.questionnaire
    sums: dict[str, Sums] = {}
    if not repeat.visits:
        # An empty column gives every visit 0.
        items = [item for item in form.items.values() if item.repeat == repeat.name]
        sums = {item.variable: {} for item in items if item.is_number}

    rows = repeat.real_rows
    sums[form.row_count(repeat.name)] = repeat.counts_by_visit()
    for variable in repeat.answers:
        item = form.items.get(variable)
        if item is None or not item.path:
            item = reader.inferred_items.get(variable) or item or Item(variable, "other")
        sums |= _sum_question(item, repeat, rows, taken_names, form)

    for variable in sums:
        if variable not in form.items:
            reader.inferred_items[variable] = Item(variable, "decimal", repeat=repeat.name)
    return sums


def _sum_question(
    item: Item, repeat: Repeat, rows: list[int], taken_names: set[str], form: Questionnaire
) -> dict[str, Sums]:
    """The sums that one question gives: the total of a number, or the count of each choice."""
    if item.kind == "text":
        return {}
    answers = repeat.answers[item.variable]
    values = {index: answers.values[index] for index in rows if index in answers.values}

    numbers = {index: value for index, value in values.items() if isinstance(value, int | float)}
    if len(numbers) == len(values) and item.kind not in ("choice", "multiple"):
        terms: dict[str, Terms] = {item.variable: numbers}
    else:
        terms = _choice_terms(item, values, repeat, taken_names, form)
        if not item.choices and len(terms) > _MOST_CHOICES:
            # It is free text.
            return {}
    if not values and not item.path and not item.is_number:
        # It is an empty column that no form describes.
        return {}

    asked_count = form.asked_count(item.variable)
    if asked_count:
        terms[asked_count] = dict.fromkeys(values, 1)

    # One row without its answer leaves the sum of the whole visit unknown.
    blank_rows = [index for index in rows if index not in values]
    unknown_sums = dict.fromkeys(_incomplete_visits(item, repeat, blank_rows, form))
    return {
        name: _sum_by_visit(column, repeat.visits) | unknown_sums for name, column in terms.items()
    }


def _choice_terms(
    item: Item,
    values: Mapping[int, Cell],
    repeat: Repeat,
    taken_names: set[str],
    form: Questionnaire,
) -> dict[str, Terms]:
    """For the count of each choice, a 1 for each row that made it."""
    rows_by_choice: dict[str, Terms] = {choice: {} for choice in item.choices}
    for index, value in values.items():
        chosen = str(value).split() if item.kind == "multiple" else [str(value)]
        for choice in chosen:
            rows_by_choice.setdefault(choice, {})[index] = 1

    terms: dict[str, Terms] = {}
    if not item.choices:
        # Earlier downloads have shown choices that nobody made this time.
        for other in repeat.items:
            is_count = not other.path and other.variable.startswith(f"{item.variable}_")
            if is_count and other.is_number and other.variable not in taken_names:
                terms[other.variable] = {}

    for choice, rows in rows_by_choice.items():
        variable = form.choice_count(item.variable, choice)
        if choice not in item.choices:
            # The form has kept no name for this count, and a question may have the usual one.
            while variable in taken_names or _is_in_form(variable, form):
                variable += "_count"
        terms[variable] = rows
    return terms


def _is_in_form(variable: str, form: Questionnaire) -> bool:
    return variable in form.items and bool(form.items[variable].path)


def _incomplete_visits(
    item: Item, repeat: Repeat, blank_rows: list[int], form: Questionnaire
) -> set[int]:
    """The visits with a blank that is not known to be a skip. A note tells of them."""
    coded_missing = repeat.answers[item.variable].coded_missing
    unanswered = []
    uncertain_count = 0
    for index in blank_rows:
        was_put = index in coded_missing or was_asked(item, form, partial(repeat.value, index))
        if was_put is None:
            uncertain_count += 1
        if was_put is not False:
            unanswered.append(index)

    visits = {repeat.visits[index] for index in unanswered}
    if visits:
        message = (
            f"{item.variable} is blank in {count(len(unanswered), 'row')} of "
            f"{repeat.table.source}, and so its sum is left blank for {count(len(visits), 'unit')}."
        )
        if not item.path:
            message += f" If the form skips it there, give the form with {option('form')}."
        if uncertain_count:
            message += (
                f" Whether the form skipped it cannot be told in {count(uncertain_count, 'row')}; "
                "where it did, record the unit's sum yourself."
            )
        note(message)
    return visits


def _sum_by_visit(terms: Terms, visits: list[int]) -> Sums:
    """Add up the terms, which are by row of the repeat, for each visit."""
    sums: dict[int, float] = {}
    for index, term in terms.items():
        visit = visits[index]
        sums[visit] = sums.get(visit, 0) + term
    return dict(sums)
