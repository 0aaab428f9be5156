"""A raster's values in a layer, and strata made from them."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import spatialsample as ss
from tests.populations import UTM, line, points, raster, squares


@pytest.fixture
def tif(tmp_path):
    return raster(tmp_path / "people.tif", [[1, 2, 255], [2, 8, 255]], nodata=255)


@pytest.mark.parametrize("crs", [UTM, 4326])
@pytest.mark.parametrize(("stat", "expected"), [("mean", 8 / 3), ("sum", 8), ("mode", 2)])
def test_polygons_take_the_shares_that_they_cover(tif, crs, stat, expected):
    boxes = shapely.box([0, 210, 900], -200, [150, 300, 999], 0)
    layer = gpd.GeoDataFrame(geometry=boxes, crs=UTM, index=[9, 3, 5])
    layer = layer.set_geometry(layer.translate(500_000, 2_000_000)).to_crs(crs)
    with pytest.warns(ss.SpatialSampleWarning, match="blank for 2 units"):
        found = ss.enrich(layer, raster=tif, stat=stat)
    assert (found["people"][9], found["people"].isna().tolist()) == (
        pytest.approx(expected),
        [False, True, True],
    )
    assert (list(layer), found.crs) == (["geometry"], layer.crs)


def test_points_take_their_pixel(tif):
    with pytest.warns(ss.SpatialSampleWarning, match="blank for 2 units"):
        found = ss.enrich(
            points([(150, -150), (250, -50), (-1, -50)]).to_crs(4326), raster=tif, name="v"
        )
    assert found["v"].fillna(-1).tolist() == [8, -1, -1]
    with pytest.raises(ss.SpatialSampleError, match="another name="):
        ss.enrich(found, raster=tif, name="V")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*is blank for")
def test_rwanda_adds_up_and_is_drawn_by_size(run, shared):
    with rasterio.open(path := shared / "rwanda_population.tif") as file:
        gpd.GeoSeries([shapely.box(*file.bounds).buffer(0.01)], crs=4326).to_file("area.gpkg")
    run("grid", "area.gpkg", "--cell", "10km", "-o", "cells.gpkg")
    run(
        "enrich",
        "cells.gpkg",
        "--raster",
        path,
        "--stat",
        "sum",
        "--name",
        "people",
        "-o",
        "p.gpkg",
    )
    assert gpd.read_file("p.gpkg")["people"].sum() == pytest.approx(11_331_406, abs=1)
    run(
        "draw",
        "balanced",
        "p.gpkg",
        "--where",
        "people > 0",
        "--n",
        20,
        "--size-by",
        "people",
        "-o",
        "s",
    )


@pytest.mark.parametrize(
    ("method", "by"),
    [("quantile", "a"), ("cumrootf", "a"), ("kmeans", ["a", "b"]), ("compact", None)],
)
def test_strata_do_not_depend_on_row_order(method, by):
    rng = np.random.default_rng(1)
    layer = squares(12, 20, a=rng.lognormal(size=240), b=rng.normal(size=240) * 1000)
    zones = ss.stratify(layer, by=by, k=4, method=method)["zone"]
    again = ss.stratify(layer.sample(frac=1, random_state=1), by=by, k=4, method=method)["zone"]
    assert zones.equals(again.sort_index())
    assert set(zones) == {1, 2, 3, 4}
    if method in ("quantile", "compact"):
        assert set(zones.value_counts()) == {60}
    if by:
        assert layer["a"].groupby(zones).mean().is_monotonic_increasing
    else:
        assert layer.dissolve(zones).convex_hull.area.max() < 75 * 10_000


def test_the_cumulative_root_of_an_exponential():
    """The root is exponential too, so the cuts are at −2 ln(1 − h/k), but for the tail."""
    a = -np.log(1 - np.linspace(0, 0.9999, 20_000))
    zones = ss.stratify(points(np.zeros((len(a), 2)), a=a), by="a", k=3, method="cumrootf")
    assert zones.groupby("zone")["a"].max()[:2].tolist() == pytest.approx([0.80, 2.16], abs=0.05)


def test_ties_and_blanks():
    with pytest.warns(ss.SpatialSampleWarning, match="only 2 strata"):
        assert list(ss.stratify(squares(1, 6, a=[0, 0, 0, 0, 0, 1]), by="a", k=3)["zone"]) == [
            1
        ] * 5 + [2]
    with pytest.raises(ss.SpatialSampleError, match="a is blank for 1 unit"):
        ss.stratify(squares(1, 3, a=[0, None, 1]), by="a", k=2)


@pytest.mark.parametrize("by", ["pop, 2011", "Pop, 2011", ["pop, 2011"]])
def test_a_column_may_have_a_comma_in_its_name(tmp_path, by):
    layer = squares(1, 4, **{"pop, 2011": [9, 1, 8, 2]})
    layer.to_file(tmp_path / "a.gpkg")
    for source in (layer, tmp_path / "a.gpkg"):
        assert list(ss.stratify(source, by=by, k=2)["zone"]) == [2, 1, 2, 1]


def test_a_list_of_columns_may_have_one_with_a_comma(run):
    squares(1, 4, area=[7, 1, 7, 1], **{"pop, 2011": [9, 1, 8, 2]}).to_file("a.gpkg")
    options = ["a.gpkg", "--by", "area,pop, 2011", "--k", 2, "-o", "b.gpkg"]
    assert "use --method kmeans" in run("stratify", *options, status=2).err
    run("stratify", *options, "--method", "kmeans")
    assert list(gpd.read_file("b.gpkg")["zone"]) == [2, 1, 2, 1]


def test_a_band_may_have_a_comma_in_its_name(tmp_path):
    path = raster(tmp_path / "a.tif", [[[1, 1, 7, 7]], [[9, 8, 2, 1]]])
    with rasterio.open(path, "r+") as file:
        file.descriptions = ("area", "pop, 2011")

    def classes(name, **options):
        ss.stratify(path, k=2, output=tmp_path / name, **options)
        with rasterio.open(tmp_path / name) as file:
            return file.read(1).ravel().tolist()

    assert classes("one.tif", by="pop, 2011") == [2, 2, 1, 1]
    assert classes("two.tif", by="1,pop, 2011", method="kmeans") == [1, 1, 2, 2]
    with pytest.raises(ss.SpatialSampleError, match="no band height"):
        classes("none.tif", by="area,height", method="kmeans")
    with pytest.raises(ss.SpatialSampleError, match="Choose one with by="):
        classes("none.tif")


@pytest.mark.slow
def test_from_lidar_to_a_stratified_spread_sample(run, shared):
    path = shared / "forest/metrics.tif"
    assert (
        "stratify"
        in run("draw", "points", path, "--band", "zq90", "--n", 5, "-o", "s", status=2).err
    )
    run("stratify", path, "--by", "zq90", "--k", 4, "-o", "zones.tif")
    pixels = ss.read_frame("zones.tif").units["pixels"]
    assert (pixels.sum(), pixels.max() - pixels.min() < 1000) == (91_195, True)
    run("draw", "points", "zones.tif", "--strata", "class", "--n", 10, "-o", "s")
    heights = ss.enrich(ss.load("s").units, raster=path, band="zq90").groupby("class")["zq90"]
    assert (heights.max()[:-1].to_numpy() <= heights.min()[1:].to_numpy()).all()
    run("stratify", path, "--by", "zq90,zsd", "--k", 3, "--method", "kmeans", "-o", "k.tif")
    assert list(ss.read_frame("k.tif").units.index) == [1, 2, 3]


@pytest.mark.slow
def test_a_sample_spread_over_a_column_keeps_its_probabilities_and_gains():
    x = np.random.default_rng(1).permutation(40)
    frame, taken = line(40, x=x), {}
    for by in (None, ["x"]):
        draws = (
            ss.Balanced(n=10, spread_by=by).draw(frame, seed=seed)._survey.units
            for seed in range(300)
        )
        taken[bool(by)] = np.array([[unit.row for unit in units] for units in draws])
    assert abs(np.bincount(taken[True].ravel()) - 75).max() < 4 * (300 * 0.25 * 0.75) ** 0.5
    assert x[taken[True]].mean(axis=1).var() < 0.5 * x[taken[False]].mean(axis=1).var()


@pytest.mark.parametrize(("west", "south_up"), [(-180, False), (0, False), (0, True), (-180, True)])
def test_a_scaled_global_raster_in_any_layout(tmp_path, west, south_up):
    """Its value is the longitude's eighth of the earth, and 8 more north of the equator."""
    values = np.roll(np.arange(8), -(west + 180) // 45) + np.array([[8], [0]])
    step = 90 if south_up else -90
    transform = rasterio.Affine(45, 0, west, 0, step, -step)
    path = raster(tmp_path / "v.tif", values[:: -1 if south_up else 1], transform, crs=4326)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.5], [100]
    shapes = [shapely.Point(-100, 10), shapely.box(-110, 5, -100, 15), shapely.box(-9, -20, 9, -10)]
    found = ss.enrich(gpd.GeoDataFrame(geometry=shapes, crs=4326), raster=path)
    assert found["v"].tolist() == pytest.approx([104.5, 104.5, 101.75])
