"""A synthetic crop map that is wrong in places."""

import geopandas as gpd
import numpy as np
import shapely
from scipy.ndimage import gaussian_filter

from spatialsample.api.frame import Frame
from spatialsample.designs.points.design import Points
from spatialsample.examples.demo import Demo

_NAMES = np.array(["Wheat", "Mustard", "Orchard", "Fallow"])
_ROWS, _COLS = 24, 36


def parcels(seed: int = 2) -> gpd.GeoDataFrame:
    """Each has its mapped `class`, and its `truth`. The map takes much mustard for wheat."""
    rng = np.random.default_rng(seed)
    row, col = np.divmod(np.arange(_ROWS * _COLS), _COLS)
    sites = np.column_stack([col, row]) + rng.uniform(0.1, 0.9, (len(row), 2))
    box = shapely.box(0, 0, _COLS, _ROWS)
    cells = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=box, ordered=True)
    shapes = gpd.GeoSeries(shapely.get_parts(cells), crs=32643).intersection(box)
    score = gaussian_filter(rng.normal(size=(_ROWS, _COLS)), 2).ravel() + rng.normal(
        0, 0.04, len(row)
    )
    truth = np.array([3, 0, 1, 2])[np.searchsorted(np.quantile(score, [0.2, 0.62, 0.92]), score)]
    mapped = np.where(rng.random(len(row)) < 0.07, rng.integers(0, 4, len(row)), truth)
    mapped[(truth == 1) & (rng.random(len(row)) < 0.35)] = 0
    columns = {"parcel": row * _COLS + col + 1, "class": _NAMES[mapped], "truth": _NAMES[truth]}
    return gpd.GeoDataFrame(
        columns, geometry=shapes.affine_transform([150, 0, 0, 150, 690_000, 3_160_000])
    )


def crop_map() -> Demo:
    fields = parcels()
    mapped, true = (
        fields.area[fields[name] == "Mustard"].sum() / 10_000 for name in ("class", "truth")
    )
    return Demo(
        f"Hectares of mustard in a synthetic crop map, which shows {mapped:,.0f}.",
        Frame(fields, id="parcel", name="a synthetic crop map"),
        Points(n=40, strata="class"),
        "reference",
        seed=1,
        truth=round(true),
        observe=lambda points: points["truth"],
        result=lambda sample: sample.accuracy("reference"),
    )
