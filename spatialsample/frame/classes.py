"""A raster of classes, such as land cover, as a frame: a row for each class, and a picture."""

import base64
from io import BytesIO
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image
from rasterio.transform import Affine

from spatialsample._arrays import BoolArray
from spatialsample.errors import InputError
from spatialsample.frame.census import Census, census, continuous_error
from spatialsample.frame.legend import read_legend
from spatialsample.frame.no_data import is_usual_code
from spatialsample.frame.population import CLASS, CLASS_NAME
from spatialsample.frame.raster import Pixels, Raster, divide_up
from spatialsample.frame.web_mercator import in_web_mercator

#: The most pixels along a side of the thumbnail.
_THUMBNAIL_SIDE = 1400
#: With more values than this, and no legend, the raster is taken to hold a measurement.
_MOST_UNNAMED_CLASSES = 100
#: A PNG's palette has 256 colours, and the first is for what is transparent.
_MOST_CLASSES_SHOWN = 255
#: Paul Tol's light and muted colours, for classes that have none.
_DEFAULT_COLOURS = (
    "#77AADD",
    "#EEDD88",
    "#44BB99",
    "#EE8866",
    "#FFAABB",
    "#BBCC33",
    "#99DDFF",
    "#AAAA00",
    "#AA4499",
    "#117733",
    "#882255",
    "#999999",
)


class Classes:
    """The classes of a raster. One pass over the file counts them and makes a thumbnail."""

    def __init__(self, raster: Raster) -> None:
        self.raster = raster
        #: The thumbnail has one pixel in this many, along both rows and columns.
        self._stride = divide_up(max(raster.width, raster.height), _THUMBNAIL_SIDE)
        height = divide_up(raster.height, self._stride)
        width = divide_up(raster.width, self._stride)
        self._thumbnail = np.full((height, width), np.nan)

        def visit_tile(tile: int, pixels: Pixels) -> BoolArray | None:
            self._add_to_thumbnail(tile, pixels)
            return pixels.mask

        self.census: Census = census(raster, range(len(raster.tiles)), kept=visit_tile)
        if not self.census.classes:
            raise InputError(f"{raster.path.name} has no data in any pixel. Check the band.")
        self.names, self._colours = read_legend(raster, self.census.classes)
        has_legend = bool(self.names or self._colours)
        if len(self.census.classes) > _MOST_UNNAMED_CLASSES and not has_legend:
            raise continuous_error(raster)

        # A class that has a name is meant.
        watch = raster.code_watch()
        codes = np.array(self.census.classes)
        is_named = np.isin(codes, list(self.names))
        watch.see(codes[~(is_named & is_usual_code(codes, raster.dtype))])
        watch.give_note()

    def _add_to_thumbnail(self, tile: int, pixels: Pixels) -> None:
        """Copy those pixels whose row and column in the raster are multiples of the stride."""
        window = self.raster.tiles[tile]
        stride = self._stride
        # Where the first of them is in the thumbnail, and where in the tile.
        top = divide_up(window.row_off, stride)
        left = divide_up(window.col_off, stride)
        first_row = top * stride - window.row_off
        first_col = left * stride - window.col_off

        thinned = np.s_[first_row::stride, first_col::stride]
        values = pixels.values[thinned]
        if pixels.mask is not None:
            values = np.where(pixels.mask[thinned], values, np.nan)
        height, width = values.shape
        self._thumbnail[top : top + height, left : left + width] = values

    def table(self) -> gpd.GeoDataFrame:
        """A row for each class, with its value and any name. Its shape is the raster's outline."""
        raster = self.raster
        classes = self.census.classes
        outline_in_pixels = shapely.box(0, 0, raster.width, raster.height)
        outline = shapely.transform(outline_in_pixels, raster.coordinates)
        columns: dict[str, Any] = {CLASS: classes}
        if any(value in self.names for value in classes):
            columns[CLASS_NAME] = [self.names.get(value) for value in classes]
        return gpd.GeoDataFrame(columns, geometry=[outline] * len(classes), crs=raster.crs)

    def picture(self, classes: list[int]) -> dict[str, Any]:
        """What a map needs to show these classes, in JSON's types, as a survey folder stores it.

        That is a PNG in Web Mercator, its corners in degrees, a legend and the legend's label.
        With the raster's transform, a page can draw the outline of any pixel.
        """
        shown = sorted(classes[:_MOST_CLASSES_SHOWN])
        image = in_web_mercator(
            self._palette_indexes(shown), self._thumbnail_transform(), self.raster.crs
        )

        colours = []
        legend = []
        for position, value in enumerate(shown):
            default_colour = _DEFAULT_COLOURS[position % len(_DEFAULT_COLOURS)]
            colour = self._colours.get(value, default_colour)
            colours.append(colour)
            legend.append([self.names.get(value, f"Class {value}"), colour])

        label = "Classes"
        if self._stride > 1:
            label += f" (one pixel in {self._stride**2:,})"
        return {
            "url": _png_url(image.pixels, colours),
            "corners": [image.south_west, image.north_east],
            "legend": legend,
            "label": label,
            "transform": list(self.raster.transform)[:6],
        }

    def _palette_indexes(self, shown: list[int]) -> NDArray[np.uint8]:
        """The thumbnail with 1 for the first of these sorted classes, 2 for the next, and so on.

        Every other pixel is 0.
        """
        positions = np.searchsorted(shown, self._thumbnail).clip(max=len(shown) - 1)
        is_shown = np.take(shown, positions) == self._thumbnail
        return np.where(is_shown, positions + 1, 0).astype(np.uint8)

    def _thumbnail_transform(self) -> Affine:
        """From the thumbnail's pixels to the raster's CRS: the same origin, and larger pixels."""
        full = self.raster.transform
        stride = self._stride
        return Affine(
            full.a * stride, full.b * stride, full.c, full.d * stride, full.e * stride, full.f
        )


def _png_url(palette_indexes: NDArray[np.uint8], colours: list[str]) -> str:
    """The image as a PNG in a data URL. Index 0 is transparent, and 1 has the first colour."""
    palette = "".join(colour.removeprefix("#") for colour in ["#ffffff", *colours])
    png = Image.fromarray(palette_indexes)
    png.putpalette(bytes.fromhex(palette))
    file = BytesIO()
    png.save(file, "PNG", transparency=0, compress_level=3)
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
