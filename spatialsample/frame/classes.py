"""A raster of classes as a frame: one row for each class, and a small picture."""

import base64
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pyogrio
import pyproj
import shapely
from PIL import Image
from rasterio import warp
from rasterio.transform import Affine

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.census import Census, census, continuous
from spatialsample.frame.population import CLASS, CLASS_NAME
from spatialsample.frame.raster import Pixels, Raster, opened, transformed

_PICTURE_SIDE = 1400
#: With more values than this, and no legend, it is a measurement.
_MOST_UNNAMED = 100
#: Paul Tol's light and muted colours, for classes that have none.
_COLOURS = (
    *("#77AADD", "#EEDD88", "#44BB99", "#EE8866", "#FFAABB", "#BBCC33", "#99DDFF", "#AAAA00"),
    *("#AA4499", "#117733", "#882255", "#999999"),
)
_NAME_COLUMNS = (
    "class_name",
    "classname",
    "class_names",
    "name",
    "class",
    "label",
    "category",
    "description",
)


class Classes:
    def __init__(self, raster: Raster) -> None:
        self.raster, self._step = raster, -(-max(raster.width, raster.height) // _PICTURE_SIDE)
        self._small = np.full(
            (-(-raster.height // self._step), -(-raster.width // self._step)), np.nan
        )
        self.census: Census = census(raster, range(len(raster.tiles)), self._glimpse)
        self._names, self._colours = _names(raster), _colours(raster)
        if not self.census.classes:
            raise InputError(f"{raster.path.name} has no data in any pixel. Check the band.")
        if len(self.census.classes) > _MOST_UNNAMED and not (self._names or self._colours):
            raise continuous(raster)

    def _glimpse(self, tile: int, pixels: Pixels) -> BoolArray | None:
        """Keep every so many pixels for the picture, on the way."""
        window, step = self.raster.tiles[tile], self._step
        some = np.s_[-window.row_off % step :: step, -window.col_off % step :: step]
        values, mask = pixels[0][some], pixels[1]
        row, col = -(-window.row_off // step), -(-window.col_off // step)
        own = values if mask is None else np.where(mask[some], values, np.nan)
        self._small[row : row + own.shape[0], col : col + own.shape[1]] = own
        return mask

    def table(self) -> gpd.GeoDataFrame:
        raster, classes = self.raster, self.census.classes
        outline = shapely.transform(
            shapely.box(0, 0, raster.width, raster.height), raster.coordinates
        )
        columns: dict[str, Any] = {CLASS: classes}
        if any(value in self._names for value in classes):
            columns[CLASS_NAME] = [self._names.get(value) for value in classes]
        return gpd.GeoDataFrame(columns, geometry=[outline] * len(classes), crs=raster.crs)

    def picture(self, classes: list[int]) -> dict[str, Any]:
        """These classes as a PNG in Web Mercator, with its corners in degrees and its legend."""
        shown = sorted(classes[:255])
        place = np.searchsorted(shown, self._small).clip(max=len(shown) - 1)
        index = np.where(np.take(shown, place) == self._small, place + 1, 0).astype(np.uint8)
        coarser = Affine(*np.multiply(self.raster.transform[:6], [self._step, self._step, 1] * 2))
        image, corners = in_web_mercator(index, coarser, self.raster.crs)
        colours = [
            self._colours.get(value, _COLOURS[at % len(_COLOURS)]) for at, value in enumerate(shown)
        ]
        png = Image.fromarray(image)
        png.putpalette(bytes.fromhex("".join(colour[1:] for colour in ["#ffffff", *colours])))
        png.save(file := BytesIO(), "PNG", transparency=0, compress_level=3)
        labels = [self._names.get(value, f"Class {value}") for value in shown]
        return {
            "url": "data:image/png;base64," + base64.b64encode(file.getvalue()).decode(),
            "corners": corners,
            "legend": [*map(list, zip(labels, colours, strict=True))],
            "label": "Classes" + f" (one pixel in {self._step**2:,})" * (self._step > 1),
        }


def in_web_mercator(
    image: Any, transform: Affine, crs: pyproj.CRS
) -> tuple[Any, list[list[float]]]:
    """With 0 outside it; and its south-west and north-east corners as longitude and latitude."""
    height, width = image.shape[-2:]
    steps = np.stack(
        np.meshgrid(np.linspace(0, width, 21), np.linspace(0, height, 21)), -1
    ).reshape(-1, 2)
    lonlat = ground.to_lonlat(transformed(transform, steps), crs)
    lonlat = lonlat[np.isfinite(lonlat).all(axis=1)].clip((-180, -85), (180, 85))
    meridian = round(ground.centre(lonlat)[0], 3)
    low, high = (end(ground.unwrapped(lonlat, meridian), axis=0) for end in (np.min, np.max))
    (west, south), (east, north) = _mercator(low - (meridian, 0)), _mercator(high - (meridian, 0))
    side = max(east - west, north - south) / min(max(width, height, 700) * 1.15, 2000)
    shape = max(round((north - south) / side), 1), max(round((east - west) / side), 1)
    target = Affine((east - west) / shape[1], 0, west, 0, (south - north) / shape[0], north)
    moved = np.zeros((*image.shape[:-2], *shape), dtype=image.dtype)
    sphere = f"+proj=merc +a=6378137 +b=6378137 +lon_0={meridian} +nadgrids=@null +units=m"
    warp.reproject(
        image,
        moved,
        src_transform=transform,
        src_crs=crs.to_wkt(),
        dst_transform=target,
        dst_crs=sphere,
    )
    return moved, [low.tolist(), high.tolist()]


def _mercator(lonlat: FloatArray) -> FloatArray:
    lon, lat = np.radians(lonlat)
    return np.array([lon * 6378137, np.arcsinh(np.tan(lat)) * 6378137])


def _colours(raster: Raster) -> dict[int, str]:
    with opened(raster.path) as dataset, suppress(ValueError):
        table = dataset.colormap(raster.band)
        return {value: "#{:02x}{:02x}{:02x}".format(*rgb) for value, rgb in table.items()}
    rows = _attribute_table(raster)
    return {
        value: "#"
        + "".join(f"{round(float(row[part])) % 256:02x}" for part in ("red", "green", "blue"))
        for value, row in rows.items()
        if {"red", "green", "blue"} <= row.keys()
    }


def _names(raster: Raster) -> dict[int, str]:
    """From GDAL's category names, or from an attribute table as GDAL or ArcGIS keeps it."""
    if names := [each.text for each in _sidecar(raster).iter("Category")]:
        return {value: name for value, name in enumerate(names) if name}
    rows = _attribute_table(raster)
    first = next(iter(rows.values()), {})
    worded = [name for name, cell in first.items() if any(map(str.isalpha, cell))]
    column = next((name for name in (*_NAME_COLUMNS, *worded) if name in worded), None)
    return {value: row[column] for value, row in rows.items() if row.get(column)} if column else {}


def _sidecar(raster: Raster) -> ElementTree.Element:
    for path in (Path(f"{raster.path}.aux.xml"), *[raster.path] * (raster.path.suffix == ".vrt")):
        with suppress(OSError, ElementTree.ParseError):
            if (band := ElementTree.parse(path).find(f"*[@band='{raster.band}']")) is not None:
                return band
    return ElementTree.Element("none")


def _attribute_table(raster: Raster) -> dict[int, dict[str, str]]:
    sidecar = _sidecar(raster)
    headings = [(each.findtext("Name") or "").lower() for each in sidecar.iter("FieldDefn")]
    rows = [
        dict(zip(headings, [cell.text or "" for cell in row], strict=False))
        for row in sidecar.iter("Row")
    ]
    if not rows and (path := Path(f"{raster.path}.vat.dbf")).exists():
        table = pyogrio.read_dataframe(path).rename(columns=str.lower).dropna(axis=1, how="all")
        rows = table.fillna("").astype(str).to_dict("records")
    return {int(float(row.get("value") or at)): row for at, row in enumerate(rows)}
