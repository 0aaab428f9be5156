"""Reading the cells of one column of returns as numbers, choices or words.

The questionnaire gives a column's type if it can. Otherwise the type is judged from the column's
cells, together with the values already on record. A word among numbers, such as "12 kg", is
then a slip to be corrected, while a column of words is an answer in words.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TypeVar

from spatialsample.messages.faults import Fault
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some, unique
from spatialsample.returns import number_checks
from spatialsample.returns.answer_kinds import are_classes, look_like_lists
from spatialsample.returns.choices import ChoiceList, Reading, as_value, was_offered
from spatialsample.returns.classes import check_classes, codes_of_names, reference_in
from spatialsample.returns.columns import NamedColumns
from spatialsample.returns.dialect import Dialect
from spatialsample.returns.tick_columns import Ticks, ticked_choices, unreadable_ticks
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.reference import reference_variable
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.cells import Cell, Percent
from spatialsample.tables.keys import fold, key
from spatialsample.tables.matching import Match
from spatialsample.tables.notation import NO_VALUE, AmbiguousNumberError, Notation
from spatialsample.tables.table import Table

T = TypeVar("T")

#: Beyond this, a float no longer holds every whole number.
_LARGEST_EXACT_INTEGER = 2**53
#: What a spreadsheet may put after a code, as in 999.00.
_ZERO_DECIMALS = re.compile(r"[.,]0{1,2}$")
_NOT_A_NUMBER = "something else where a number belongs"


@dataclass
class Answers:
    """What was read from one column. Each row is known by its index in the table."""

    values: dict[int, Cell] = field(default_factory=dict)
    #: Why a cell could not be read.
    faults: dict[int, Fault] = field(default_factory=dict)
    #: The rows that have a declared code for a blank.
    coded_missing: set[int] = field(default_factory=set)
    #: The rows whose cell may be one of several choices. Those that stay so get a fault.
    doubts: dict[int, Match[Reading]] = field(default_factory=dict)

    def settle(self, index: int, value: Cell) -> None:
        self.values[index] = value
        self.doubts.pop(index, None)


@dataclass
class _ParsedCells:
    """A column's cells, sorted by what they turned out to be. Each is known by its row's index."""

    numbers: dict[int, float] = field(default_factory=dict)
    words: dict[int, str] = field(default_factory=dict)
    faults: dict[int, Fault] = field(default_factory=dict)


def is_missing_code(cell: Cell, codes: Sequence[str]) -> bool:
    """Whether a cell holds one of the declared codes for a blank.

    >>> is_missing_code("999.00", ["999"]), is_missing_code(99, ["999"])
    (True, False)
    """
    if not codes:
        return False
    return _ZERO_DECIMALS.sub("", fold(key(cell))) in codes


@dataclass
class AnswerReader:
    """Reads the columns of one file, and remembers the types that it inferred on the way."""

    survey: Survey
    dialect: Dialect
    #: The questions whose type has shown in their answers, by variable.
    inferred_items: dict[str, Item] = field(default_factory=dict)

    @property
    def is_download(self) -> bool:
        return self.dialect.is_download

    @cached_property
    def _reference_variable(self) -> str | None:
        return reference_variable(self.survey.measure, self.survey.questionnaire)

    def read_columns(
        self,
        named: NamedColumns,
        variables: Iterable[str],
        value_outside: Callable[[int, str], Cell] = lambda index, variable: None,
    ) -> dict[str, Answers]:
        """Read these columns. For a repeat, `value_outside` gives the answers around each row."""
        answers = {variable: self._read(named, variable) for variable in variables}

        def value_in_row(index: int, variable: str) -> Cell:
            if variable in answers:
                return answers[variable].values.get(index)
            return value_outside(index, variable)

        # Settling a district may settle its ward, so this goes on for as long as it helps.
        has_helped = True
        while has_helped:
            settled = [self._settle_doubts(name, answers[name], value_in_row) for name in answers]
            has_helped = any(settled)
        for variable, column in answers.items():
            for index, readings in column.doubts.items():
                column.faults[index] = self._doubt_fault(named.table, variable, index, readings)
        return answers

    def _read(self, named: NamedColumns, variable: str) -> Answers:
        questionnaire = self.survey.questionnaire
        item = questionnaire.items.get(variable) or Item(variable, "other")
        column = named.table.columns[variable]
        # Thousands of rows have a few different answers, so each of those is looked at only once.
        distinct = set(column) - {None}

        # Set aside the blanks, however they are written. "NA" may also be a real choice.
        codes = set()
        if variable != NOTES:
            codes = {cell for cell in distinct if is_missing_code(cell, questionnaire.missing)}
        no_values = {cell for cell in distinct if fold(cell) in NO_VALUE}
        if no_values and item.choices:
            choices = ChoiceList(item, distinct, self.dialect)
            no_values = {cell for cell in no_values if not choices.knows(cell)}
        filled = distinct - codes - no_values
        cells = {index: cell for index, cell in enumerate(column) if cell in filled}

        reference = None
        if variable == self._reference_variable:
            reference = reference_in(self.survey, variable, cells.values())
        if item.kind == "other" and not reference:
            is_known = variable in named.multiple_choice
            item = self._infer_multiple_choice(item, cells, is_known=is_known)
        if reference:
            answers = self._read_classes(named.table, reference, cells)
        elif variable == NOTES or item.kind == "text":
            answers = Answers({index: key(cell) for index, cell in cells.items()})
        elif item.kind in ("choice", "multiple"):
            answers = self._read_choices(item, cells, named.ticks.get(variable, {}))
        else:
            answers = self._read_numbers_or_words(named.table, item, cells)
        if codes:
            answers.coded_missing |= {index for index, cell in enumerate(column) if cell in codes}
        return answers

    def _read_classes(self, table: Table, reference: Item, cells: dict[int, Cell]) -> Answers:
        """Read the true classes, each of which may be a number or a name."""
        notation = number_checks.notation_of(table, reference, cells, self.survey.questionnaire)
        parsed = _parse_cells(cells, reference.variable, notation)
        values: dict[int, Cell] = {**parsed.numbers, **parsed.words}
        values |= codes_of_names(reference, parsed.words)
        faults = parsed.faults | check_classes(self.survey, reference, values)
        return Answers(
            {index: values[index] for index in sorted(values.keys() - faults.keys())}, faults
        )

    def _read_choices(self, item: Item, cells: dict[int, Cell], ticks: Ticks) -> Answers:
        """Tick columns settle a cell that may be read in several ways, or stand in for a blank."""
        distinct = unique(cells.values())
        choices = ChoiceList(item, distinct, self.dialect)
        readings = {cell: choices.read(cell) for cell in distinct}
        _note_unknown_choices(item, readings.values())
        values = {cell: as_value(match.one, item) for cell, match in readings.items() if match.one}
        answers = Answers(_by_row(cells, values))
        answers.doubts = _by_row(cells, {cell: readings[cell] for cell in readings.keys() - values})

        for index, ticked in enumerate(ticked_choices(ticks)):
            reading = frozenset(ticked)
            is_settled = index in answers.doubts and reading in answers.doubts[index].fits
            if is_settled or (ticked and index not in cells):
                answers.settle(index, as_value(reading, item))
        for index, fault in unreadable_ticks(ticks, item.variable).items():
            if index not in cells:
                answers.faults[index] = fault

        # A code for a blank, such as 99, may have come as its label, "Don't know".
        codes = self.survey.questionnaire.missing
        coded = {value for value in set(answers.values.values()) if is_missing_code(value, codes)}
        for index in _by_row(answers.values, dict.fromkeys(coded)):
            del answers.values[index]
            answers.coded_missing.add(index)
        return answers

    def _settle_doubts(
        self,
        variable: str,
        answers: Answers,
        value_in_row: Callable[[int, str], Cell],
    ) -> bool:
        """Settle what the question's choice filter can, and say whether that was anything."""
        form = self.survey.questionnaire
        doubts_before = len(answers.doubts)
        for index, readings in list(answers.doubts.items()):
            item = form.items[variable]
            value_of = partial(value_in_row, index)
            offered = readings.settled_by(
                partial(was_offered, item=item, form=form, value_of=value_of)
            )
            if offered.one:
                answers.settle(index, as_value(offered.one, item))
        return len(answers.doubts) < doubts_before

    def _doubt_fault(
        self, table: Table, variable: str, index: int, readings: Match[Reading]
    ) -> Fault:
        meanings = sorted(" with ".join(sorted(reading)) for reading in readings.fits)
        message = (
            f"{variable} is {table.columns[variable][index]!r}, which may be the choice "
            f"{' or '.join(meanings)}. {self.dialect.how_to_download_names}"
        )
        return Fault("a label that several choices have", message, variable)

    def _infer_multiple_choice(self, item: Item, cells: dict[int, Cell], *, is_known: bool) -> Item:
        """A question of unknown type as multiple choice, if it is that, and else as it was."""
        survey = self.survey
        variable = item.variable
        if variable in survey.auxiliary_columns or variable in survey.method.required:
            return item

        if not is_known:
            all_answers = {*cells.values(), *survey.ledger.column(variable)}
            if not look_like_lists(all_answers, is_download=self.is_download):
                return item
            if variable in survey.measure:
                note(
                    f"{variable} is read as several choices. If it is one, give the form with "
                    f"{option('form')}."
                )
        self.inferred_items[variable] = Item(variable, "multiple")
        return self.inferred_items[variable]

    def _read_numbers_or_words(self, table: Table, item: Item, cells: dict[int, Cell]) -> Answers:
        """Read a column that is not known to hold text or choices."""
        variable = item.variable
        notation = number_checks.notation_of(table, item, cells, self.survey.questionnaire)
        parsed = _parse_cells(cells, variable, notation)

        # Find the cells that need correcting.
        if parsed.words and self._words_are_slips(item, parsed):
            for index, word in parsed.words.items():
                message = (
                    f"{variable} is {word!r}, which is not a number. Write the number alone, "
                    "or leave the cell empty."
                )
                parsed.faults[index] = Fault(_NOT_A_NUMBER, message, variable)
        parsed.faults |= number_checks.misleading_cells(table, variable, parsed.numbers)

        # They stop the file only if the variable matters.
        if parsed.faults and not self._must_be_faultless(variable):
            _keep_faulty_cells_as_text(parsed, table, variable)
        elif parsed.words and not parsed.faults:
            self._note_measure_in_words(variable, list(parsed.words.values()))

        number_checks.note_doubtful_decimal_point(table, variable, parsed.numbers)
        number_checks.note_likely_codes(table, variable, parsed.numbers, self.survey.ledger)

        readings: dict[int, Cell] = {**parsed.numbers, **parsed.words}
        if parsed.words or parsed.faults:
            sound_rows = sorted(readings.keys() - parsed.faults.keys())
            readings = {index: readings[index] for index in sound_rows}
        return Answers(readings, parsed.faults)

    def _words_are_slips(self, item: Item, parsed: _ParsedCells) -> bool:
        """Whether the words in a column are slips among numbers, rather than answers in words.

        If they are classes, such as "5+", the question is remembered as a choice.
        """
        variable = item.variable
        if item.is_number or variable in self.survey.method.required:
            return True
        if variable in self.survey.method.questions:
            # The design checks the answers to its own questions.
            return False

        words = list(parsed.words.values())
        numbers = list(parsed.numbers.values())
        for value in self.survey.ledger.column(variable):
            if isinstance(value, str):
                words.append(value)
            elif value is not None:
                numbers.append(value)

        if are_classes(words, numbers) or self._are_map_classes(words, numbers):
            self.inferred_items[variable] = Item(variable, "choice")
            return False
        return number_checks.are_mostly_numbers(words, numbers)

    def _are_map_classes(self, words: list[str], numbers: list[float]) -> bool:
        """Whether the answers are classes of a raster, some by number and some by name."""
        population = self.survey.population
        if population.kind != "raster" or not set(numbers) <= set(population.ids):
            return False
        return not any(number_checks.looks_like_quantity(word) for word in words)

    def _must_be_faultless(self, variable: str) -> bool:
        """Whether a bad cell in this column should stop the whole file."""
        survey = self.survey
        if survey.measure:
            return variable in survey.measure or variable in survey.method.questions
        # With no measure named, any column of a sheet may be one. A download has too many others.
        return not self.is_download

    def _note_measure_in_words(self, variable: str, words: list[str]) -> None:
        """Say so the first time that a measure comes in words, unless that is to be expected."""
        survey = self.survey
        if variable not in survey.measure or variable in self.inferred_items:
            return
        # In an accuracy assessment, the answer is the name of a stratum.
        strata = {str(unit.stratum) for unit in survey.units}
        if strata.intersection(words) or survey.ledger.column(variable):
            return
        note(
            f"{variable} is read as an answer in words ({some(unique(words), 3)}). If it is meant "
            f"to be a number, record the numbers or a status with {option('replace', True)}."
        )


def _note_unknown_choices(item: Item, matches: Iterable[Match[Reading]]) -> None:
    names = [name for match in matches for name in sorted(match.one or ())]
    unknown = unique(name for name in names if name not in item.choices)
    if item.choices and unknown:
        note(
            f"The form has no choice {some(unknown)} for {item.variable}. It is recorded as it is."
        )


def _parse_cells(cells: dict[int, Cell], variable: str, notation: Notation) -> _ParsedCells:
    """Sort a column's cells into numbers, words and those that can be neither."""
    numbers: dict[Cell, float] = {}
    words: dict[Cell, str] = {}
    faults: dict[Cell, Fault] = {}
    for cell in set(cells.values()):
        try:
            number = notation.number(cell)
        except AmbiguousNumberError as error:
            faults[cell] = Fault("a number that has two readings", f"{variable} {error}", variable)
            continue
        if number is None:
            words[cell] = str(cell)
        elif not math.isfinite(number):
            message = f"{variable} is {cell}, which is not a number. Correct it."
            faults[cell] = Fault(_NOT_A_NUMBER, message, variable)
        elif number % 1 == 0 and abs(number) < _LARGEST_EXACT_INTEGER:
            numbers[cell] = int(number)
        else:
            numbers[cell] = number
    return _ParsedCells(_by_row(cells, numbers), _by_row(cells, words), _by_row(cells, faults))


def _by_row(cells: dict[int, Cell], readings: dict[Cell, T]) -> dict[int, T]:
    """For each row whose cell has one of these readings, that reading."""
    if not readings:
        return {}
    return {index: readings[cell] for index, cell in cells.items() if cell in readings}


def _keep_faulty_cells_as_text(parsed: _ParsedCells, table: Table, variable: str) -> None:
    """Turn the faults into words, with a note."""
    row_numbers = [table.row_numbers[index] for index in sorted(parsed.faults)]
    note(
        f"{variable} is not a plain number in row {some(row_numbers)} of {table.source}, and is "
        "kept as text there."
    )
    for index in parsed.faults:
        cell = table.columns[variable][index]
        parsed.words[index] = f"{cell:.4%}" if isinstance(cell, Percent) else str(cell)
    parsed.faults.clear()
