"""The selected units as a GeoDataFrame."""

from __future__ import annotations

from collections.abc import Sequence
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
from spatialsample.tables.columns import fold, match_column


def unit_table(survey: Survey) -> gpd.GeoDataFrame:
    """The columns of every sample, then the design's, the returns, and the frame's own."""
    units, population = survey.units, survey.population
    rows = [unit.row for unit in units]
    own = population.take(rows).reset_index(drop=True)
    names = own[population.title_column] if population.title_column else [None] * len(units)
    geometry, lonlat = unit_shapes(survey), population.lonlat[rows]
    if any(unit.shape for unit in units):
        lonlat = ground.to_lonlat(ground.sites(geometry), population.crs)
    columns: dict[str, Any] = {
        "id": [unit.id for unit in units],
        "tag": [unit.tag for unit in units],
        "title": [
            _title(unit, name, survey.method.part_noun)
            for unit, name in zip(units, names, strict=True)
        ],
        "role": [unit.role for unit in units],
        "cluster": pd.Series([unit.cluster for unit in units], dtype="Int64"),
        "stratum": _column([unit.stratum for unit in units]),
        "wave": [unit.wave for unit in units],
        "status": survey.statuses,
        "probability": pd.Series([unit.probability for unit in units], dtype=float),
        "weight": pd.Series([unit.weight for unit in units], dtype=float),
        "lon": lonlat[:, 0],
        "lat": lonlat[:, 1],
        "off_by_m": off_by(survey),
    }
    if UNPLACED in survey.detail_columns:
        columns[UNPLACED] = np.where(population.unplaced[rows], "yes", "no")
    for name in survey.selection.detail_columns:
        columns[name] = _column([unit.details.get(name) for unit in units])
    for name in survey.variables:
        worded = survey.questionnaire.kind(name) in ("text", "choice", "multiple")
        columns[name] = _column(_values(survey, name), worded=worded)
    columns |= {new: own[old] for old, new in frame_column_names(survey).items()}
    return gpd.GeoDataFrame(columns, geometry=geometry)


def fillable_table(survey: Survey, units: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """With an empty column of the right type for all else that a team may have to fill in."""
    units = units.copy()
    for name in survey.measure:
        if survey.questionnaire.kind(name) == "integer" and units[name].isna().all():
            units[name] = units[name].astype("Int64")
    at = len(units.columns) - len(survey.population.columns) - 1
    for name in reversed(
        [name for name in survey.auxiliary_columns if not match_column(name, units.columns)]
    ):
        worded = name == NOTES or name in survey.method.choices
        units.insert(at, name, _column([None] * len(units), worded=worded))
    return units


def frame_column_names(survey: Survey) -> dict[str, str]:
    """What each column of the frame is called beside the sample's own.

    Case does not tell names apart, since it does not in a GeoPackage or a shapefile.
    """
    columns = survey.population.columns
    own = [*UNIT_COLUMNS, *TEAM_COLUMNS, *survey.detail_columns, *survey.variables]
    own += survey.method.questions
    taken, names = set(map(fold, own)), {}
    for column in columns:
        name = column
        while fold(name) in taken or (name != column and name in columns):
            name += "_frame"
        taken.add(fold(name))
        names[column] = name
    return names


def _title(unit: Unit, name: Any, noun: str) -> str:
    if unit.number:
        return f"Point {unit.number}"
    title = ("" if pd.isna(name) else str(name).strip()) or unit.frame_id
    return f"{title}, {noun} {unit.part}" if unit.part else title


def _values(survey: Survey, variable: str) -> list[Cell]:
    """A variable's values. One that a later status overruled is left out."""
    name = match_column(variable, survey.returns.variables)
    overruled = variable in survey.measure
    return [
        None
        if name is None or (overruled and status in ABSENT)
        else survey.returns.value(unit, name)
        for unit, status in zip(survey.units, survey.statuses, strict=True)
    ]


def _column(cells: Sequence[Cell], *, worded: bool = False) -> pd.Series[Any]:
    if worded and all(cell is None for cell in cells):
        return pd.Series(cells, dtype="string")
    if any(isinstance(cell, str) for cell in cells):
        return pd.Series([None if cell is None else str(cell) for cell in cells])
    if worded and all(isinstance(cell, int | None) for cell in cells) and None in cells:
        return pd.Series(cells, dtype="Int64")
    return pd.Series(cells, dtype=float if None in cells else None)
