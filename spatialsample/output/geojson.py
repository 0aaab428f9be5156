"""GeoJSON for field apps, by RFC 7946.

That standard asks for WGS 84, for rings wound by the right-hand rule, and for shapes to be cut at
the antimeridian. shapely writes the geometries and `json` the properties, and they are joined
here. GDAL's driver could do it all, but on 10,000 polygons it adds a quarter or more to the time
of a whole command, and so does geopandas. So GDAL gets only the shapes that must be cut.
"""

import json
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

#: Of a degree, which is about a millimetre.
_DECIMALS = 8

_to_json = json.JSONEncoder(ensure_ascii=False).encode


def to_geojson(units: gpd.GeoDataFrame, name: str) -> bytes:
    """A GeoJSON file of the units, as a layer of this name."""
    return collection(features(units), name)


def collection(feature_texts: Sequence[str], name: str) -> bytes:
    """A GeoJSON file of what `features` gave, or of some of it, with one feature on each line."""
    lines = ",\n".join(feature_texts)
    text = f'{{"type": "FeatureCollection", "name": "{name}", "features": [\n{lines}\n]}}\n'
    return text.encode()


def features(units: gpd.GeoDataFrame) -> list[str]:
    """Each unit as the text of a GeoJSON feature.

    The id is both the feature's and a property, since apps differ in where they look.
    """
    column_names = units.columns.drop("geometry")
    property_names = [str(name) for name in column_names]
    columns = [_json_values(units[name]) for name in column_names]
    rows = zip(*columns, strict=True)

    texts = []
    for row, geometry in zip(rows, _geometry_texts(units.geometry), strict=True):
        properties = dict(zip(property_names, row, strict=True))
        texts.append(
            f'{{"type": "Feature", "id": {_to_json(properties["id"])}, '
            f'"properties": {_to_json(properties)}, "geometry": {geometry}}}'
        )
    return texts


def _json_values(column: "pd.Series[Any]") -> list[Any]:
    """A column in types that JSON has: times as text, and None for the missing and the infinite."""
    if pd.api.types.is_float_dtype(column):
        column = column.where(column.abs() < np.inf)
    elif pd.api.types.is_datetime64_any_dtype(column):
        column = column.map(pd.Timestamp.isoformat, na_action="ignore")
    return column.astype(object).where(column.notna(), None).tolist()


def _geometry_texts(shapes: gpd.GeoSeries) -> list[str]:
    """Each shape as the text of a GeoJSON geometry, or "null" if it is missing."""
    geometries = shapely.orient_polygons(shapes.to_crs(4326).to_numpy())
    geometries = shapely.transform(geometries, lambda lonlat: lonlat.round(_DECIMALS))
    texts = shapely.to_geojson(geometries)

    # Across the antimeridian, longitudes either jump from 180 to -180 or run on past it.
    west, _, east, _ = shapely.bounds(geometries).T
    crosses_antimeridian = (east - west > 180) | (east > 180) | (west < -180)
    if crosses_antimeridian.any():
        texts[crosses_antimeridian] = _cut_at_antimeridian(geometries[crosses_antimeridian])
    return [text or "null" for text in texts]


def _cut_at_antimeridian(geometries: NDArray[Any]) -> list[str]:
    """Have GDAL cut these shapes, and give each as the text of a GeoJSON geometry."""
    file = BytesIO()
    gpd.GeoSeries(geometries, crs=4326).to_file(
        file, layer="cut", driver="GeoJSON", RFC7946="YES", COORDINATE_PRECISION=_DECIMALS
    )
    cut_features = json.loads(file.getvalue())["features"]
    return [_to_json(feature["geometry"]) for feature in cut_features]
