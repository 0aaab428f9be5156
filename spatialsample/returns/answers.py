"""Reading the cells of one column of returns as numbers, choices or words.

The questionnaire gives a column's type if it can. Otherwise the type is judged from the column's
cells, together with the values already on record. A word among numbers, such as "12 kg", is
then a slip to be corrected, while a column of words is an answer in words.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from spatialsample.messages.faults import Fault
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some, unique
from spatialsample.returns import choices, number_checks
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.cells import Cell, Percent
from spatialsample.tables.keys import fold, key
from spatialsample.tables.notation import NO_VALUE, AmbiguousNumberError, Notation
from spatialsample.tables.table import Table

Reading = TypeVar("Reading")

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
    #: Whether a field app wrote the file.
    is_download: bool
    #: Whether its questions are headed by their labels, and not by their names.
    has_labels: bool = False
    #: The questions whose type has shown in their answers, by variable.
    inferred_items: dict[str, Item] = field(default_factory=dict)

    def read(self, table: Table, variable: str, *, is_multiple: bool = False) -> Answers:
        """Read one column. `is_multiple` says that it is known to hold lists of choices."""
        questionnaire = self.survey.questionnaire
        item = questionnaire.items.get(variable) or Item(variable, "other")
        column = table.columns[variable]
        # Thousands of rows have a few different answers, so each of those is looked at only once.
        distinct = set(column) - {None}
        spellings = choices.choice_spellings(item, distinct, has_labels=self.has_labels)

        # Set aside the blanks, however they are written. "NA" may also be a real choice.
        codes = set()
        if variable != NOTES:
            codes = {cell for cell in distinct if is_missing_code(cell, questionnaire.missing)}
        no_values = NO_VALUE - spellings.keys()
        filled = {cell for cell in distinct - codes if fold(cell) not in no_values}
        cells = {index: cell for index, cell in enumerate(column) if cell in filled}
        coded_missing = set()
        if codes:
            coded_missing = {index for index, cell in enumerate(column) if cell in codes}

        if item.kind == "other":
            item = self._infer_multiple_choice(item, cells, is_known=is_multiple)

        if variable == NOTES or item.kind == "text":
            answers = Answers({index: key(cell) for index, cell in cells.items()})
        elif item.kind in ("choice", "multiple"):
            answers = Answers(choices.read_choices(cells, item, spellings))
        else:
            answers = self._read_numbers_or_words(table, item, cells)
        answers.coded_missing = coded_missing
        return answers

    def _infer_multiple_choice(self, item: Item, cells: dict[int, Cell], *, is_known: bool) -> Item:
        """A question of unknown type as multiple choice, if it is that, and else as it was."""
        survey = self.survey
        variable = item.variable
        if variable in survey.auxiliary_columns or variable in survey.method.required:
            return item

        if not is_known:
            all_answers = {*cells.values(), *survey.ledger.column(variable)}
            if not choices.look_like_lists(all_answers, is_download=self.is_download):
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

        if choices.are_classes(words, numbers) or self._are_map_classes(words, numbers):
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


def _by_row(cells: dict[int, Cell], readings: dict[Cell, Reading]) -> dict[int, Reading]:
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
