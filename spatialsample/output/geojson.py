"""GeoJSON for field apps."""

from io import BytesIO

import geopandas as gpd
import pyogrio

_FEATURE_ID = "spatialsample_feature_id"


def to_geojson(units: gpd.GeoDataFrame, name: str) -> bytes:
    """RFC 7946: WGS 84, rings wound by the right-hand rule, and cut at the antimeridian.

    The id is both the feature's and a property, since apps differ in where they look.
    """
    file = BytesIO()
    pyogrio.write_dataframe(
        units.assign(**{_FEATURE_ID: units["id"]}).to_crs(4326),
        file,
        driver="GeoJSON",
        layer=name,
        # Left to itself, GDAL turns a name such as "[1]" into a JSON array.
        layer_options={
            "RFC7946": "YES",
            "ID_FIELD": _FEATURE_ID,
            "AUTODETECT_JSON_STRINGS": "NO",
            "COORDINATE_PRECISION": "8",
        },
    )
    return file.getvalue()
