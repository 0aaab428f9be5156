"""The work that is timed inside a process: ``python -m benchmarks.cases NAME '[ARGUMENTS]'``.

Each case sets itself up, and gives a `Timed`. Those named `write_…` only make files for others.
"""

import json
import os
import shutil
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
from benchmarks.measuring import Timed, timed

FOUR_MILES = 4 * 1609.344
#: What is drawn from the large frames.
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
#: What `compare` rehearses.
COMPARED_DESIGNS = {
    "ordered-cluster": ss.OrderedCluster(clusters=20, within="4mi"),
    "adaptive": ss.Adaptive(n=40, condition="sick > 0", within="4mi"),
    "simple": ss.Simple(n=40),
    "balanced": ss.Balanced(n=40),
}
#: A square raster with this side has a billion pixels. It is a whole number of tiles.
RASTER_SIDE = 31_744
TILE_SIDE = 256
NOT_TIMED = Timed(0, None)


# Files


def write_layers(folder):
    for units in (6400, frames.UNITS):
        villages = frames.villages(units)[["code", "name", "cattle", "geometry"]]
        villages.to_file(f"{folder}/{units}.shp")
    return NOT_TIMED


def write_polygons(folder):
    frames.polygons().to_file(f"{folder}/polygons.shp")
    frames.district().to_file(f"{folder}/district.shp")
    return NOT_TIMED


def write_fields(folder):
    frames.cells(1000).to_file(Path(folder, "fields.gpkg"))
    return NOT_TIMED


def write_raster(folder):
    """A billion pixels, as copies of a small land cover side by side."""
    import rasterio

    patch = _land_cover().astype("uint8")
    patch_height, patch_width = patch.shape
    profile = {
        "width": RASTER_SIDE,
        "height": RASTER_SIDE,
        "crs": 26912,
        "transform": rasterio.Affine(30, 0, 24_000, 0, -30, 4_600_000),
        "count": 1,
        "dtype": "uint8",
        "nodata": 255,
        "tiled": True,
        "compress": "deflate",
    }
    columns = np.arange(RASTER_SIDE) % patch_width
    with rasterio.open(f"{folder}/map.tif", "w", **profile) as file:
        for top in range(0, RASTER_SIDE, TILE_SIDE):
            bottom = top + TILE_SIDE
            rows = np.arange(top, bottom) % patch_height
            file.write(patch[rows][:, columns], 1, window=((top, bottom), (0, RASTER_SIDE)))
    return NOT_TIMED


def _land_cover():
    """The raster that the variable RASTER names, or else 8 synthetic classes, some of them rare."""
    import rasterio
    from scipy.ndimage import gaussian_filter

    if source := os.environ.get("RASTER"):
        with rasterio.open(source) as file:
            return file.read(1)
    noise = np.random.default_rng(1).normal(size=(1359, 1073))
    smooth = gaussian_filter(noise, 2)
    class_limits = np.quantile(smooth, [0.01, 0.03, 0.1, 0.6, 0.97, 0.98, 0.99])
    return np.digitize(smooth, class_limits) + 1


# Neighbours. The result of a graph is its number of pairs.


def graph():
    frame = ss.Frame(frames.villages(), id="code")
    return timed(lambda: frame.neighbours(within="4mi").edge_count)


def graph_by_libpysal():
    from libpysal.graph import Graph

    x, y = frames.village_sites(frames.UNITS).T
    sites = gpd.GeoSeries.from_xy(x, y)
    # libpysal counts each pair in both directions.
    return timed(lambda: int(Graph.build_distance_band(sites, FOUR_MILES).n_edges) // 2)


def graph_by_kd_tree():
    sites = frames.village_sites(frames.UNITS)
    shape = (len(sites), len(sites))

    def build():
        first, second = cKDTree(sites).query_pairs(FOUR_MILES, output_type="ndarray").T
        links = np.ones(len(first), dtype=bool)
        one_way = sparse.csr_array((links, (first, second)), shape=shape)
        both_ways = one_way + one_way.T
        return both_ways.nnz // 2

    return timed(build)


def nearest_by_kd_tree():
    sites = frames.village_sites(frames.UNITS)
    return timed(lambda: len(cKDTree(sites).query(sites, k=2)))


# Draws


def draw(name, units, is_on_a_grid=False):
    """For a balanced design on the usual number of units, the result is the sample's balance."""
    design = DESIGNS[name]
    _load_code(design, frames.villages(64_000))
    layer = frames.villages(units)
    if is_on_a_grid:
        column, row = np.divmod(np.arange(units), round(units**0.5))
        layer = layer.set_geometry(shapely.points(4e5 + 100 * column, 2e6 + 100 * row))
        layer = layer.set_crs(frames.UTM, allow_override=True)
    frame = ss.Frame(layer, id="code")

    seconds, sample = timed(lambda: design.draw(frame, seed=1))
    if isinstance(design, ss.Balanced) and units == frames.UNITS:
        return Timed(seconds, sample.balance)
    return Timed(seconds, None)


def read_fields(folder):
    return timed(lambda: len(gpd.read_file(Path(folder, "fields.gpkg"))))


def select_fields(folder):
    design = ss.Multistage(psus=100, n=4, psu="block", plot="10x5m", placement="inside")
    frame = ss.read_frame(Path(folder, "fields.gpkg"), id="cell")
    _load_code(design, frames.cells(100))
    return timed(lambda: design.draw(frame, seed=1).seed)


def vast_field(plot):
    """A plot inside a round field of just over 500 ha."""
    radius = (5e6 / np.pi) ** 0.5 + 1
    field = shapely.Point(5e5, 2e6).buffer(radius)
    frame = ss.Frame(gpd.GeoDataFrame(geometry=[field], crs=frames.UTM))
    design = ss.CropCut(plot=plot, placement="inside")
    return timed(lambda: design.draw(frame, seed=1).seed)


def plot_in_a_ragged_field(placement):
    """Placing the plot, and writing its map."""
    frame = ss.Frame(frames.ragged(2_000_000, radius=500))
    design = ss.CropCut(plot="10x5m", placement=placement)

    def draw_and_map():
        sample = design.draw(frame, seed=1)
        return len(sample.explore().get_root().render())

    return timed(draw_and_map)


def points_in_a_ragged_polygon():
    layer = frames.ragged(1_000_000, radius=20_000)
    return timed(lambda: ss.Points(n=10_000).draw(ss.Frame(layer), seed=1).seed)


def _load_code(design, small_layer):
    """Draw once, to load the design's modules, which is no part of drawing."""
    design.draw(ss.Frame(small_layer), seed=1)


# Waves and estimates


def wave(side, initial_units):
    """The second wave, with the frame and its index in memory. The result is the sample's size."""
    cells = frames.cells(side).set_index("cell")
    sample = _search_for_larvae(initial_units).draw(ss.Frame(cells, id="cell"), seed=1)
    sample = sample.record(cells.loc[sample.pending["id"], ["larvae"]])
    returns = cells.loc[sample.pending["id"], ["larvae"]]
    seconds, grown = timed(lambda: sample.record(returns))
    return Timed(seconds, len(grown.units))


def adaptive_variance(initial_units):
    frame = ss.Frame(frames.cells(1000), id="cell")
    sample = _search_for_larvae(initial_units).draw(frame, seed=1).rehearse()
    return timed(lambda: sample.estimate("larvae").n)


def _search_for_larvae(initial_units):
    return ss.Adaptive(n=initial_units, condition="larvae > 0", touching="rook")


def by_strata(strata):
    """An estimate for each of so many strata, as text."""
    layer = frames.villages(64_000)
    frame = ss.Frame(layer.assign(zone=layer["code"] % strata), id="code")
    sample = ss.Simple(n=5, strata="zone").draw(frame, seed=1).rehearse()
    # The first estimate loads the code.
    sample.estimate("cattle")
    return timed(lambda: len(str(sample.estimate("cattle", by="zone"))))


def by_size(n):
    """An estimate from a sample that was drawn with probability proportional to size."""
    frame = ss.Frame(frames.villages(200_000), id="code")
    sample = ss.Simple(n=n, size_by="cattle").draw(frame, seed=1).rehearse()
    return timed(lambda: sample.estimate("sick").n)


def replicate(name):
    """One replicate of `compare`. The result is the seconds for the same work from a new frame."""
    layer = frames.villages(64_000)
    design = COMPARED_DESIGNS[name]
    replicates = 100 if name == "balanced" else 1000

    def from_scratch():
        sample = design.draw(ss.Frame(layer, id="code"), seed=1)
        return sample.rehearse().estimate("cattle")

    # Each runs once first, to load its code.
    from_scratch()
    frame = ss.Frame(layer, id="code")
    ss.compare(frame, "cattle", [design], replicates=10)

    comparison = timed(lambda: ss.compare(frame, "cattle", [design], replicates=replicates))
    return Timed(comparison.seconds / replicates, timed(from_scratch).seconds)


# Maps


def open_map(path):
    """Drawing the page in Chromium. The result is the seconds from a click to its popup."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        page.route(lambda url: url.startswith("http"), lambda route: route.abort())
        drawing = timed(lambda: page.goto(Path(path).as_uri()))

        def open_popup():
            page.locator(".survey-unit").first.dispatch_event("click")
            page.locator(".survey-popup").wait_for()

        return Timed(drawing.seconds, timed(open_popup).seconds)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    case = globals()[sys.argv[1]]
    arguments = json.loads(sys.argv[2])
    print(json.dumps(case(*arguments)))
