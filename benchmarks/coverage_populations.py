"""The populations of the coverage study. All but the last are real, and none is in this project."""

import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely

import spatialsample as ss

#: In Zion, so large a share of the pixels truly have the class of a pixel this near.
MISPLACED = 0.35
REACH_IN_PIXELS = 2


@dataclass(frozen=True, eq=False)
class Population:
    frame: ss.Frame
    #: A row for each unit or pixel, from which the true figures are worked out.
    table: pd.DataFrame
    #: The true values at a sample's points. None if the units are the frame's own rows.
    values_at: Callable[[gpd.GeoDataFrame], pd.DataFrame] | None = None
    #: What a row adds to a total for each unit of its value: 1, or a pixel's hectares.
    row_size: float = 1.0


@dataclass(frozen=True)
class Folders:
    #: Has kandahar.csv, goa/, zion/ and forest/.
    data: Path
    #: For files that the study makes.
    cache: Path


def kandahar(folders: Folders) -> Population:
    """Poppy in the squares that have farmland, in four bands from south to north."""
    table = pd.read_csv(folders.data / "kandahar.csv").query("agri > 0").reset_index(drop=True)
    table["band"] = pd.qcut(table["s2"], 4, labels=list("ABCD")).astype(str)
    table["grown"] = _yes_or_no(table["poppy"] > 100)
    return _of_layer(
        gpd.GeoDataFrame(table, geometry=shapely.points(table[["s1", "s2"]]), crs=32641)
    )


def apipop(folders: Folders) -> Population:
    """The schools of California, from R's survey, less those whose enrolment is not known."""
    columns = ["stype", "dnum", "cname", "api00", "api99", "enroll", "meals", "awards", "snum"]
    table = _from_r(folders, "survey", "api", "apipop")[columns].dropna().reset_index(drop=True)
    table["top"] = _yes_or_no(table["api00"] > table["api00"].quantile(0.92))
    table["poor"] = _yes_or_no(table["meals"] > 50)
    table["awards"] = table["awards"].str.lower()
    table["part"] = np.where(table["snum"] % 8, "the rest", "an eighth")
    is_named = table["cname"].isin(["Los Angeles", "Orange"])
    table["county"] = table["cname"].where(is_named, "other")
    largest = table["cname"].value_counts().index[:12]
    table["counties"] = table["cname"].where(table["cname"].isin(largest), "other")
    table["district_schools"] = 1.0
    return _of_table(table)


def mu284(folders: Folders) -> Population:
    """The municipalities of Sweden, from R's sampling."""
    table = _from_r(folders, "sampling", "MU284", "MU284")
    table["REG"] = "R" + table["REG"].astype(str)
    table["left"] = _yes_or_no(table["SS82"] > table["S82"] / 2)
    return _of_table(table)


def goa(folders: Folders) -> Population:
    """The areas of Goa's villages and towns."""
    layer = gpd.read_file(folders.data / "goa" / "villages.shp").to_crs(32643)
    layer = layer[["SUB_DIST", "DISTRICT", "geometry"]].assign(hectares=layer.area / 10_000)
    layer["large"] = _yes_or_no(layer["hectares"] > 1000)
    return _of_layer(layer.set_geometry(layer.representative_point()))


def zion(folders: Folders) -> Population:
    """A map of land cover, with a made-up truth that errs where classes meet."""
    path = folders.data / "zion" / "nlcd.tif"
    with rasterio.open(path) as raster:
        mapped = raster.read(1)
        transform = raster.transform
    rng = np.random.default_rng(1)
    shifts = rng.integers(-REACH_IN_PIXELS, REACH_IN_PIXELS + 1, (2, *mapped.shape))
    rows, columns = np.indices(mapped.shape) + shifts
    nearby = mapped[rows.clip(0, mapped.shape[0] - 1), columns.clip(0, mapped.shape[1] - 1)]
    truth = np.where(rng.random(mapped.shape) < MISPLACED, nearby, mapped)
    return _of_raster(path, transform, np.ones(mapped.shape, bool), mapped=mapped, truth=truth)


def forest(folders: Folders) -> Population:
    """The height of a forest's canopy, on a map of three classes of its cover."""
    with rasterio.open(folders.data / "forest" / "metrics.tif") as raster:
        height, cover, _ = raster.read()
        profile = raster.profile | {"count": 1, "dtype": "uint8", "nodata": 0}
    has_data = np.isfinite(height + cover)
    classes = np.where(has_data, 1 + np.digitize(cover, [40, 80]), 0).astype("uint8")
    path = folders.cache / "forest_cover.tif"
    with rasterio.open(path, "w", **profile) as raster:
        raster.write(classes, 1)
    tall = _yes_or_no(height > 22)
    return _of_raster(path, profile["transform"], has_data, height=height.astype(float), tall=tall)


def synthetic(folders: Folders) -> Population:
    """A normal variable, one that goes with it, and whole numbers from 1 + Poisson(3.6)."""
    rng = np.random.default_rng(1)
    size = 6000
    table = pd.DataFrame({"x": rng.normal(50, 10, size), "whole": 1 + rng.poisson(3.6, size)})
    table["normal"] = 50 + table["x"] + rng.normal(0, 10, size)
    table["yes"] = _yes_or_no(rng.random(size) < 0.4)
    for name, groups in {"half": 2, "third": 3, "fifteenth": 15, "village": 300}.items():
        table[name] = "G" + pd.Series(rng.permutation(size) % groups).astype(str)
    return _of_table(table)


def _yes_or_no(condition) -> np.ndarray:
    return np.where(condition, "yes", "no")


def _from_r(folders: Folders, package: str, data_set: str, name: str) -> pd.DataFrame:
    path = folders.cache / f"{name}.csv"
    if not path.exists():
        code = f"data({data_set}, package='{package}'); write.csv({name}, row.names=FALSE)"
        printed = subprocess.run(["Rscript", "-e", code], check=True, capture_output=True)
        path.write_bytes(printed.stdout)
    return pd.read_csv(path)


def _of_table(table: pd.DataFrame) -> Population:
    """For units that have no place, and so suit no spatial design. They are put in a line."""
    places = shapely.points(500_000 + 10 * np.arange(len(table)), 2_000_000)
    return _of_layer(gpd.GeoDataFrame(table, geometry=places, crs=32644))


def _of_layer(layer: gpd.GeoDataFrame) -> Population:
    layer = layer.assign(code=np.arange(len(layer)))
    return Population(ss.Frame(layer, id="code"), pd.DataFrame(layer.drop(columns="geometry")))


def _of_raster(path: Path, transform, has_data: np.ndarray, **bands: np.ndarray) -> Population:
    def values_at(points: gpd.GeoDataFrame) -> pd.DataFrame:
        rows, columns = rasterio.transform.rowcol(transform, points.geometry.x, points.geometry.y)
        return pd.DataFrame({name: band[rows, columns] for name, band in bands.items()})

    table = pd.DataFrame({name: band[has_data] for name, band in bands.items()})
    pixel_hectares = abs(transform.determinant) / 10_000
    return Population(ss.read_frame(path), table, values_at, pixel_hectares)
