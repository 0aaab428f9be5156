"""From the cells of one column to numbers, choices or words."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some
from spatialsample.returns import choices
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.cells import Cell, Percent
from spatialsample.tables.columns import fold
from spatialsample.tables.keys import key
from spatialsample.tables.notation import NO_VALUE, AmbiguousNumberError, Notation
from spatialsample.tables.table import Table

#: Text that stands for a number: one with a unit, a formula with no result, or a formula's error.
_QUANTITY = re.compile(r"[-+<>~]? ?[\d.,]+ ?([a-z]{1,7}\.?|[%?+])|=.+|#.+[!?]", re.IGNORECASE)
_MEASURED = re.compile(
    r"[-+~]? ?[\d.,]+ ?(k?gs?|t|qt?l?|lbs?|ha|ac|m?l|[kcm]?m2?|ft|%|\?)\.?|=.+|#.+[!?]",
    re.IGNORECASE,
)
_GROUPED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_LIKE_A_CODE = re.compile(r"-?(9+[5-9]|([5-8])\2+)|-[1-9]")
_SURELY_CODES = (-9, -99, -999, -9999)
_FAR = 2


@dataclass
class Answers:
    """By position in the table."""

    values: dict[int, Cell] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    #: Those that have a declared code for no value.
    coded: set[int] = field(default_factory=set)


@dataclass
class Reader:
    survey: Survey
    download: bool
    #: Whether its questions are headed by their labels.
    labelled: bool = False
    #: The questions whose kind has shown in their answers.
    learned: dict[str, Item] = field(default_factory=dict)

    def read(self, table: Table, variable: str, *, multiple: bool = False) -> Answers:
        questionnaire, found = self.survey.questionnaire, Answers()
        item = questionnaire.items.get(variable) or Item(variable, "other")
        lookup = choices.lookup_of(item, table.columns[variable], labelled=self.labelled)
        cells = dict[int, Cell]()
        for at, cell in enumerate(table.columns[variable]):
            if cell is not None and variable != NOTES and is_code(cell, questionnaire.missing):
                found.coded.add(at)
            elif cell is not None and (fold(cell) not in NO_VALUE or fold(cell) in lookup):
                cells[at] = cell
        if item.kind == "other" and variable not in (
            *self.survey.auxiliary_columns,
            *self.survey.method.required,
        ):
            seen = [*cells.values(), *self.survey.ledger.column(variable)]
            if multiple or choices.is_multiple(seen, self.download):
                item = self.learned[variable] = Item(variable, "multiple")
        if self.learned.get(variable) is item and variable in self.survey.measure and not multiple:
            note(f"{variable} is read as several choices. If it is one, give the form with --form.")
        if variable == NOTES or item.kind == "text":
            found.values = {at: key(cell) for at, cell in cells.items()}
        elif item.kind in ("choice", "multiple"):
            found.values = _choices(cells, item, lookup)
        else:
            self._numbers_or_words(table, item, cells, found)
        return found

    def _is_needed(self, variable: str) -> bool:
        """Whether a fault in it should stop the file. With no measure named, any may be one."""
        survey = self.survey
        return variable in (*survey.measure, *survey.method.questions) or not survey.measure

    def _numbers_or_words(
        self, table: Table, item: Item, cells: dict[int, Cell], found: Answers
    ) -> None:
        variable, numbers, words = item.variable, dict[int, float](), dict[int, str]()
        # An app writes points. With a decimal comma in it, a spreadsheet has had the column since.
        own = Notation.of(cells.values(), None) if table.has_points else None
        notation = own if own and own.with_point is None else table.notation
        for at, cell in cells.items():
            try:
                if (number := notation.number(cell)) is None:
                    words[at] = str(cell)
                elif math.isfinite(number):
                    numbers[at] = int(number) if number % 1 == 0 and abs(number) < 2**53 else number
                else:
                    found.faults[at] = f"{variable} is {cell}, which is not a number. Correct it."
            except AmbiguousNumberError as error:
                found.faults[at] = f"{variable} {error}"
        if words and self._are_slips(item, [*words.values()], [*numbers.values()]):
            found.faults |= {
                at: f"{variable} is {word!r}, which is not a number. Write the number alone, "
                "or leave the cell empty."
                for at, word in words.items()
            }
        found.faults |= _misleading(table, variable, cells, numbers)
        if found.faults and not (
            self._is_needed(variable) and (self.survey.measure or not self.download)
        ):
            rows = some(table.row_numbers[at] for at in sorted(found.faults))
            note(
                f"{variable} is not a plain number in row {rows} of {table.source}, and is kept as "
                "text there."
            )
            words |= {
                at: f"{cells[at]:.4%}" if isinstance(cells[at], Percent) else str(cells[at])
                for at in found.faults
            }
            found.faults = {}
        elif (
            words
            and not found.faults
            and variable in self.survey.measure
            and variable not in self.learned
            and {str(unit.stratum) for unit in self.survey.units}.isdisjoint(words.values())
            and not self.survey.ledger.column(variable)
        ):
            note(
                f"{variable} is read as an answer in words "
                f"({some(dict.fromkeys(words.values()), 3)}). "
                "If it is meant to be a number, record the numbers or a status with --replace."
            )
        self._note_doubts(table, variable, numbers)
        read: dict[int, Cell] = {**numbers, **words}
        found.values = {at: read[at] for at in sorted(read) if at not in found.faults}

    def _are_slips(self, item: Item, words: list[str], numbers: list[float]) -> bool:
        """Whether the words in a column are slips among numbers, rather than answers in words."""
        survey, variable = self.survey, item.variable
        if item.is_number or variable in survey.method.required:
            return True
        if variable in survey.method.questions:
            return False
        earlier = survey.ledger.column(variable)
        words = [*words, *(cell for cell in earlier if isinstance(cell, str))]
        numbers = [*numbers, *(cell for cell in earlier if isinstance(cell, int | float))]
        population = survey.population
        # On a raster, a class may be given by its number or by a name.
        is_mapped = population.kind == "raster" and set(numbers) <= set(population.ids)
        if choices.are_classes(words, numbers) or (
            is_mapped and not any(map(_QUANTITY.fullmatch, words))
        ):
            self.learned[variable] = Item(variable, "choice")
            return False
        like = sum(bool((_QUANTITY if numbers else _MEASURED).fullmatch(word)) for word in words)
        return 2 * (len(numbers) + like) >= len(numbers) + len(words)

    def _note_doubts(self, table: Table, variable: str, numbers: dict[int, float]) -> None:
        """Say where a number was read in a way that the team may not have meant."""
        grouped = filter(_GROUPED.fullmatch, (str(table.columns[variable][at]) for at in numbers))
        if (first := next(grouped, None)) and table.shown_notation.with_point == ",":
            whole = first.replace(".", "")
            note(
                f"{table.source} has decimal commas, yet {variable} {first} is read with a decimal "
                f"point, as the app writes it. If it means {whole}, use the download as it came."
                if table.has_points
                else f"{table.source} has decimal commas, so {variable} {first} is read as {whole}."
            )
        earlier = [
            own for own in self.survey.ledger.column(variable) if isinstance(own, int | float)
        ]
        if codes := _likely_codes({*numbers.values(), *earlier}).intersection(numbers.values()):
            rows = [table.row_numbers[at] for at, number in numbers.items() if number in codes]
            listed = ",".join(map(str, sorted(codes, reverse=True)))
            note(
                f"{variable} in {count(len(rows), 'row')} ({some(rows)}) looks like a code for no "
                f"value, but is read as a number. If it is one, record again with "
                f"--missing {listed}."
            )


def is_code(cell: Cell, codes: Sequence[str]) -> bool:
    return bool(codes) and re.sub(r"[.,]0{1,2}$", "", fold(key(cell))) in codes


def _likely_codes(numbers: set[float]) -> set[float]:
    """Those that look like codes, and stand far from the rest.

    >>> sorted(_likely_codes({12, 999, 0, 37, -88})), _likely_codes({12, 999, 1450})
    ([-88, 999], set())
    """
    codes = {number for number in numbers if _LIKE_A_CODE.fullmatch(str(number))}
    if not (rest := numbers - codes):
        return codes.intersection(_SURELY_CODES)
    reach, has_negatives = _FAR * max(map(abs, rest)), min(rest) < 0
    return {
        code
        for code in codes
        if code in _SURELY_CODES
        or (abs(code) > reach and len(rest) > 1)
        or (code < 0 and not has_negatives)
    }


def _misleading(
    table: Table, variable: str, cells: dict[int, Cell], numbers: dict[int, float]
) -> dict[int, str]:
    """The numbers that a spreadsheet shows as something other than they are."""
    shares = [at for at in numbers if isinstance(cells[at], Percent) and numbers[at]]
    if shares and any(
        number and not isinstance(cells[at], Percent) for at, number in numbers.items()
    ):
        return {
            at: f"{variable} is formatted as per cent, and so is {numbers[at]:g}, while other rows "
            "have plain numbers. Give the whole column one format, and check its values."
            for at in shares
        }
    if variable in table.merged and numbers:
        return {
            min(numbers): f"{variable} has a cell that is merged over several rows. Unmerge it, "
            "and give each unit its own value."
        }
    return {}


def _choices(cells: dict[int, Cell], item: Item, lookup: dict[str, str]) -> dict[int, Cell]:
    names = {at: choices.chosen(cell, item, lookup) for at, cell in cells.items()}
    unknown = dict.fromkeys(
        name for own in names.values() for name in own if name not in item.choices
    )
    if item.choices and unknown:
        note(
            f"The form has no choice {some(unknown)} for {item.variable}. It is recorded as it is."
        )
    return {
        at: " ".join(own) if item.kind == "multiple" else choices.plain(own[0])
        for at, own in names.items()
    }
