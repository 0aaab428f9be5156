"""Points in an area, along lines and on a raster."""

import shutil
from itertools import combinations, product

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
from scipy.spatial.distance import pdist

import spatialsample as ss
from tests.populations import UTM, all_notes, line, moments, raster, squares

pytestmark = pytest.mark.filterwarnings("ignore:The sample fell short", "ignore:(clip|exclude)=")
CLASSES = np.array([[1, 1, 2, 0], [1, 2, 2, 1], [1, 1, 0, 2]])
Y = np.array([[3, 7, 12, 99], [5, 30, 1, 18], [9, 22, 99, 4]])
METHODS = ["random", "balanced", "systematic"]
ELLIPSOID = pyproj.Geod(ellps="WGS84")


def layer(*shapes, crs=UTM, **columns):
    shift = (500_000, 2_000_000) if crs == UTM else (0, 0)
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes, crs=crs).translate(*shift))


def centre(row, col):
    return 500_050 + 100 * col, 1_999_950 - 100 * row


def surveyed(sample, value_at, **columns):
    """Record a function of the coordinates."""
    points = sample.pending
    y = value_at(points.geometry.x.to_numpy(), points.geometry.y.to_numpy())
    return sample.record(pd.DataFrame({"id": points["id"], "y": y, **columns}))


def on_pixels(x, y):
    return Y[((2_000_000 - y) // 100).astype(int), ((x - 500_000) // 100).astype(int)]


@pytest.fixture
def tiny(tmp_path):
    return ss.read_frame(raster(tmp_path / "map.tif", CLASSES, nodata=0))


@pytest.mark.slow
def test_every_sample_of_a_tiny_raster(tiny):
    design = ss.Points(n=2, strata="class", method="random")
    choices = product(*(combinations(np.argwhere(own == CLASSES), 2) for own in (1, 2)))
    samples = [design.replay(tiny, [centre(*at) for at in (*a, *b)]) for a, b in choices]
    mean, variance, estimated = moments(
        (1 / 90, surveyed(each, on_pixels).estimate("y")) for each in samples
    )
    assert (mean, estimated) == pytest.approx((Y[CLASSES > 0].sum(), variance), rel=1e-12)


@pytest.mark.parametrize("n", [1, 2])
def test_every_origin_and_sample_with_a_spacing(tiny, n):
    """With n = 2, strata fall short; and under one origin, class 2 has no node at all."""
    design, mean = ss.Points(n=n, strata="class", method="random", spacing="150m"), 0
    for row, col in product(range(2), repeat=2):
        nodes = [
            [at for at in np.argwhere(own == CLASSES) if tuple(at % 2) == (row, col)]
            for own in (1, 2)
        ]
        choices = list(product(*(combinations(own, min(n, len(own))) for own in nodes)))
        for a, b in choices:
            sample = design.replay(tiny, [centre(*at) for at in (*a, *b)])
            result = surveyed(sample, on_pixels).estimate("y")
            mean += result.total / len(choices) / 4
            assert ("fell short" in str(result)) == (len(a) + len(b) < 2 * n)
            assert ("fell short" in str(result)) == ("Drawing again for more" in str(result))
    assert mean == pytest.approx(Y[CLASSES > 0].sum(), rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("spacing", [None, "150m"])
@pytest.mark.parametrize("method", METHODS)
def test_draws_give_each_pixel_its_hectare(tiny, method, spacing):
    design, sums = (
        ss.Points(n=2, strata="class", method=method, spacing=spacing),
        np.zeros((400, 12)),
    )
    for seed, own in enumerate(sums):
        for unit in design.draw(tiny, seed=seed)._survey.units:
            x, y = shapely.from_wkt(unit.shape).coords[0]
            own[int((2_000_000 - y) // 100 * 4 + (x - 500_000) // 100)] += unit.weight
    error = sums.std(axis=0) / 20
    assert (abs(sums.mean(axis=0) - (CLASSES.ravel() > 0)) <= 4 * error).all()


def graticule_integral():
    """Of the latitude over 10° to 30° east and 40° to 70° north, in hectares."""
    lat = np.linspace(40, 70, 30_001)[1::2]
    sin = np.sin(np.radians(lat))
    strips = (
        ELLIPSOID.a**2
        * (1 - ELLIPSOID.es)
        * np.cos(np.radians(lat))
        / (1 - ELLIPSOID.es * sin**2) ** 2
    )
    return strips @ lat * np.radians(0.002) * np.radians(20) / 10_000


HOLED = shapely.box(0, 0, 3000, 2000).difference(shapely.box(200, 500, 1200, 1500))
GROUNDS = {
    "hole": (layer(HOLED), lambda x, y: x - 500_000, 600 * 1500 - 100 * 700, "110m"),
    "lines": (
        layer(
            shapely.LineString([(0, 0), (3000, 0), (3000, 1000)]),
            shapely.LineString([(0, 500), (600, 1300)]),
        ),
        lambda x, y: x - 500_000,
        3 * 1500 + 3000 + 300,
        None,
    ),
    "degrees": (
        layer(shapely.box(10, 40, 30, 70), crs=4326),
        lambda x, y: y,
        graticule_integral(),
        "90km",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method", "spaced"),
    [*product(GROUNDS, METHODS, [False]), ("hole", "balanced", True), ("degrees", "random", True)],
)
def test_simulated_bias_and_coverage(name, method, spaced):
    shapes, value_at, truth, spacing = GROUNDS[name]
    design, frame = (
        ss.Points(n=30, method=method, spacing=spacing if spaced else None),
        ss.Frame(shapes),
    )
    results = [
        surveyed(design.draw(frame, seed=seed), value_at).estimate("y") for seed in range(50)
    ]
    totals = np.array([result.total for result in results])
    assert abs(totals.mean() - truth) < 3.5 * totals.std() / 50**0.5
    # With a true 95%, fewer than 42 of 50 would happen under once in a thousand times.
    assert sum(each.total_ci[0] <= truth <= each.total_ci[1] for each in results) >= 42
    assert f"Mean per {'kilometre' if name == 'lines' else 'hectare'}" in str(results[0])


def test_a_raster_in_degrees_weights_each_pixel_by_its_area(tmp_path):
    path = tmp_path / "a.tif"
    frame = ss.read_frame(
        raster(path, np.ones((60, 40), int), rasterio.Affine(0.5, 0, 10, 0, -0.5, 70), 4326)
    )
    census = surveyed(ss.Points(n=2400).draw(frame, seed=1), lambda x, y: y).estimate("y")
    assert census.total == pytest.approx(graticule_integral(), rel=2e-5)
    assert frame.units["hectares"].sum() == pytest.approx(census.total / census.mean)


@pytest.mark.parametrize("kind", ["plane", "degrees", "raster", "rotated"])
def test_no_two_points_are_closer_than_the_spacing(tmp_path, kind):
    turned = rasterio.Affine(25.98, 10, 5e5, 15, -17.32, 2e6)
    frames = {
        "plane": lambda: ss.Frame(squares(6, 20, **{"class": np.arange(120) % 2})),
        "degrees": lambda: ss.Frame(
            layer(
                shapely.box(10, 69, 10.02, 69.01),
                shapely.box(10.02, 69, 10.04, 69.01),
                crs=4326,
                **{"class": [1, 2]},
            )
        ),
        "raster": lambda: ss.read_frame(
            raster(tmp_path / "a.tif", np.arange(400).reshape(20, 20) // 3 % 2)
        ),
        "rotated": lambda: ss.read_frame(
            raster(tmp_path / "a.tif", np.arange(6400).reshape(80, 80) // 9 % 2, turned)
        ),
    }
    units = (
        ss.Points(n=12, strata="class", spacing="130m", reserves=2)
        .draw(frames[kind](), seed=1)
        .units
    )
    pairs = np.array([[*a, *b] for a, b in combinations(units[["lon", "lat"]].to_numpy(), 2)])
    apart = ELLIPSOID.inv(*pairs.T)[2] if kind == "degrees" else pdist(units.get_coordinates())
    assert (len(units), apart.min() >= 130) == (28, True)


def test_a_thin_polygon_is_filled_evenly():
    river = shapely.LineString([(0, 0), (9000, 9000), (18000, 0)]).buffer(2, cap_style="flat")
    x = ss.Points(n=2000, method="random").draw(ss.Frame(layer(river)), seed=1).units.geometry.x
    assert abs(np.histogram(x - 500_000, 4, (0, 18000))[0] - 500).max() < 70


def test_balanced_points_are_better_spread():
    frame = ss.Frame(layer(HOLED))
    balanced, random = (
        ss.Points(n=100, method=each).draw(frame, seed=1).balance for each in METHODS[1::-1]
    )
    assert balanced < 0.1 < 0.2 < random


def test_clip_exclude_allocation_and_columns(tmp_path):
    frame = ss.Frame(
        layer(
            shapely.box(0, 0, 1000, 1000),
            shapely.box(1000, 0, 4000, 1000),
            zone=["a", "b"],
            y=[2, 5],
        )
    )
    clip, pond = (
        layer(shapely.box(-50, -50, 3000, 2000)).to_crs(4326),
        layer(shapely.box(0, 0, 500, 1000)),
    )
    design = ss.Points(n=50, strata="zone", allocation="proportional", clip=clip, exclude=pond)
    with pytest.warns(ss.SpatialSampleWarning, match=r"removed 150.0 of 400.0 hectares \(37.5%\)"):
        design.draw(frame, seed=1).save(tmp_path)
    sample = ss.load(tmp_path)
    assert sample.units.groupby("zone").size().to_dict() == {"a": 10, "b": 40}
    assert sample.units.geometry.x.between(500_500, 503_000).all()
    assert sample.rehearse().estimate("y").total == pytest.approx(50 * 2 + 200 * 5, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("west", [-80, 280, 175, -185])
@pytest.mark.parametrize("crs", [4326, 3832])
def test_bounds_and_covariates_find_ground_beyond_the_antimeridian(tmp_path, west, crs):
    """Three of a raster's ten columns, given from −180 to 180 or on a plane around the Pacific."""
    values, transform = np.tile(np.arange(1, 11), (10, 1)), rasterio.Affine(1, 0, west, 0, -1, 10)
    path = raster(tmp_path / "a.tif", values, transform, crs=4326)
    edges = (west + np.arange(4, 7) + 180) % 360 - 180
    columns = layer(*shapely.box(edges, -1, edges + 1, 11), crs=4326).to_crs(crs)
    if crs != 4326:
        columns = layer(shapely.box(*columns.total_bounds), crs=crs)
    hectares = abs(ELLIPSOID.geometry_area_perimeter(shapely.box(0, 0, 1, 10).segmentize(0.01))[0])
    for option, classes in (("clip", {5, 6, 7}), ("exclude", {1, 2, 3, 4, 8, 9, 10})):
        design = ss.Points(n=10 * len(classes), method="random", **{option: columns})
        units = design.draw(ss.read_frame(path), seed=1).units
        assert set(units["class"]) == classes
        assert units["weight"].sum() == pytest.approx(len(classes) * hectares / 1e4, rel=1e-4)
    # The columns reach a degree beyond the raster at each end.
    with pytest.warns(ss.SpatialSampleWarning, match="17% of number"):
        assert ss.enrich(columns, raster=path, stat="sum")["a"].sum() == pytest.approx(180)


def test_overlaps_count_once_or_are_refused():
    frame = ss.Frame(
        layer(shapely.box(0, 0, 200, 100), shapely.box(100, 0, 300, 100), zone=["a", "b"])
    )
    with pytest.warns(ss.SpatialSampleWarning, match="counts once"):
        assert ss.Points(n=3).draw(frame, seed=1).units["weight"].sum() == pytest.approx(3)
    with pytest.raises(ss.SpatialSampleError, match="different strata overlap"):
        ss.Points(n=3, strata="zone").draw(frame, seed=1)


def test_reserves_and_weights_of_one_hectare():
    sample = ss.Points(n=4, reserves=2).draw(ss.Frame(layer(shapely.box(0, 0, 200, 200))), seed=1)
    sample = sample.record(pd.DataFrame({"id": [2], "status": "inaccessible"}))
    assert list(sample.pending["id"]) == [1, 3, 4, 5]
    result = sample.record(pd.DataFrame({"id": [1, 3, 4, 5], "y": [1, 2, 3, 9]})).estimate("y")
    assert result.total == pytest.approx(15)
    assert result.total_ci[0] < 15 < result.total_ci[1]


@pytest.mark.slow
@pytest.mark.parametrize("on_a_raster", [False, True])
def test_teams_share_points_by_place_whatever_they_fell_in(tmp_path, on_a_raster):
    frame = ss.Frame(layer(shapely.box(0, 0, 6000, 1000)))
    if on_a_raster:
        frame = ss.read_frame(raster(tmp_path / "a.tif", np.arange(600).reshape(10, 60) % 2 + 1))
    ss.Points(n=20).draw(frame, seed=1).export(tmp_path / "k", teams=2)
    teams = [gpd.read_file(tmp_path / f"k/team-{team}/sample.geojson") for team in (1, 2)]
    west, east = sorted((team.geometry.x for team in teams), key=min)
    assert (len(west), len(east)) == (10, 10)
    assert west.max() < east.min()


def test_sheets_and_forms_do_not_give_the_class_away(tmp_path):
    frame = ss.read_frame(raster(tmp_path / "a.tif", np.arange(400).reshape(20, 20) % 2 + 7))
    sample = ss.Points(n=15, strata="class").draw(frame, seed=1, measure="reference")
    sample.save(tmp_path / "s")
    sample.export(tmp_path / "k", format="odk", teams=1)
    for shown in (
        pd.read_excel(tmp_path / "s/sheet.xlsx"),
        gpd.read_file(tmp_path / "k/team-1/units.geojson"),
        gpd.read_file(tmp_path / "k/team-1/sample.geojson"),
    ):
        assert {"class", "stratum", "probability", "weight"}.isdisjoint(shown)
    assert 5 < (sample.units["class"].diff() != 0).sum() < 25
    assert (
        "data:image/png"
        not in (tmp_path / "k/team-1/map.html").read_text("utf-8").split("drawSurvey")[-1]
    )


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([[1, 2]], {"crs": None}, "crs="),
        ([[0.5, 2.1]], {}, "stratify"),
        (np.arange(200).reshape(10, 20), {}, "stratify"),
        ([[[1]], [[2]]], {}, "band="),
        ([[0, 0]], {"nodata": 0}, "no data"),
    ],
)
def test_rasters_that_are_refused(tmp_path, values, options, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        ss.read_frame(raster(tmp_path / "a.tif", values, **options))


@pytest.mark.parametrize(
    ("name", "design", "message"),
    [
        ("hole", ss.Points(n=20, spacing="2km"), "Lower spacing="),
        ("hole", ss.Points(n=2, clip=layer(shapely.box(9000, 0, 9900, 900))), "Nothing of"),
        ("lines", ss.Points(n=2, spacing="10m"), "systematic"),
        ("lines", ss.Simple(n=1), "points.*grid"),
        ("hole", ss.Balanced(n=20), "points.*grid"),
        ("hole", ss.MultiCircular(dims=["east:4"], n=[2]), "points.*grid"),
        ("raster", ss.CropCut(plot="5x5m"), "points.*grid"),
        ("points", ss.Points(n=2), "balanced or simple"),
    ],
)
def test_designs_that_do_not_fit(tiny, name, design, message):
    frame = {"raster": tiny, "points": line(3)}.get(name) or ss.Frame(GROUNDS[name][0])
    with pytest.raises(ss.SpatialSampleError, match=message):
        design.draw(frame, seed=1)


@pytest.mark.slow
def test_zion(run, shared, open_page):
    shutil.copytree(shared / "zion", "zion")
    said = run("inspect", "zion/nlcd.tif").out
    assert all(text in said for text in ("1,458,207 pixels", "4 Forest", "767,537", "76,291.8"))
    options = ["--strata", "class", "--n", 20, "--clip", "zion/zion.gpkg", "--measure", "seen"]
    run("draw", "points", "zion/nlcd.tif", *options, "--seed", 1, "-o", "s")
    shutil.rmtree("zion")
    units = ss.load("s").units
    assert units["weight"].sum() / 0.09939819 == pytest.approx(605_466, abs=0.1)
    seen = units["class_name"].where(units["id"] % 2 == 0, units["class"].astype(str))
    pd.DataFrame({"tag": units["tag"], "seen": seen}).to_csv("r.csv", index=False)
    run("record", "s", "r.csv")
    assert ss.load("s").accuracy("seen").users["forest"].mean == pytest.approx(1)
    page = open_page("s/map.html")
    assert page.locator("img.survey-classes").evaluate("image => image.naturalWidth") > 1000
    assert "Shrubland" in page.locator(".survey-legend").inner_text()


@pytest.mark.slow
def test_forest_roads(shared):
    frame = ss.read_frame(shared / "forest/roads.shp")
    units = ss.Points(n=40).draw(frame, seed=1).units
    assert units["weight"].sum() == pytest.approx(58.8127, abs=1e-4)
    assert units.distance(frame.units.union_all()).max() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("format", ["geojson", "gpkg", "shp", "csv", "kml"])
def test_a_kit_without_the_class_records_back(tmp_path, format):
    frame = ss.read_frame(raster(tmp_path / "a.tif", np.arange(400).reshape(20, 20) % 2 + 7))
    sample = ss.Points(n=4, strata="class").draw(frame, seed=1, measure="seen")
    sample.export(tmp_path, format=format, teams=1)
    filled = gpd.read_file(tmp_path / f"team-1/sample.{format}").assign(seen=7)
    assert "class" not in filled
    if format != "kml":
        path = tmp_path / f"filled.{format}"
        filled.to_csv(path, index=False) if format == "csv" else filled.to_file(path)
        done = sample.record(path)
        assert (done.visits_left, done.variables) == (0, ["seen"])


def test_results_cover_only_the_ground_that_was_left(tmp_path):
    halves = layer(shapely.box(0, 0, 1000, 1000), shapely.box(1000, 0, 2000, 1000))
    clip, lake = layer(shapely.box(500, -9, 3000, 1009)), layer(shapely.box(1100, 0, 1300, 500))
    design = ss.Points(n=20, clip=clip, exclude=lake)
    sample = design.draw(ss.Frame(halves.assign(side=["w", "e"], x=[1.0, 3.0])), seed=1)
    sample = sample.record(sample.units[["tag"]].assign(y=2 * sample.units["x"]))
    said = sample.tabulate(tmp_path / "r.gpkg", "y", by="side")["y"]
    assert "for the 140.0 hectares that clip= and exclude= left" in all_notes(said)
    assert gpd.read_file(tmp_path / "r.gpkg").area.tolist() == pytest.approx([9e5, 5e5], rel=1e-3)
    ratio = sample.estimate("y", using="x", model="ratio")
    assert (ratio.mean, ratio.mean_se) == pytest.approx((2 * (50 + 3 * 90) / 140, 0), abs=1e-4)


def test_results_cover_a_clip_across_the_antimeridian(tmp_path):
    fiji = 3460
    x, y = pyproj.Transformer.from_crs(4326, fiji, always_xy=True).transform(180, -17)
    halves = layer(shapely.box(-9000, 0, 0, 1000), shapely.box(0, 0, 9000, 1000), crs=fiji)
    clip = layer(shapely.box(-2000, -9, 3000, 1009), crs=fiji)
    halves, clip = (each.set_geometry(each.translate(x, y)) for each in (halves, clip))
    frame = ss.Frame(halves.assign(side=["w", "e"], v=[1.0, 3.0]))
    sample = ss.Points(n=20, clip=clip).draw(frame, seed=1).rehearse()
    sample.tabulate(tmp_path / "r.gpkg", "v", by="side")
    areas = gpd.read_file(tmp_path / "r.gpkg").area
    assert sorted(areas) == pytest.approx([2e6, 3e6], rel=1e-3)
