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
    columns = [_property_texts(str(name), units[name]) for name in units.columns.drop("geometry")]
    rows = zip(*columns, strict=True)
    unit_ids = _json_values(units["id"])

    texts = []
    for unit_id, row, geometry in zip(unit_ids, rows, _geometry_texts(units.geometry), strict=True):
        properties = ", ".join(row)
        texts.append(
            f'{{"type": "Feature", "id": {_to_json(unit_id)}, '
            f'"properties": {{{properties}}}, "geometry": {geometry}}}'
        )
    return texts


def _property_texts(name: str, column: "pd.Series[Any]") -> list[str]:
    """Each unit's `"name": value`."""
    label = f"{_to_json(name)}: "
    if not (pd.api.types.is_numeric_dtype(column) or pd.api.types.is_string_dtype(column)):
        # It may hold lists, or equal values of different types, such as 1 and True.
        return [label + _to_json(value) for value in _json_values(column)]

    # For speed, each distinct value is written once.
    codes, distinct = column.factorize(use_na_sentinel=False)
    texts = [label + text for text in _json_texts(_json_values(pd.Series(distinct)))]
    return list(np.array(texts, dtype=object)[codes].tolist())


def _json_texts(values: list[Any]) -> list[str]:
    """The JSON of each number or text. One call for all is several times quicker than one each."""
    if not values:
        return []
    # JSON escapes any line break inside a text, so only the separators are left.
    array_text = json.dumps(values, ensure_ascii=False, separators=("\n", ": "))
    return array_text[1:-1].split("\n")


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
