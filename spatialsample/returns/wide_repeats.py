"""Taking the repeats out of SurveyCTO's wide format, which is its default.

There a question in a repeat has a column of the main table for each row: `age_1`, `age_2`. In a
repeat within a repeat it has both numbers, the outer one first: `age_2_1`. Only the form can tell
these from questions that have such names.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from spatialsample.errors import ReturnsError
from spatialsample.survey.questionnaire import Questionnaire, row_count_variable
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import key
from spatialsample.tables.matching import Lookup, Match
from spatialsample.tables.table import Table

#: JSON and the wide format have no keys for a repeat's rows, so we add these two columns.
ROW_KEY = "__row"
PARENT_KEY = "__parent"

_POSITION_PART = re.compile(r"-(Latitude|Longitude|Altitude|Accuracy)(?=(_\d+)*$)")
_NUMBERED = re.compile(r"(?P<stem>.+)_(?P<number>[1-9]\d*)")

#: Where a row is: the index of its visit, and then its number in each repeat, from the outermost.
_Address = tuple[int, ...]


class _LongColumn(NamedTuple):
    """A column of a repeat's own table."""

    repeat: str
    #: It is empty for the server's count of an inner repeat's rows, which is left out.
    heading: str
    #: For a column of 0 and 1 for one choice: the question.
    ticks_of: str = ""


class _WideColumn(NamedTuple):
    """What a column of the main table holds."""

    column: _LongColumn
    #: The number of its row in each repeat, from the outermost.
    numbers: tuple[int, ...]


def split_wide_table(main: Table, form: Questionnaire) -> tuple[Table, dict[str, Table]]:
    """The main table without the columns of repeats, and a table for each of those by its name."""
    # On our own sheet, which has no KEY, sex_1 is the count of a choice.
    if "KEY" not in main.columns or not form.repeats:
        return main, {}
    wide_columns = _find_wide_columns(main, form)
    if not wide_columns:
        return main, {}

    # A question's own column says all that its tick columns do.
    long_headings = {wide.column.heading for wide in wide_columns.values()}
    cells: dict[str, dict[str, dict[_Address, Cell]]] = {}
    addresses: dict[str, set[_Address]] = {}
    for heading, (column, numbers) in wide_columns.items():
        if not column.heading or (column.ticks_of and column.ticks_of in long_headings):
            continue
        filled = {
            (visit, *numbers): cell
            for visit, cell in enumerate(main.columns[heading])
            if cell is not None
        }
        cells.setdefault(column.repeat, {}).setdefault(column.heading, {}).update(filled)
        if column.ticks_of:
            filled = {address: cell for address, cell in filled.items() if key(cell) != "0"}
        for depth, repeat in enumerate(_nesting(column.repeat, form), 1):
            addresses.setdefault(repeat, set()).update(address[: depth + 1] for address in filled)

    repeats = {
        repeat: _long_table(main, repeat, _with_earlier_rows(rows), cells.get(repeat, {}))
        for repeat, rows in addresses.items()
    }
    columns = {name: column for name, column in main.columns.items() if name not in wide_columns}
    columns[ROW_KEY] = [str((visit,)) for visit in range(len(main.row_numbers))]
    return replace(main, columns=columns), repeats


def _nesting(repeat: str, form: Questionnaire) -> list[str]:
    """The repeats that one is inside, from the outermost, and then itself."""
    return [group for group in form.repeats[repeat] if group in form.repeats]


def _long_columns(form: Questionnaire) -> Iterator[tuple[str, _LongColumn]]:
    """Each column that a repeat may have, under its wide heading without the numbers."""
    for repeat in form.repeats:
        outer_repeats = _nesting(repeat, form)[:-1]
        count_name = row_count_variable(repeat)
        is_question = any(not item.counted for item in form.items_by_name.get(count_name, ()))
        if outer_repeats and not is_question:
            yield count_name, _LongColumn(outer_repeats[-1], "")
        for question in form.questions_in(repeat):
            name = question.name_in_form
            if name is None:
                continue
            yield name, _LongColumn(repeat, name)
            if question.kind == "multiple":
                for choice in question.choices:
                    stem = name + "_" + re.sub(r"\W", "_", choice)
                    yield stem, _LongColumn(repeat, f"{name}/{choice}", ticks_of=name)


def _find_wide_columns(main: Table, form: Questionnaire) -> dict[str, _WideColumn]:
    lookup = Lookup(_long_columns(form))
    main_questions = {item.name_in_form for item in form.items.values() if not item.repeat}

    wide_columns = {}
    for column in main.columns:
        heading = main.repeated.get(column, column)
        readings = Match(tuple(_readings(heading, lookup, form)))
        # Were there a tick column of that name too, the heading would come twice.
        readings = readings.settled_by(lambda reading: not reading.column.ticks_of)
        if readings.is_several or (readings and column in main.repeated):
            raise ReturnsError(
                f"The column {heading} of {main.source} may be more than one of the form's "
                "questions. Export in SurveyCTO's long format, and give its files in one zip."
            )
        if readings.one is not None and heading not in main_questions:
            wide_columns[column] = readings.one
    return wide_columns


def _readings(
    heading: str, lookup: Lookup[_LongColumn], form: Questionnaire
) -> Iterator[_WideColumn]:
    """Every way to read a heading as a question, with a number for each repeat that it is in."""
    position_part = _POSITION_PART.search(heading)
    suffix = position_part[0] if position_part else ""
    stem = _POSITION_PART.sub("", heading)
    numbers: tuple[int, ...] = ()
    while numbered := _NUMBERED.fullmatch(stem):
        stem = numbered["stem"]
        numbers = (int(numbered["number"]), *numbers)
        # Its groups may stand in front.
        columns = lookup.match(stem) or lookup.match(re.split("[-/]", stem)[-1])
        for column in columns.fits:
            if len(_nesting(column.repeat, form)) == len(numbers):
                yield _WideColumn(column._replace(heading=column.heading + suffix), numbers)


def _with_earlier_rows(addresses: set[_Address]) -> list[_Address]:
    """The rows that have answers, and any before them. Blanks after them only fill the width."""
    complete = set(addresses)
    for *parent, number in addresses:
        complete.update((*parent, earlier) for earlier in range(1, number))
    return sorted(complete)


def _long_table(
    main: Table, repeat: str, addresses: list[_Address], cells: dict[str, dict[_Address, Cell]]
) -> Table:
    """A repeat's own table. Each row has the number of the row that it came from."""
    columns = {
        heading: [by_address.get(address) for address in addresses]
        for heading, by_address in cells.items()
    }
    columns[ROW_KEY] = [str(address) for address in addresses]
    columns[PARENT_KEY] = [str(address[:-1]) for address in addresses]
    row_numbers = [main.row_numbers[visit] for visit, *_ in addresses]
    return Table(f"{repeat} of {main.source}", row_numbers, columns, main.delimiter)
