"""Reading a plain table as the rows of a repeat: people, say, each with their household's id.

It is given the shape of a download, with a main table of just the units, and is read as one.
"""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from spatialsample.errors import ReturnsError
from spatialsample.messages.faults import RowFault, fault_lines
from spatialsample.messages.options import option
from spatialsample.returns.main_table import expected_headings, identifier_columns
from spatialsample.returns.matching import Matcher, NoMatchError
from spatialsample.returns.rows import Batch, read_rows
from spatialsample.returns.sources import ReturnedTables, read_tables
from spatialsample.returns.wide_repeats import PARENT_KEY, ROW_KEY
from spatialsample.survey import row_variables
from spatialsample.survey.parameters import refusal
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import match_column
from spatialsample.tables.keys import fold
from spatialsample.tables.table import Table


def read_plain_rows(returns: pd.DataFrame | Path, repeat: str, survey: Survey) -> Batch:
    """A row for each unit that the table names, with all that unit's rows of the repeat."""
    repeat = _repeat_name(repeat, survey)
    tables = read_tables(returns, expected_headings(survey), survey)
    table = tables.main
    if tables.repeats:
        raise ReturnsError(f"{table.source} has its own repeats. Leave out {option('of')}.")
    headings = _identifier_headings(table, survey)
    unit_ids = _unit_ids(table, headings, survey)

    first_rows: dict[Cell, int] = {}
    for unit_id, number in zip(unit_ids, table.row_numbers, strict=True):
        first_rows.setdefault(unit_id, number)
    unit_columns = {"id": list(first_rows), ROW_KEY: list(first_rows)}
    units = Table(table.source, list(first_rows.values()), unit_columns)
    answers = {name: cells for name, cells in table.columns.items() if name not in headings}
    rows = replace(table, columns={**answers, PARENT_KEY: unit_ids})
    batch = read_rows(ReturnedTables(units, {repeat: rows}, is_plain=True), survey)

    # A unit's rows are replaced whole, since nothing says which new row is which old one.
    earlier_variables = _variables_of(repeat, survey)
    for row in batch.rows:
        row.values = dict.fromkeys(earlier_variables) | row.values
        # Rows show that the unit was observed, whatever else is still to come.
        row.has_missing_code = not survey.method.required
    return batch


def _repeat_name(name: str, survey: Survey) -> str:
    if not isinstance(name, str) or not name.strip() or row_variables.holds_rows(name):
        raise refusal("of", name, "a name for what each row is, such as person")
    return match_column(name, survey.questionnaire.repeats) or name.strip()


def _identifier_headings(table: Table, survey: Survey) -> dict[str, str]:
    """By its heading in the table, the survey's name for each column that names the unit."""
    headings = {}
    for identifier in identifier_columns(survey):
        for heading in table.columns:
            if fold(heading) == fold(identifier):
                headings[heading] = identifier
    if not headings:
        raise ReturnsError(
            f"No column of {table.source} says which unit a row belongs to. Head one "
            f"{' or '.join(identifier_columns(survey))}."
        )
    return headings


def _unit_ids(table: Table, headings: dict[str, str], survey: Survey) -> list[Cell]:
    """The id of each row's unit. A row that names none for certain refuses the table."""
    matcher = Matcher(survey.known_units.values(), survey.population)
    unit_ids: list[Cell] = []
    faults = []
    for index, number in enumerate(table.row_numbers):
        identifiers = {name: table.columns[heading][index] for heading, name in headings.items()}
        try:
            unit_ids.append(str(matcher.find_named_unit(identifiers).id))
        except NoMatchError as error:
            faults.append(RowFault(number, error.fault))
    if faults:
        opening = f"Nothing was recorded, because some rows of {table.source} belong to no unit:"
        raise ReturnsError("\n  ".join([opening, *fault_lines(faults)]))
    return unit_ids


def _variables_of(repeat: str, survey: Survey) -> list[str]:
    """Those on record that hold a repeat's rows, or sums over them."""
    items = survey.questionnaire.items
    sums = [name for name in survey.ledger.variables if name in items]
    sums = [name for name in sums if items[name].repeat == repeat]
    rows = [name for name in survey.ledger.row_variables if row_variables.repeat_of(name) == repeat]
    return sums + rows
