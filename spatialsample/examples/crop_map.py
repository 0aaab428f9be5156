"""A synthetic crop map that is wrong in places, and a survey of its accuracy."""

import geopandas as gpd
import numpy as np
import shapely
from scipy.ndimage import gaussian_filter

from spatialsample._arrays import IntArray
from spatialsample.api.frame import Frame
from spatialsample.designs.points.design import Points
from spatialsample.examples.demo import SQUARE_METRES_IN_HECTARE, Demo

_CROP_NAMES = np.array(["Wheat", "Mustard", "Orchard", "Fallow"])
_WHEAT, _MUSTARD, _ORCHARD, _FALLOW = range(len(_CROP_NAMES))

#: There is a parcel for each square of a grid, whose south-west corner is given in UTM zone 43N.
_ROWS = 24
_COLUMNS = 36
_PARCELS = _ROWS * _COLUMNS
_SQUARE_SIDE_METRES = 150
_WEST = 690_000
_SOUTH = 3_160_000

#: The share of parcels that the map gives a random class, and of mustard that it takes for wheat.
_RANDOM_CLASS_SHARE = 0.07
_MUSTARD_AS_WHEAT_SHARE = 0.35


def parcels(seed: int = 2) -> gpd.GeoDataFrame:
    """Parcels with their mapped `class` and their `truth`. The map takes much mustard for wheat."""
    rng = np.random.default_rng(seed)
    shapes = _parcel_shapes(rng)
    true_crops = _true_crops(rng)
    mapped_crops = _mapped_crops(rng, true_crops)
    columns = {
        "parcel": np.arange(1, _PARCELS + 1),
        "class": _CROP_NAMES[mapped_crops],
        "truth": _CROP_NAMES[true_crops],
    }
    return gpd.GeoDataFrame(columns, geometry=shapes)


def _parcel_shapes(rng: np.random.Generator) -> gpd.GeoSeries:
    """The Voronoi cells of one random site in each square of the grid."""
    row, column = np.divmod(np.arange(_PARCELS), _COLUMNS)
    sites = np.column_stack([column, row]) + rng.uniform(0.1, 0.9, (_PARCELS, 2))
    extent = shapely.box(0, 0, _COLUMNS, _ROWS)
    cells = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=extent, ordered=True)
    shapes = gpd.GeoSeries(shapely.get_parts(cells), crs=32643).intersection(extent)
    side = _SQUARE_SIDE_METRES
    return shapes.affine_transform([side, 0, 0, side, _WEST, _SOUTH])


def _true_crops(rng: np.random.Generator) -> IntArray:
    """Crops in patches: a smooth random surface, with a little noise, is cut at its quantiles."""
    smooth = gaussian_filter(rng.normal(size=(_ROWS, _COLUMNS)), sigma=2).ravel()
    surface = smooth + rng.normal(0, 0.04, _PARCELS)
    limits = np.quantile(surface, [0.2, 0.62, 0.92])
    crops_from_low_to_high = np.array([_FALLOW, _WHEAT, _MUSTARD, _ORCHARD])
    return crops_from_low_to_high[np.searchsorted(limits, surface)]


def _mapped_crops(rng: np.random.Generator, true_crops: IntArray) -> IntArray:
    """The true crops, with the map's two kinds of error."""
    has_random_class = rng.random(_PARCELS) < _RANDOM_CLASS_SHARE
    random_crops = rng.integers(0, len(_CROP_NAMES), _PARCELS)
    mapped_crops = np.where(has_random_class, random_crops, true_crops)

    looks_like_wheat = rng.random(_PARCELS) < _MUSTARD_AS_WHEAT_SHARE
    mapped_crops[(true_crops == _MUSTARD) & looks_like_wheat] = _WHEAT
    return mapped_crops


def crop_map_demo() -> Demo:
    """Points in each mapped class, which give the map's accuracy and the true area of mustard."""
    layer = parcels()

    def mustard_hectares(column: str) -> float:
        return float(layer.area[layer[column] == "Mustard"].sum() / SQUARE_METRES_IN_HECTARE)

    return Demo(
        story="Hectares of mustard in a synthetic crop map, which shows "
        f"{mustard_hectares('class'):,.0f}.",
        frame=Frame(layer, id="parcel", name="a synthetic crop map"),
        design=Points(n=40, strata="class"),
        variable="reference",
        seed=1,
        truth=round(mustard_hectares("truth")),
        observe=lambda points: points["truth"],
        result=lambda sample: sample.accuracy("reference"),
    )
