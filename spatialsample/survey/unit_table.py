"""The selected units as a GeoDataFrame."""

from __future__ import annotations

from collections.abc import Sequence
from types import NoneType
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialsample.frame import ground
from spatialsample.survey.ledger import ABSENT
from spatialsample.survey.positions import off_by, unit_shapes
from spatialsample.survey.selection import TEAM_COLUMNS, UNIT_COLUMNS, UNPLACED, Unit
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import match_column
from spatialsample.tables.keys import fold


def unit_table(survey: Survey) -> gpd.GeoDataFrame:
    """The columns that every sample has, then the design's, the returns, and the frame's."""
    units = survey.units
    rows = [unit.row for unit in units]
    in_frame = survey.population.take(rows).reset_index(drop=True)
    geometry = unit_shapes(survey)

    columns = _usual_columns(survey, in_frame, geometry)
    if UNPLACED in survey.detail_columns:
        columns[UNPLACED] = np.where(survey.population.unplaced[rows], "yes", "no")
    for name in survey.selection.detail_columns:
        columns[name] = _column([unit.details.get(name) for unit in units])
    absent = [position for position, status in enumerate(survey.statuses) if status in ABSENT]
    for name in survey.variables:
        is_words = survey.questionnaire.kind(name) in ("text", "choice", "multiple")
        # The reference may be given in numbers too.
        is_words = is_words and not survey.questionnaire.items[name].is_reference
        columns[name] = _column(_values(survey, name, absent), is_words=is_words)
    for name_in_frame, name in frame_column_names(survey).items():
        columns[name] = in_frame[name_in_frame]
    return gpd.GeoDataFrame(columns, geometry=geometry)


def fillable_table(survey: Survey, units: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The table with an empty column, of the right type, for all that a team may fill in."""
    units = ready_for_classes(survey, units)
    for name in survey.measure:
        if survey.questionnaire.kind(name) == "integer" and units[name].isna().all():
            units[name] = units[name].astype("Int64")

    # They go after the returns: before the frame's columns and the geometry.
    position = len(units.columns) - len(survey.population.columns) - 1
    for name in survey.auxiliary_columns:
        if not match_column(name, units.columns):
            is_words = name == NOTES or name in survey.method.choices
            units.insert(position, name, _column([None] * len(units), is_words=is_words))
            position += 1
    return units


def ready_for_classes(survey: Survey, units: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A copy in which the reference, while it is empty, has a type that its classes fit."""
    units = units.copy()
    for name, question in survey.questionnaire.items.items():
        if question.is_reference and units[name].isna().all():
            are_numbers = all(choice.isdecimal() for choice in question.choices)
            units[name] = pd.Series(index=units.index, dtype="Int64" if are_numbers else "string")
    return units


def frame_column_names(survey: Survey) -> dict[str, str]:
    """What each column of the frame is called in the table: with `_frame`, if its name is taken.

    Case does not tell names apart, since it does not in a GeoPackage or a shapefile.
    """
    frame_columns = survey.population.columns
    survey_columns = [
        *UNIT_COLUMNS,
        *TEAM_COLUMNS,
        *survey.detail_columns,
        *survey.variables,
        *survey.method.questions,
    ]
    taken = {fold(name) for name in survey_columns}
    names = {}
    for column in frame_columns:
        name = column
        while fold(name) in taken or (name != column and name in frame_columns):
            name += "_frame"
        taken.add(fold(name))
        names[column] = name
    return names


def _usual_columns(
    survey: Survey, in_frame: gpd.GeoDataFrame, geometry: gpd.GeoSeries
) -> dict[str, Any]:
    """The `UNIT_COLUMNS`. `in_frame` has each unit's row of the frame."""
    units = survey.units
    population = survey.population
    if any(unit.shape for unit in units):
        lon, lat = ground.to_lonlat(ground.sites(geometry), population.crs).T
    else:
        lon, lat = population.lonlat[[unit.row for unit in units]].T
    names = in_frame[population.title_column] if population.title_column else [None] * len(units)
    part_noun = survey.method.part_noun
    return {
        "id": [unit.id for unit in units],
        "tag": [unit.tag for unit in units],
        "title": [_title(unit, name, part_noun) for unit, name in zip(units, names, strict=True)],
        "role": [unit.role for unit in units],
        "cluster": pd.Series([unit.cluster for unit in units], dtype="Int64"),
        "stratum": _column([unit.stratum for unit in units]),
        "wave": [unit.wave for unit in units],
        "status": survey.statuses,
        "probability": pd.Series([unit.probability for unit in units], dtype=float),
        "weight": pd.Series([unit.weight for unit in units], dtype=float),
        "lon": lon,
        "lat": lat,
        "off_by_m": off_by(survey),
    }


def _title(unit: Unit, name_in_frame: Any, part_noun: str) -> str:
    """Such as "Pale", "Pale, plot 2" or "Point 7"."""
    if unit.number:
        return f"Point {unit.id}"
    name = "" if pd.isna(name_in_frame) else str(name_in_frame).strip()
    title = name or unit.frame_id
    return f"{title}, {part_noun} {unit.part}" if unit.part else title


def _values(survey: Survey, variable: str, absent: list[int]) -> list[Cell]:
    """Each unit's value. A measure is blank at the `absent` units, whose status overrules it."""
    name = match_column(variable, survey.returns.variables)
    if name is None:
        return [None] * len(survey.units)
    values = survey.cells(name)
    if variable in survey.measure:
        for position in absent:
            values[position] = None
    return values


def _column(cells: Sequence[Cell], *, is_words: bool = False) -> pd.Series[Any]:
    """Cells as a column of one type. `is_words` says that the question takes words or codes."""
    types = set(map(type, cells))
    has_blanks = NoneType in types
    types.discard(NoneType)
    if is_words and not types:
        return pd.Series(cells, dtype="string")
    if types == {str} or not (has_blanks or str in types):
        return pd.Series(cells)
    if str in types:
        return pd.Series([None if cell is None else str(cell) for cell in cells])
    if is_words and types == {int}:
        # The code 3 must not turn into 3.0.
        return pd.Series(cells, dtype="Int64")
    return pd.Series(cells, dtype=float)
