"""Reading the layer or table of a sample that was drawn elsewhere."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from spatialsample.errors import InputError, SpatialSampleWarning
from spatialsample.frame.checks import checked_population
from spatialsample.frame.column_types import as_ids, as_numbers_or_text
from spatialsample.frame.layers import parse_crs, read_layer
from spatialsample.frame.points import PLACE_HEADINGS, coordinate_columns, layer_from_table
from spatialsample.frame.population import Population
from spatialsample.messages.files import require_file
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.tables.columns import match_column
from spatialsample.tables.files import TABLE_SUFFIXES
from spatialsample.tables.table import read_table, table_of


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read it. `adopt` describes each field."""

    id: str | None
    title: str | None
    layer_name: str | None
    crs: object
    x: str | None
    y: str | None
    #: The names of any other columns that it must have, by which its headings are found.
    headings: list[str]


@dataclass(frozen=True)
class SampleLayer:
    #: Its rows with all their columns, in the order of their ids.
    rows: Population
    #: The columns that its points were made of.
    coordinates: list[str]


def read_sample(layer: pd.DataFrame | str | os.PathLike[str], reading: Reading) -> SampleLayer:
    coordinates: list[str] = []
    if isinstance(layer, str | os.PathLike):
        source = Path(layer).name
        features, coordinates = _read_file(Path(layer), reading)
    elif isinstance(layer, pd.DataFrame):
        source = "the layer"
        features, coordinates = _in_memory(layer, reading)
    else:
        raise InputError("Give the sample as a GeoDataFrame, a DataFrame, or the path of a file.")

    id_column = reading.id or match_column("id", map(str, features.columns))
    with warnings.catch_warnings(action="ignore", category=SpatialSampleWarning):
        # Those notes speak of a frame to draw from.
        rows = checked_population(
            features, source=source, id=id_column, title=reading.title, keep_empty=True
        )
    if id_column is None:
        note(
            f"The rows of {source} are numbered from 1. Name any column of ids with {option('id')}."
        )
    if rows.unplaced.any() and not rows.unplaced.all():
        ids = rows.ids_where(rows.unplaced)
        note(f"{source} has no place for {count(len(ids), 'unit')} ({some(ids)}).")
    if reading.title is None:
        rows.title_column = None
    return SampleLayer(rows, coordinates)


def _read_file(path: Path, reading: Reading) -> tuple[pd.DataFrame, list[str]]:
    if path.suffix.lower() not in TABLE_SUFFIXES:
        options: dict[str, Any] = {"crs": reading.crs, "x": reading.x, "y": reading.y}
        return read_layer(path, id=reading.id, layer=reading.layer_name, **options), []

    require_file(path)
    headings = [*reading.headings, reading.id or "id", *PLACE_HEADINGS]
    remedy = f"Choose one with {option('layer_name')}."
    table = read_table(path, headings, reading.layer_name, None, remedy)
    id_column = match_column(reading.id or "id", table.columns)
    if reading.crs is not None:
        features = layer_from_table(
            table, id=id_column, x=reading.x, y=reading.y, allow_blanks=True
        )
        return features.set_crs(parse_crs(reading.crs)), coordinate_columns(
            table, reading.x, reading.y
        )

    _note_unused_places(list(table.columns), path.name, reading)
    columns = {}
    for name in table.columns:
        columns[name] = (
            as_ids(table, name) if name == id_column else as_numbers_or_text(table, name)
        )
    return pd.DataFrame(columns), []


def _in_memory(layer: pd.DataFrame, reading: Reading) -> tuple[pd.DataFrame, list[str]]:
    if isinstance(layer, gpd.GeoDataFrame) and layer.active_geometry_name in layer:
        if reading.crs is not None:
            layer = layer.set_crs(parse_crs(reading.crs), allow_override=True)
        return layer, []
    if reading.crs is None:
        _note_unused_places([str(name) for name in layer.columns], "the table", reading)
        return layer, []
    table = table_of(layer, "the table")
    places = layer_from_table(table, id=None, x=reading.x, y=reading.y, allow_blanks=True)
    features = gpd.GeoDataFrame(layer, geometry=places.geometry.array, crs=parse_crs(reading.crs))
    return features, coordinate_columns(table, reading.x, reading.y)


def _note_unused_places(headings: list[str], source: str, reading: Reading) -> None:
    """Coordinates mean nothing without their system, and that is never guessed."""
    remedy = f"name their system, such as {option('crs', 'EPSG:4326')} for longitude and latitude"
    if reading.x or reading.y:
        raise InputError(f"To place the units of {source} by their coordinates, {remedy}.")
    # An x may be any variable.
    if any(match_column(heading, headings) for heading in PLACE_HEADINGS if heading != "x"):
        note(f"{source} is taken as a list with no places. To use its coordinates, {remedy}.")
