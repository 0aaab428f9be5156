"""A synthetic district of wheat fields."""

import geopandas as gpd
import numpy as np
import shapely

from spatialsample.api.frame import Frame
from spatialsample.designs.multistage.design import Multistage
from spatialsample.examples.demo import Demo


def district(seed: int = 1) -> gpd.GeoDataFrame:
    """Four circles of six villages. Yield, in kg a hectare, varies by circle, village and field."""
    rng = np.random.default_rng(seed)
    fields: list[tuple[object, ...]] = []
    by_circle = rng.normal(3000, 350, 4)
    for village in range(24):
        row, col = divmod(village, 6)
        circle, turn = row // 2 * 2 + col // 3, rng.uniform(-25, 25)
        usual = by_circle[circle] + rng.normal(0, 250)
        site = (700_000 + 520 * col, 3_170_000 + 480 * row)
        xs, ys = (
            np.cumsum(rng.uniform(*sides, rng.integers(5, 8))) for sides in ((45, 75), (30, 55))
        )
        west, south = np.meshgrid(xs[:-1], ys[:-1])
        east, north = np.meshgrid(xs[1:], ys[1:])
        boxes = gpd.GeoSeries(shapely.box(west, south, east - 3, north - 3).ravel())
        for shape in boxes.rotate(turn, origin=(xs.mean(), ys.mean())).translate(*site):
            production = round((usual + rng.normal(0, 400)) * shape.area / 10_000)
            names = f"Circle {'ABCD'[circle]}", f"Village {village + 1:02}"
            fields.append((len(fields) + 1, *names, shape.area / 10_000, production, shape))
    columns = ["field", "circle", "village", "hectares", "production", "geometry"]
    return gpd.GeoDataFrame(fields, columns=columns, crs=32643)


def yield_survey() -> Demo:
    fields, plot = district(), "10x5m"

    def harvests(plots: gpd.GeoDataFrame) -> np.ndarray:
        return np.asarray(
            (plots["production"] / plots["hectares"] * plots["plot_m2"] / 10_000).round(2)
        )

    return Demo(
        f"Wheat, in kg, in the {len(fields)} fields of a synthetic district.",
        Frame(fields, id="field", name="a synthetic district"),
        Multistage(psus=4, n=4, psu="village", strata="circle", plot=plot),
        "harvest",
        seed=1,
        truth=fields["production"].sum(),
        observe=harvests,
    )
