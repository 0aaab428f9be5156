"""Reading a GIS layer that a team has filled in, with QField, Mergin Maps or QGIS.

Such a layer is usually one that we exported. It is turned into a table of returns like any other.
What the file format or our export added is left out, and a point that the team moved becomes
the position of the visit.
"""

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
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import short_names
from spatialsample.tables.keys import fold, key
from spatialsample.tables.table import Table, cells_of, read_table, table_of

#: The columns that the file formats themselves add.
_FORMAT_COLUMNS = {
    *("fid", "spatialsample_fid", "timestamp", "begin", "end", "altitudemode", "tessellate"),
    *("extrude", "visibility", "draworder", "icon", "snippet"),
}
#: A point that is nearer than this to where we put it has not been moved.
_UNMOVED_METRES = 0.1
#: About a centimetre.
_DEGREE_DECIMALS = 7


def read_filled_layer(path: Path, survey: Survey) -> Table:
    """Read a layer's attributes, and the positions of its points, as a table of returns."""
    suffix = path.suffix.lower()
    if suffix == ".gpx":
        # A waypoint has no place for answers. Its name is the unit's tag.
        waypoints = read_gis(path, "waypoints", None)
        return table_of(waypoints[["name"]].rename(columns={"name": "tag"}), path.name)

    layer = read_gis(path, None, None)
    if suffix == ".kml":
        # Readers take the id of the placemark, and put ours after it.
        layer = layer.drop(columns=["id", "id2", "Name", "description"], errors="ignore")
    if suffix in (".shp", ".zip"):
        layer = layer.rename(columns=_full_column_names(path, survey))

    survey_columns = {*survey.variables, survey.id_column}
    columns = [
        name for name in layer if name in survey_columns or fold(name) not in _FORMAT_COLUMNS
    ]
    table = table_of(layer[columns], path.name, strict=False)
    table = _drop_frame_columns(table, survey)
    return with_point_positions(table, layer.geometry)


def _full_column_names(path: Path, survey: Survey) -> dict[str, str]:
    """The full name of each column that a shapefile cut short, by its short name."""
    # Our export writes a list of them beside the shapefile.
    list_path = path.with_name(f"{path.stem}-columns.csv")
    if list_path.exists():
        columns = read_table(list_path, ["shapefile"]).columns
        short = [str(cell).removeprefix("'") for cell in columns.get("shapefile", ())]
        full = [str(cell).removeprefix("'") for cell in columns.get("column", ())]
        return dict(zip(short, full, strict=False))

    # Without the list, cut the names again as an export would.
    exported = fillable_table(survey, unit_table(survey))
    shortened = short_names([*TEAM_COLUMNS, *exported.columns])
    return {short_name: full_name for full_name, short_name in shortened.items()}


def _drop_frame_columns(table: Table, survey: Survey) -> Table:
    """In a copy of the sample, leave out the frame's own columns, which are no returns."""
    is_copy_of_sample = "probability" in table.columns and "tag" in table.columns
    if not is_copy_of_sample:
        return table

    name_in_frame = {
        heading: name
        for name, heading in frame_column_names(survey).items()
        if heading in table.columns
    }
    if edited := _edited_frame_columns(table, name_in_frame, survey):
        note(
            f"{some(edited)} was changed in {table.source}, but is a column of the frame, and was "
            "left out. Put the teams' values in a column of another name."
        )
    columns = {name: cells for name, cells in table.columns.items() if name not in name_in_frame}
    return replace(table, columns=columns)


def _edited_frame_columns(table: Table, name_in_frame: dict[str, str], survey: Survey) -> list[str]:
    """The headings of the frame's numeric columns in which the team has changed a value."""
    frame_row_by_tag = {unit.tag: unit.row for unit in survey.units}
    tags = table.columns["tag"]
    indices = [index for index, tag in enumerate(tags) if tag in frame_row_by_tag]
    frame = survey.population.take([frame_row_by_tag[str(tags[index])] for index in indices])

    edited = []
    for heading, name in name_in_frame.items():
        is_numeric = frame[name].dtype.kind in "iuf"
        if not is_numeric:
            continue
        returned_cells = [table.columns[heading][index] for index in indices]
        if any(map(_differ, returned_cells, cells_of(frame[name]))):
            edited.append(heading)
    return edited


def _differ(first: Cell, second: Cell) -> bool:
    if isinstance(first, int | float) and isinstance(second, int | float):
        return not np.isclose(first, second)
    return key(first) != key(second)


def with_point_positions(table: Table, shapes: gpd.GeoSeries) -> Table:
    """The table with a layer's points as the positions of its visits.

    A point that is still where we put it is no position. A table that has positions keeps them.
    """
    has_positions = any(cell is not None for cell in table.columns.get(GPS_LON, ()))
    is_point = (shapes.geom_type.isin(["Point", "MultiPoint"]) & ~shapes.is_empty).to_numpy()
    if has_positions or shapes.crs is None or not is_point.any():
        return table

    centres = shapely.centroid(shapes.to_numpy()[is_point])
    coordinates = shapely.get_coordinates(centres)
    lonlat = np.full((len(shapes), 2), np.nan)
    lonlat[is_point] = ground.to_lonlat(coordinates, shapes.crs).round(_DEGREE_DECIMALS)

    # Our export has each unit's place in the columns lon and lat.
    is_our_export = {"lon", "lat", "role"} <= table.columns.keys()
    if is_our_export:
        exported = pd.DataFrame(table.columns)[["lon", "lat"]]
        exported_lonlat = exported.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
        is_unmoved = ground.geodesic(lonlat, exported_lonlat) < _UNMOVED_METRES
        lonlat[is_unmoved] = np.nan

    longitudes, latitudes = lonlat.T
    positions = {GPS_LON: cells_of(pd.Series(longitudes)), GPS_LAT: cells_of(pd.Series(latitudes))}
    return replace(table, columns=table.columns | positions)
