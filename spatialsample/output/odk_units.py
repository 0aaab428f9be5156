"""The file from which a team picks its unit in an ODK form: a map if possible, or else a list."""

from dataclasses import dataclass

import geopandas as gpd
import shapely

from spatialsample.output.geojson import to_geojson


@dataclass(frozen=True)
class UnitPicker:
    """The form's attachment that holds the units, and how the form shows it."""

    #: What the form's expressions call it: its file's name, without the extension.
    name: str
    file_name: str
    content: bytes
    #: The attachment's column that holds a unit's id.
    id_column: str
    #: XLSForm's `appearance` and `hint` for the question.
    appearance: str
    hint: str


def unit_picker(units: gpd.GeoDataFrame, name: str) -> UnitPicker:
    """A map of the units; or a list if any has no place, since a map would hide that one."""
    if units.geometry.notna().all():
        return UnitPicker(
            name=name,
            file_name=f"{name}.geojson",
            content=_units_geojson(units),
            id_column="id",
            appearance="map",
            hint="Pick the unit on the map.",
        )
    return UnitPicker(
        name=name,
        file_name=f"{name}.csv",
        content=_units_csv(units),
        id_column="name",
        appearance="autocomplete",
        hint="Pick the unit from the list.",
    )


def _units_csv(units: gpd.GeoDataFrame) -> bytes:
    """The units as choices. ODK shows a choice's `label`, and submits its `name`."""
    labels = units["title"] + " (" + units["tag"] + ")"
    table = units.drop(columns=["geometry", "name", "label"], errors="ignore")
    table = table.assign(name=units["id"], label=labels)
    return str(table.to_csv(index=False)).encode()


def _units_geojson(units: gpd.GeoDataFrame) -> bytes:
    """The units with a single shape each, since ODK Collect reads no multi-geometry."""
    largest_parts = units.geometry.map(_largest_part)
    layer = units.set_geometry(largest_parts, crs=units.crs).to_crs(4326)

    # GeoJSON cuts a polygon in two at the antimeridian, so there a point must do.
    bounds = layer.bounds
    would_be_cut = bounds["maxx"] - bounds["minx"] > 180
    points = gpd.points_from_xy(layer["lon"][would_be_cut], layer["lat"][would_be_cut])
    layer.loc[would_be_cut, "geometry"] = points
    return to_geojson(layer, "units")


def _largest_part(shape: shapely.Geometry) -> shapely.Geometry:
    return max(shapely.get_parts(shape), key=shapely.area)
