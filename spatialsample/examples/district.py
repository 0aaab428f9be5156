"""A synthetic district of wheat fields, and a crop-cutting survey of it."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from spatialsample._arrays import FloatArray
from spatialsample.api.frame import Frame
from spatialsample.designs.multistage.design import Multistage
from spatialsample.examples.demo import SQUARE_METRES_IN_HECTARE, Demo

#: The villages lie in four rows of six. A circle is a quarter of them: two rows of three.
_VILLAGES = 24
_VILLAGES_IN_ROW = 6
_CIRCLE_LETTERS = "ABCD"

#: Where the first village lies in UTM zone 43N, and the metres from one village to the next.
_WEST = 700_000
_SOUTH = 3_170_000
_STEP_EAST = 520
_STEP_NORTH = 480
_METRES_BETWEEN_FIELDS = 3

#: In kg a hectare: the mean yield, and the standard deviation that each level adds to it.
_MEAN_YIELD = 3000
_CIRCLE_SD = 350
_VILLAGE_SD = 250
_FIELD_SD = 400


class _Field(NamedTuple):
    """A row of the layer."""

    field: int
    circle: str
    village: str
    hectares: float
    production: int
    geometry: shapely.Polygon


def district(seed: int = 1) -> gpd.GeoDataFrame:
    """The fields of four circles of six villages. Yield varies by circle, village and field."""
    rng = np.random.default_rng(seed)
    circle_yields = rng.normal(_MEAN_YIELD, _CIRCLE_SD, len(_CIRCLE_LETTERS))
    fields: list[_Field] = []
    for village in range(_VILLAGES):
        row, column = divmod(village, _VILLAGES_IN_ROW)
        circle = 2 * (row // 2) + column // 3
        angle = rng.uniform(-25, 25)
        village_yield = circle_yields[circle] + rng.normal(0, _VILLAGE_SD)
        shapes = _block_of_fields(rng, angle)
        shapes = shapes.translate(_WEST + _STEP_EAST * column, _SOUTH + _STEP_NORTH * row)
        for shape in shapes:
            field_yield = village_yield + rng.normal(0, _FIELD_SD)
            field = _Field(
                field=len(fields) + 1,
                circle=f"Circle {_CIRCLE_LETTERS[circle]}",
                village=f"Village {village + 1:02}",
                hectares=shape.area / SQUARE_METRES_IN_HECTARE,
                production=round(field_yield * shape.area / SQUARE_METRES_IN_HECTARE),
                geometry=shape,
            )
            fields.append(field)
    return gpd.GeoDataFrame(fields, columns=list(_Field._fields), crs=32643)


def _block_of_fields(rng: np.random.Generator, angle: float) -> gpd.GeoSeries:
    """One village's fields: an uneven grid of rectangles, turned by this many degrees."""
    xs = _grid_lines(rng, narrowest=45, widest=75)
    ys = _grid_lines(rng, narrowest=30, widest=55)
    west, south = np.meshgrid(xs[:-1], ys[:-1])
    east, north = np.meshgrid(xs[1:], ys[1:])
    gap = _METRES_BETWEEN_FIELDS
    rectangles = gpd.GeoSeries(shapely.box(west, south, east - gap, north - gap).ravel())
    return rectangles.rotate(angle, origin=(xs.mean(), ys.mean()))


def _grid_lines(rng: np.random.Generator, narrowest: float, widest: float) -> FloatArray:
    """The positions of five to seven lines, which are a random number of metres apart."""
    lines = rng.integers(5, 8)
    return np.cumsum(rng.uniform(narrowest, widest, lines))


def yield_demo() -> Demo:
    """Villages in each circle, fields in each village, and a plot to harvest in each field."""
    fields = district()
    return Demo(
        story=f"Wheat, in kg, in the {len(fields)} fields of a synthetic district.",
        frame=Frame(fields, id="field", name="a synthetic district"),
        design=Multistage(psus=4, n=4, psu="village", strata="circle", plot="10x5m"),
        variable="harvest",
        seed=1,
        truth=fields["production"].sum(),
        observe=_harvests,
    )


def _harvests(plots: gpd.GeoDataFrame) -> FloatArray:
    """The kg that each plot gives, if it yields as its whole field does."""
    kg_per_hectare = plots["production"] / plots["hectares"]
    kg = kg_per_hectare * plots["plot_m2"] / SQUARE_METRES_IN_HECTARE
    return np.asarray(kg.round(2))
