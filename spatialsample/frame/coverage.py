"""Statistics of the pixels that polygons or lines cover, each pixel by the share that is covered.

exactextract works out the shares. It gets its pixels from our own reader, and so has our mask.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from rasterio.windows import Window

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.no_data import CodeWatch
from spatialsample.frame.raster import Raster

#: A zone that covers less than this share of a pixel with data is taken to cover none.
_LEAST_COVERAGE = 1e-9
_HAIR_RADIANS = 1e-7
_MOST_PIXELS_AT_ONCE = 4_000_000
#: Pixels whose areas on the ground differ by less than this share count as equal.
_AREA_TOLERANCE = 1e-3
#: The areas of pixels are measured on a lattice, with up to this many nodes along a side.
_AREA_NODES = 257


class ZoneStatistics(NamedTuple):
    """An entry for each zone."""

    #: NaN where there is no data.
    values: FloatArray
    #: How much of its area, or of a line's length, has data.
    share_with_data: FloatArray


def zone_statistics(
    raster: Raster, zones: gpd.GeoSeries, stat: str, watch: CodeWatch
) -> ZoneStatistics:
    """The "mean", "sum" or "mode" of the pixels in each zone, which is in the raster's CRS."""
    exactextract = _load_exactextract()
    # x = x_per_col * col + x_per_row * row + west, and likewise for y.
    x_per_col, x_per_row, west, y_per_col, y_per_row, _ = raster.transform[:6]
    if x_per_row != 0 or y_per_col != 0 or x_per_col < 0:
        raise InputError(f"{raster.path.name} is rotated. Warp it to north-up in your GIS first.")

    zones = _tilted_if_flat(ground.repaired(zones))
    pixels_covered = shapely.area(zones.array) / abs(x_per_col * y_per_row)
    # The coverage of a line is counted in the units of the CRS.
    full_coverage = np.where(pixels_covered > 0, pixels_covered, shapely.length(zones.array))
    zones = ground.wrapped_to_longitudes(zones, west, west + x_per_col * raster.width)
    if y_per_row > 0:
        zones = zones.scale(1, -1, origin=(0, 0))

    # Where pixels differ in area, a mean or mode weights them by it. Lines have no area.
    operations = [f"value={stat}"]
    weights = None
    if stat != "sum" and pixels_covered.any():
        if raster.crs.is_geographic:
            operations = [f"value={stat}(coverage_weight=area_spherical_m2)"]
        elif _has_unequal_pixels(raster):
            weights = _as_source(exactextract, raster, _PixelAreas(raster).read, "area")
            operations = ["value=weighted_mean"]
            if stat == "mode":
                operations = ["classes=unique", "shares=weighted_frac"]

    with raster.opened() as dataset, warnings.catch_warnings():

        def read_values(window: Window) -> FloatArray:
            pixels = raster.read(dataset, window)
            watch.see(pixels.with_data())
            return raster.as_floats(pixels)

        # The zones are in the raster's CRS already.
        warnings.filterwarnings("ignore", "Spatial reference system")
        table = exactextract.exact_extract(
            _as_source(exactextract, raster, read_values, "values"),
            gpd.GeoDataFrame(geometry=zones),
            [*operations, "coverage=count"],
            weights=weights,
            output="pandas",
            max_cells_in_memory=_MOST_PIXELS_AT_ONCE,
        )

    values = table["value"].astype(float) if "value" in table else _largest_classes(table)
    coverage = table["coverage"].to_numpy(dtype=float)
    shares = np.divide(coverage, full_coverage, out=np.ones(len(zones)), where=full_coverage > 0)
    return ZoneStatistics(np.where(coverage > _LEAST_COVERAGE, values, np.nan), shares)


def _tilted_if_flat(zones: gpd.GeoSeries) -> gpd.GeoSeries:
    """Turn a line that runs due north or east by a hair. exactextract would find nothing on it."""
    west, south, east, north = shapely.bounds(zones.array).T
    is_flat = (west == east) | (south == north)
    if not is_flat.any():
        return zones
    return zones.where(~is_flat, zones[is_flat].rotate(_HAIR_RADIANS, use_radians=True))


def _load_exactextract() -> Any:
    try:
        import exactextract
        import exactextract.raster
    except ImportError as error:
        raise InputError(
            f"A raster's values in polygons or along lines need the package exactextract, which "
            f"cannot be loaded ({error}). Install it with: pip install exactextract"
        ) from error
    return exactextract


def _as_source(
    exactextract: Any, raster: Raster, read: Callable[[Window], FloatArray], name: str
) -> Any:
    """A grid as exactextract takes it. A south-up one is mirrored, by changing the sign of y."""
    x_per_col, _, west, _, y_per_row, first_y = raster.transform[:6]
    north = -first_y if y_per_row > 0 else first_y
    east = west + x_per_col * raster.width
    south = north - abs(y_per_row) * raster.height

    class Source(exactextract.raster.RasterSource):  # type: ignore[misc]
        def res(self) -> tuple[float, float]:
            return (east - west) / raster.width, (north - south) / raster.height

        def extent(self) -> tuple[float, ...]:
            return west, south, east, north

        def srs_wkt(self) -> None:
            return None

        def nodata_value(self) -> None:
            """It needs no code, since it leaves out NaN."""

        def read_window(self, col: int, row: int, width: int, height: int) -> FloatArray:
            if not width or not height:
                return np.zeros((height, width))
            return read(Window(col, row, width, height))

    source = Source()
    source.set_name(name)
    return source


def _largest_classes(table: pd.DataFrame) -> FloatArray:
    """In each row, the one of the `classes` with the largest of the `shares`."""
    modes = np.full(len(table), np.nan)
    for row, (classes, shares) in enumerate(zip(table["classes"], table["shares"], strict=True)):
        if len(classes):
            # Of equals it is the greatest, as in exactextract's own mode.
            modes[row] = classes[shares == shares.max()].max()
    return modes


def _has_unequal_pixels(raster: Raster) -> bool:
    """Whether the projection distorts areas unevenly, as Web Mercator does."""
    if raster.plane_scale:
        return False
    with np.errstate(invalid="ignore"):
        areas = raster.hectares(raster.probes)
    areas = areas[np.isfinite(areas)]
    return bool(len(areas) and np.ptp(areas) > _AREA_TOLERANCE * areas.max())


class _PixelAreas:
    """The area of any pixel on the ground, interpolated between the nodes of a lattice."""

    def __init__(self, raster: Raster) -> None:
        self._cols = np.linspace(0, raster.width - 1, min(raster.width, _AREA_NODES))
        self._rows = np.linspace(0, raster.height - 1, min(raster.height, _AREA_NODES))
        centres = np.stack(np.meshgrid(self._cols, self._rows), axis=-1).reshape(-1, 2) + 0.5
        with np.errstate(invalid="ignore"):
            areas = raster.hectares(centres).reshape(len(self._rows), len(self._cols))
        # The corners of a map of the world are off the earth.
        is_on_earth = np.isfinite(areas)
        self._areas = np.where(is_on_earth, areas, np.median(areas[is_on_earth]))

    def read(self, window: Window) -> FloatArray:
        rows = np.arange(window.height) + window.row_off
        cols = np.arange(window.width) + window.col_off
        in_rows = _interpolated(self._areas, self._rows, rows)
        return np.ascontiguousarray(_interpolated(in_rows.T, self._cols, cols).T)


def _interpolated(table: FloatArray, nodes: FloatArray, wanted: FloatArray) -> FloatArray:
    """Rows at the `wanted` positions, between those of a table that has a row at each node."""
    positions = np.interp(wanted, nodes, np.arange(len(nodes)))
    before = positions.astype(int)
    after = np.minimum(before + 1, len(nodes) - 1)
    fractions = (positions - before)[:, None]
    return np.asarray(table[before] * (1 - fractions) + table[after] * fractions)
