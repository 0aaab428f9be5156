"""The work that is timed. Each case sets itself up, and gives its seconds and a result."""

import json
import os
import sys
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import cKDTree

import spatialsample as ss
from benchmarks import frames
from benchmarks.measuring import timed

RADIUS = 4 * 1609.344
DESIGNS = {
    "ordered-cluster": ss.OrderedCluster(clusters=200, within="4mi"),
    "adaptive": ss.Adaptive(n=1000, condition="sick > 0", within="4mi"),
    "multistage": ss.Multistage(psus=200, n=5, psu="block"),
    "multi-circular": ss.MultiCircular(dims=["east:250", "north:250"], n=[3, 3]),
    "balanced lpm": ss.Balanced(n=1000),
    "balanced grts": ss.Balanced(n=1000, method="grts"),
    "simple": ss.Simple(n=1000),
    "simple by size": ss.Simple(n=1000, size_by="cattle"),
}


def warm(design, small):
    """Load the design's modules, which is no part of drawing."""
    design.draw(ss.Frame(small), seed=1)
    return design


def write_layers(folder):
    for units in (6400, frames.UNITS):
        frames.villages(units)[["code", "name", "cattle", "geometry"]].to_file(
            f"{folder}/{units}.shp"
        )
    return 0, None


def write_polygons(folder):
    frames.polygons().to_file(f"{folder}/polygons.shp")
    frames.district().to_file(f"{folder}/district.shp")
    return 0, None


def by_strata(strata):
    layer = frames.villages(64_000)
    frame = ss.Frame(layer.assign(zone=layer["code"] % strata), id="code")
    sample = ss.Simple(n=5, strata="zone").draw(frame, seed=1).rehearse()
    sample.estimate("cattle")
    return timed(lambda: len(str(sample.estimate("cattle", by="zone"))))


def by_size(n):
    frame = ss.Frame(frames.villages(200_000), id="code")
    sample = ss.Simple(n=n, size_by="cattle").draw(frame, seed=1).rehearse()
    return timed(lambda: sample.estimate("sick").n)


def plot_in_a_ragged_field(placement):
    frame = ss.Frame(frames.ragged(2_000_000, radius=500))
    return timed(
        lambda: len(
            ss.CropCut(plot="10x5m", placement=placement)
            .draw(frame, seed=1)
            .explore()
            .get_root()
            .render()
        )
    )


def graph():
    frame = ss.Frame(frames.villages(), id="code")
    return timed(lambda: frame.neighbours(within="4mi").edge_count)


def graph_by_libpysal():
    from libpysal.graph import Graph

    sites = gpd.GeoSeries.from_xy(*frames.village_sites(frames.UNITS).T)
    return timed(lambda: int(Graph.build_distance_band(sites, RADIUS).n_edges) // 2)


def graph_by_kd_tree():
    sites = frames.village_sites(frames.UNITS)

    def build():
        a, b = cKDTree(sites).query_pairs(RADIUS, output_type="ndarray").T
        half = sparse.csr_array((np.ones(len(a), dtype=bool), (a, b)), shape=(len(sites),) * 2)
        return (half + half.T).nnz // 2

    return timed(build)


def nearest_by_kd_tree():
    sites = frames.village_sites(frames.UNITS)
    return timed(lambda: len(cKDTree(sites).query(sites, k=2)))


def draw(name, units, lattice=False):
    design, layer = warm(DESIGNS[name], frames.villages(64_000)), frames.villages(units)
    if lattice:
        steps = np.divmod(np.arange(units), round(units**0.5))
        layer = layer.set_geometry(shapely.points(4e5 + 100 * steps[0], 2e6 + 100 * steps[1]))
        layer = layer.set_crs(frames.UTM, allow_override=True)
    frame = ss.Frame(layer, id="code")
    seconds, sample = timed(lambda: design.draw(frame, seed=1))
    return seconds, sample.balance if name.startswith(
        "balanced"
    ) and units == frames.UNITS else None


def wave(side, n):
    """The second wave of a survey whose frame and index are in memory. Gives the units it adds."""
    cells = frames.cells(side).set_index("cell")
    sample = ss.Adaptive(n=n, condition="larvae > 0", touching="rook").draw(
        ss.Frame(cells, id="cell"), seed=1
    )
    sample = sample.record(cells.loc[sample.pending["id"], ["larvae"]])
    returns = cells.loc[sample.pending["id"], ["larvae"]]
    seconds, after = timed(lambda: sample.record(returns))
    return seconds, len(after.units)


def adaptive_variance(n):
    frame = ss.Frame(frames.cells(1000), id="cell")
    sample = (
        ss.Adaptive(n=n, condition="larvae > 0", touching="rook").draw(frame, seed=1).rehearse()
    )
    return timed(lambda: sample.estimate("larvae").n)


def write_fields(folder):
    frames.cells(1000).to_file(Path(folder, "fields.gpkg"))
    return 0, None


def read_fields(folder):
    return timed(lambda: len(gpd.read_file(Path(folder, "fields.gpkg"))))


def select_fields(folder):
    design = ss.Multistage(psus=100, n=4, psu="block", plot="10x5m", placement="inside")
    frame, design = (
        ss.read_frame(Path(folder, "fields.gpkg"), id="cell"),
        warm(design, frames.cells(100)),
    )
    return timed(lambda: design.draw(frame, seed=1).seed)


def vast_field(plot):
    field = shapely.Point(5e5, 2e6).buffer((5e6 / np.pi) ** 0.5 + 1)
    frame = ss.Frame(gpd.GeoDataFrame(geometry=[field], crs=frames.UTM))
    return timed(lambda: ss.CropCut(plot=plot, placement="inside").draw(frame, seed=1).seed)


COMPARED = {
    "ordered-cluster": ss.OrderedCluster(clusters=20, within="4mi"),
    "adaptive": ss.Adaptive(n=40, condition="sick > 0", within="4mi"),
    "simple": ss.Simple(n=40),
    "balanced": ss.Balanced(n=40),
}


def replicate(name):
    """Seconds for one replicate; and for a new frame, a draw, a rehearsal and an estimate."""
    layer, design = frames.villages(64_000), COMPARED[name]

    def from_scratch():
        return design.draw(ss.Frame(layer, id="code"), seed=1).rehearse().estimate("cattle")

    from_scratch()
    frame = ss.Frame(layer, id="code")
    ss.compare(frame, "cattle", [design], replicates=10)
    times = 100 if name == "balanced" else 1000
    seconds = timed(lambda: ss.compare(frame, "cattle", [design], replicates=times))[0]
    return seconds / times, timed(from_scratch)[0]


def write_raster(folder):
    """A billion pixels: a synthetic land cover, or the raster that RASTER names, tiled."""
    import rasterio
    from scipy.ndimage import gaussian_filter

    if source := os.environ.get("RASTER"):
        with rasterio.open(source) as file:
            patch = file.read(1)
    else:
        field = gaussian_filter(np.random.default_rng(1).normal(size=(1359, 1073)), 2)
        patch = np.digitize(field, np.quantile(field, [0.01, 0.03, 0.1, 0.6, 0.97, 0.98, 0.99])) + 1
    side, transform = 31_744, rasterio.Affine(30, 0, 24_000, 0, -30, 4_600_000)
    form = {"dtype": "uint8", "tiled": True, "compress": "deflate", "nodata": 255, "count": 1}
    with rasterio.open(
        f"{folder}/map.tif", "w", width=side, height=side, crs=26912, transform=transform, **form
    ) as file:
        for top in range(0, side, 256):
            rows, cols = (
                np.arange(top, top + 256) % patch.shape[0],
                np.arange(side) % patch.shape[1],
            )
            file.write(
                patch[rows][:, cols].astype("uint8"), 1, window=((top, top + 256), (0, side))
            )
    return 0, None


def points_in_a_ragged_polygon():
    layer = frames.ragged(1_000_000, radius=20_000)
    return timed(lambda: ss.Points(n=10_000).draw(ss.Frame(layer), seed=1).seed)


def open_map(path):
    """Seconds until the page is drawn; and until a popup shows."""
    from shutil import which

    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=which("chromium")).new_page()
        page.route(lambda url: url.startswith("http"), lambda route: route.abort())
        drawn = timed(lambda: page.goto(Path(path).as_uri()))[0]

        def click():
            page.locator(".survey-unit").first.dispatch_event("click")
            page.locator(".survey-popup").wait_for()

        return drawn, timed(click)[0]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
