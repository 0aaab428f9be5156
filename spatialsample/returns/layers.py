"""A layer that a team has filled in, with QField, Mergin Maps or QGIS."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialsample.frame import ground
from spatialsample.frame.gis import read_gis
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.survey.ledger import GPS_LAT, GPS_LON
from spatialsample.survey.selection import TEAM_COLUMNS
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import fillable_table, frame_column_names, unit_table
from spatialsample.tables.columns import fold, short_names
from spatialsample.tables.keys import key
from spatialsample.tables.table import Table, cells_of, read_table, table_of

#: What the formats themselves add.
_OF_THE_FORMAT = {
    *("fid", "spatialsample_fid", "timestamp", "begin", "end", "altitudemode", "tessellate"),
    *("extrude", "visibility", "draworder", "icon", "snippet"),
}
_SAME_PLACE = 0.1


def read_filled_layer(path: Path, survey: Survey) -> Table:
    layer = read_gis(path, "waypoints" if path.suffix.lower() == ".gpx" else None, None)
    if path.suffix.lower() == ".gpx":
        return table_of(layer[["name"]].rename(columns={"name": "tag"}), path.name)
    if path.suffix.lower() == ".kml":
        # Readers take the id of the placemark, and put ours after it.
        layer = layer.drop(columns=["id", "id2", "Name", "description"], errors="ignore")
    layer = layer.rename(columns=_whole_names(path, survey))
    kept = {*survey.variables, survey.id_column}
    own = [name for name in layer if name in kept or fold(name) not in _OF_THE_FORMAT]
    table = table_of(layer[own], path.name, strict=False)
    return with_points(_without_the_frames(table, survey), layer.geometry)


def _whole_names(path: Path, survey: Survey) -> dict[str, str]:
    """The columns that a shapefile cut short, from the list that we write beside it if possible."""
    if path.suffix.lower() not in (".shp", ".zip"):
        return {}
    if (listed := path.with_name(f"{path.stem}-columns.csv")).exists():
        columns = read_table(listed, ["shapefile"]).columns
        pairs = zip(columns.get("shapefile", ()), columns.get("column", ()), strict=False)
        return {str(short).removeprefix("'"): str(name).removeprefix("'") for short, name in pairs}
    names = [*TEAM_COLUMNS, *fillable_table(survey, unit_table(survey)).columns]
    return {short: name for name, short in short_names(names).items()}


def _without_the_frames(table: Table, survey: Survey) -> Table:
    """In a copy of the sample, the frame's own columns are no returns."""
    if "probability" not in table.columns or "tag" not in table.columns:
        return table
    population, rows = survey.population, {unit.tag: unit.row for unit in survey.units}
    tagged = [at for at, tag in enumerate(table.columns["tag"]) if tag in rows]
    source = population.take([rows[str(table.columns["tag"][at])] for at in tagged])
    names = {new: old for old, new in frame_column_names(survey).items() if new in table.columns}
    if changed := [
        new
        for new, old in names.items()
        if source[old].dtype.kind in "iuf"
        and any(
            _differs(table.columns[new][at], cell)
            for at, cell in zip(tagged, cells_of(source[old]), strict=True)
        )
    ]:
        note(
            f"{some(changed)} was changed in {table.source}, but is a column of the frame, and was "
            "left out. Put the teams' values in a column of another name."
        )
    return replace(table, columns={k: v for k, v in table.columns.items() if k not in names})


def _differs(a: object, b: object) -> bool:
    if isinstance(a, int | float) and isinstance(b, int | float):
        return not np.isclose(a, b)
    return key(a) != key(b)


def with_points(table: Table, shapes: gpd.GeoSeries) -> Table:
    """A layer's points are where the team stood, unless they are still where we put them."""
    has_own = any(cell is not None for cell in table.columns.get(GPS_LON, ()))
    points = (shapes.geom_type.isin(["Point", "MultiPoint"]) & ~shapes.is_empty).to_numpy()
    if has_own or shapes.crs is None or not points.any():
        return table
    lonlat = np.full((len(shapes), 2), np.nan)
    sites = shapely.get_coordinates(shapely.centroid(shapes.to_numpy()[points]))
    lonlat[points] = ground.to_lonlat(sites, shapes.crs).round(7)
    if {"lon", "lat", "role"} <= set(table.columns):
        ours = pd.DataFrame(table.columns)[["lon", "lat"]].apply(pd.to_numeric, errors="coerce")
        lonlat[ground.geodesic(lonlat, ours.to_numpy(dtype=float)) < _SAME_PLACE] = np.nan
    columns = {
        name: cells_of(pd.Series(own))
        for name, own in zip((GPS_LON, GPS_LAT), lonlat.T, strict=True)
    }
    return replace(table, columns=table.columns | columns)
