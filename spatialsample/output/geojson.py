"""GeoJSON for field apps."""

import json
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

_TEXT = json.JSONEncoder(ensure_ascii=False).encode


def to_geojson(units: gpd.GeoDataFrame, name: str) -> bytes:
    return collection(features(units), name)


def collection(lines: Sequence[str], name: str) -> bytes:
    listed = ",\n".join(lines)
    return (
        f'{{"type": "FeatureCollection", "name": "{name}", "features": [\n{listed}\n]}}\n'.encode()
    )


def features(units: gpd.GeoDataFrame) -> list[str]:
    """By RFC 7946: WGS 84, rings wound by the right-hand rule, and cut at the antimeridian.

    The id is both the feature's and a property, since apps differ in where they look. GDAL
    would be several times slower.
    """
    names = units.columns.drop("geometry")
    columns = [_members(f"{_TEXT(str(name))}: ", units[name]) for name in names]
    own = zip(
        _members("", units["id"]),
        zip(*columns, strict=True),
        _geometries(units.geometry),
        strict=True,
    )
    return [
        f'{{"type": "Feature", "id": {code}, "properties": {{{", ".join(row)}}}, '
        f'"geometry": {shape}}}'
        for code, row, shape in own
    ]


def _members(prefix: str, values: "pd.Series[Any]") -> list[str]:
    kind = values.dtype.kind
    codes, distinct = (values.where(values.abs() < np.inf) if kind == "f" else values).factorize()
    plain = [each.isoformat() for each in distinct] if kind == "M" else distinct.tolist()
    texts = [prefix + text for text in (*map(repr if kind in "iuf" else _TEXT, plain), "null")]
    return [*map(texts.__getitem__, codes.tolist())]


def _geometries(shapes: gpd.GeoSeries) -> list[str]:
    moved = shapely.orient_polygons(shapes.to_crs(4326).to_numpy())
    moved = shapely.transform(moved, lambda xy: xy.round(8))
    texts, (west, _, east, _) = shapely.to_geojson(moved), shapely.bounds(moved).T
    if (astride := (east - west > 180) | (east > 180) | (west < -180)).any():
        options = {"driver": "GeoJSON", "RFC7946": "YES", "COORDINATE_PRECISION": 8}
        gpd.GeoSeries(moved[astride], crs=4326).to_file(file := BytesIO(), layer="cut", **options)
        texts[astride] = [
            _TEXT(each["geometry"]) for each in json.loads(file.getvalue())["features"]
        ]
    return [text or "null" for text in texts]
