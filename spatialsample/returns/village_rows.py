"""Rows that speak for a whole village, and not for one of its households or fields.

A village's count of households comes on the row or form of each household. To settle or correct
it, the user records one row with the village's id and the count. That row stands for all the
village's units that have a count.
"""

import dataclasses
from collections import Counter

from spatialsample.returns.matching import Matcher, NoMatchError
from spatialsample.returns.rows import Batch, Row
from spatialsample.survey.selection import Unit
from spatialsample.survey.survey import NOTES, Survey


def spread_village_rows(batch: Batch, survey: Survey) -> Batch:
    """The batch with each village's row replaced by a row for each of the units it speaks for."""
    column = survey.method.village_count
    if column is None:
        return batch
    count_rows = [row for row in batch.rows if _has_only_a_count(row, column)]
    if not count_rows:
        return batch

    # Several rows that name one village are its households, in turn.
    rows_by_name = Counter(tuple(row.identifiers.values()) for row in batch.rows)
    matcher = Matcher(survey.known_units.values(), survey.population)
    replacements: dict[Row, list[Row]] = {}
    for row in count_rows:
        if rows_by_name[tuple(row.identifiers.values())] > 1:
            continue
        units = _units_of(row, matcher, survey)
        counted = [unit for unit in units if column in survey.ledger.of(unit)]
        if counted:
            replacements[row] = [_row_for(unit, row) for unit in counted]

    rows = []
    for row in batch.rows:
        rows += replacements.get(row, [row])
    return dataclasses.replace(batch, rows=rows)


def _has_only_a_count(row: Row, column: str) -> bool:
    is_typed = row.metadata is None
    return is_typed and not row.faults and row.values.keys() - {NOTES} == {column}


def _units_of(row: Row, matcher: Matcher, survey: Survey) -> list[Unit]:
    """The units of the village that a row names. There are none if it names one unit of it."""
    try:
        village_id = matcher.find_village(row.identifiers)
    except NoMatchError:
        return []
    if village_id is None:
        return []
    return [unit for unit in survey.known_units.values() if unit.frame_id == village_id]


def _row_for(unit: Unit, village_row: Row) -> Row:
    return Row(village_row.number, {"id": unit.id}, dict(village_row.values))
