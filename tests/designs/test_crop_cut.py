from collections import Counter
from itertools import product

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from scipy import stats

import spatialsample as ss
from spatialsample.designs.crop_cut.cells import Cells
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.estimation.formulas import plots
from tests.populations import UTM, all_notes, moments

ORIGIN = (500_000, 2_000_000)
GEOD = pyproj.Geod(ellps="WGS84")
# Cells of an L with a hole, by (east, north). A 3 × 2 plot can cover each of them.
HOLED = (
    set(product(range(12), range(8))) - set(product(range(8, 12), range(5, 8))) - {(3, 3), (4, 3)}
)


def field(*shapes):
    return ss.Frame(gpd.GeoSeries(shapes, crs=UTM).translate(*ORIGIN).to_frame("geometry"))


def outline(cells):
    return shapely.union_all([shapely.box(x, y, x + 1, y + 1) for x, y in cells])


def harvested(sample, cells, **more):
    """The one plot's harvest, whole and by cell, counting along its length."""
    by_cell = {f"y_{at}": [value] for at, value in enumerate(np.ravel(cells, order="F"), 1)}
    return sample.record(pd.DataFrame({"id": [1], "y": [np.sum(cells)], **by_cell, **more}))


def test_a_rectangle_gives_the_closed_form():
    def run(length, a, r):
        alpha, beta = max(a - r, 0), max(2 * a + r - length, 0)
        return a * a - alpha * (alpha - 1) // 2 - beta * (beta - 1) // 2

    cover = plots.coverage(plots.positions(np.ones((30, 20), dtype=bool), 10, 5), 10, 5)
    g = [min(i, 10, 21, 31 - i) for i in range(1, 31)]
    h = [min(j, 5, 16, 21 - j) for j in range(1, 21)]
    assert (cover == np.outer(g, h)).all()
    for r, s in product(range(21), range(16)):
        assert cover[r : r + 10, s : s + 5].sum() == run(30, 10, r) * run(20, 5, s)
    assert (cover[:10, :5].sum(), cover[10:20, 7:12].sum()) == (825, 2500)


@pytest.mark.parametrize("angle", [0, 31, 90, 140])
@pytest.mark.parametrize(
    ("offset", "w"), [((0, 0), 1.696970), ((10, 7), 0.56), ((20, 15), 1.696970)]
)
def test_aggarwals_factor_on_a_field_at_any_angle(angle, offset, w):
    frame = field(shapely.affinity.rotate(shapely.box(0, 0, 30, 20), angle))
    sample = ss.CropCut(plot="10x5m", placement="inside").replay(frame, {1: offset})
    sample = sample.record(pd.DataFrame({"id": [1], "y": [5]}))
    plain = sample.estimate("y")
    assert (plain.total, plain.mean, plain.per) == (
        pytest.approx(60),
        pytest.approx(1000),
        "hectare",
    )
    assert sample.estimate("y", estimator="aggarwal").mean == pytest.approx(1000 * w, abs=5e-4)
    assert sample.units.within(frame.units.geometry[1]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "plot", "uniform", "ringed"),
    [
        ((30, 20), (10, 5), (0, -21.050, 0), (-5.820, -25.073, 0)),
        ((60, 40), (5, 5), (0, -6.878, 0), (-3.050, -9.251, 0)),
    ],
)
def test_the_table_of_bias(shape, plot, uniform, ringed):
    frame, (a, b) = field(shapely.box(0, 0, *shape)), plot
    design = ss.CropCut(
        plot=f"{a}x{b}m", placement="inside", plots=(shape[0] - a + 1) * (shape[1] - b + 1)
    )
    offsets = list(product(range(shape[0] - a + 1), range(shape[1] - b + 1)))
    # With a plot at every position, their mean is the expectation for one plot.
    sample = design.replay(frame, {1: offsets})
    ring = np.pad(np.ones((shape[0] - 2, shape[1] - 2)), 1, constant_values=1.5)
    for crop, expected in [(np.ones(shape), uniform), (ring, ringed)]:
        cells = np.array([crop[r : r + a, s : s + b].ravel(order="F") for r, s in offsets])
        returns = pd.DataFrame(cells, columns=[f"y_{at + 1}" for at in range(a * b)])
        done = sample.record(returns.assign(y=cells.sum(axis=1), tag=sample.units["tag"]))
        results = [done.estimate("y", estimator=name) for name in ("plain", "aggarwal", "ht")]
        assert [100 * (r.total / crop.sum() - 1) for r in results] == pytest.approx(
            expected, abs=5e-4
        )
        assert all("bias" in all_notes(result) for result in results)


CROP = np.random.default_rng(1).gamma(2, 1, (12, 8))
TRUTH = sum(CROP[cell] for cell in HOLED)
FITS = [
    (r, s)
    for r, s in product(range(10), range(7))
    if set(product(range(r, r + 3), (s, s + 1))) <= HOLED
]


@pytest.mark.slow
def test_ht_is_unbiased_on_a_concave_field_with_a_hole():
    frame, design = field(outline(HOLED)), ss.CropCut(plot="3x2m", placement="inside")
    samples = [
        harvested(design.replay(frame, {1: (r, s)}), CROP[r : r + 3, s : s + 2]) for r, s in FITS
    ]
    totals = [sample.estimate("y", estimator="ht").total for sample in samples]
    assert np.mean(totals) == pytest.approx(TRUTH, rel=1e-9)
    with pytest.raises(ss.SpatialSampleError, match=r"cannot put a plot at \(2, 2\)"):
        design.replay(frame, {1: (2, 2)})


@pytest.mark.slow
def test_inside_plots_take_every_position_alike():
    sample = ss.CropCut(plot="3x2m", placement="inside", plots=2500).draw(
        field(outline(HOLED)), seed=1
    )
    seen = Counter(map(tuple, (sample.units.bounds.to_numpy()[:, :2] - ORIGIN).round()))
    assert set(seen) == set(FITS)
    assert stats.chisquare(list(seen.values())).pvalue > 0.001


def overlaps(cells, a, b):
    """For each whole offset, the cells of the field that a plot there would cover."""
    covered = {
        (r, s): set(product(range(r, r + a), range(s, s + b))) & cells
        for r, s in product(range(-a, 13), range(-b, 9))
    }
    return {offset: own for offset, own in covered.items() if own}


@pytest.mark.slow
def test_clipped_is_unbiased_on_the_same_field():
    frame, design, mean = field(outline(HOLED)), ss.CropCut(plot="3x2m"), 0
    for offset, cells in overlaps(HOLED, 3, 2).items():
        sample = harvested(design.replay(frame, {1: offset}), [sum(CROP[cell] for cell in cells)])
        # The chance of a position is that of a point under it, times 1 in 6.
        mean += len(cells) / len(HOLED) / 6 * sample.estimate("y").total
    assert mean == pytest.approx(TRUTH, rel=1e-9)


def test_two_clipped_plots_give_an_unbiased_variance():
    cells = {(0, 0), (1, 0), (2, 0), (0, 1)}
    frame, design, outcomes = field(outline(cells)), ss.CropCut(plot="2x1m", plots=2), []
    for (a, first), (b, second) in product(overlaps(cells, 2, 1).items(), repeat=2):
        sample = design.replay(frame, {1: [a, b]})
        harvests = [sum(CROP[cell] for cell in own) for own in (first, second)]
        result = sample.record(pd.DataFrame({"id": ["1_1", "1_2"], "y": harvests})).estimate("y")
        outcomes.append((len(first) * len(second) / 64, result))
    mean, variance, mean_variance = moments(outcomes)
    assert (mean, mean_variance) == pytest.approx(
        (sum(CROP[cell] for cell in cells), variance), rel=1e-9
    )


@pytest.mark.slow
def test_drawn_clipped_plots_weigh_every_part_of_the_field_alike():
    """The mean share of a plot that lies in a region must be the region's share of the field."""
    frame = field(outline(HOLED))
    units = ss.CropCut(plot="3x2m", plots=3000).draw(frame, seed=1).units
    shape = frame.units.geometry[1]
    for region in (
        shape.difference(shape.buffer(-1)),
        shape & shapely.box(0, 0, ORIGIN[0] + 4, 3e6),
    ):
        shares = units.intersection(region).area / units.area
        assert stats.ttest_1samp(shares, region.area / shape.area).pvalue > 0.001


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cambodia_fields.gpkg", "india_fields.zip"])
def test_real_fields(shared, name):
    frame = ss.read_frame(shared / name)
    fields = frame.units.geometry
    clipped = ss.CropCut(plot="10x5m").draw(frame, seed=1).units
    assert list(clipped["id"]) == list(fields.index)
    assert clipped.within(fields, align=False).all()
    on_ground = [
        abs(GEOD.geometry_area_perimeter(plot)[0]) for plot in clipped.to_crs(4326).geometry
    ]
    assert on_ground == pytest.approx(list(clipped["plot_m2"]), rel=0.005)

    inside = ss.CropCut(plot="5x2.5m", placement="inside", plots=3).draw(frame, seed=1).units
    assert inside.within(fields.repeat(3), align=False).all()
    for plot in inside.to_crs(4326).geometry:
        sides = GEOD.line_lengths(*plot.exterior.xy)
        assert sorted(sides) == pytest.approx([2.5, 2.5, 5, 5], rel=0.005)
        assert abs(GEOD.geometry_area_perimeter(plot)[0]) == pytest.approx(12.5, rel=0.005)


def test_pacing_leads_to_the_plot():
    shape = shapely.affinity.rotate(shapely.Polygon([(0, 3), (70, 0), (66, 41), (5, 35)]), -20)
    layer = field(shape).units.to_crs(4326)
    unit = (
        ss.CropCut(plot="33x16.5ft", placement="inside").draw(ss.Frame(layer), seed=2).units.iloc[0]
    )
    words = (
        unit["pacing"]
        .replace("°", "")
        .replace("(", " ")
        .replace(")", " ")
        .replace(",", " ")
        .split()
    )
    lat, lon, *legs = (float(word.rstrip(".")) for word in words if word[0].isdigit())
    assert layer.geometry[1].boundary.distance(shapely.Point(lon, lat)) < 1e-6
    corners = [tuple(map(float, corner.split(","))) for corner in unit["corners"].split(";")]
    for leg, corner in enumerate([None, *corners[:3]]):
        lon, lat, _ = GEOD.fwd(lon, lat, legs[2 * leg + 1], legs[2 * leg] * 0.3048)
        # Bearings are in whole degrees.
        assert corner is None or GEOD.inv(lon, lat, corner[1], corner[0])[2] < 0.6
    assert unit["plot_m2"] == pytest.approx(33 * 16.5 * 0.3048**2, abs=1e-4)


def test_a_field_too_small_is_named_and_can_be_clipped():
    frame = field(shapely.box(0, 0, 30, 20), shapely.box(50, 0, 54, 3))
    with pytest.raises(ss.SpatialSampleError, match=r'1 field \(2\).*placement="clipped"'):
        ss.CropCut(plot="10x5m", placement="inside").draw(frame, seed=1)
    assert len(ss.CropCut(plot="10x5m").draw(frame, seed=1).units) == 2


def test_what_no_plot_can_cover_is_reported():
    frame = field(shapely.box(0, 0, 30, 20) | shapely.box(30, 0, 80, 3))
    sample = ss.CropCut(plot="10x5m", placement="inside").draw(frame, seed=1)
    assert "No plot can cover 20.0%" in all_notes(harvested(sample, [5]).estimate("y"))
    with pytest.raises(ss.SpatialSampleError, match="y_1 to y_50"):
        harvested(sample, [5]).estimate("y", estimator="ht")


def test_the_area_really_cut_and_the_drying_ratio():
    frame = field(shapely.box(0, 0, 100, 100), shapely.box(200, 0, 400, 100))
    sample = ss.CropCut(plot="10x5m").replay(frame, {1: (9, 9), 2: (9, 9)})
    returns = {
        "id": [1, 2],
        "y": [10, 20],
        "harvested_area": [40, None],
        "drying_ratio": [0.8, None],
    }
    done = sample.record(pd.DataFrame(returns))
    result, production = done.estimate("y"), 0.8 * (10 * 250 + 20 * 400)
    assert (result.total, result.mean) == pytest.approx((production, production / 3))
    assert done.units["weight"] @ done.units["y"] == pytest.approx(production)
    assert "1 plot had none" in all_notes(result)
    with pytest.raises(ss.SpatialSampleError, match="drying_ratio 88"):
        sample.record(pd.DataFrame({"id": [1], "y": [1], "drying_ratio": [88]}))


@pytest.mark.parametrize("area", [0.005, 538])
def test_an_area_in_other_units_is_refused(area):
    sample = ss.CropCut(plot="10x5m").replay(field(shapely.box(0, 0, 30, 20)), {1: (9, 9)})
    with pytest.raises(ss.SpatialSampleError, match="in square metres"):
        harvested(sample, [5], harvested_area=[area])


def test_several_plots_need_their_tags():
    sample = ss.CropCut(plot="2x2m", plots=2).draw(field(shapely.box(0, 0, 30, 20)), seed=1)
    with pytest.raises(ss.SpatialSampleError, match="Name each by its tag"):
        sample.record(pd.DataFrame({"id": [1, 1], "y": [3, 4]}))


def test_the_map_shows_field_plot_and_surface(tmp_path, open_page):
    ss.CropCut(plot="10x5m", placement="inside").draw(
        field(shapely.box(0, 0, 60, 40)), seed=1
    ).save(tmp_path)
    page = open_page(tmp_path / "map.html")
    assert page.locator("path.survey-outline").count() == 1
    assert page.locator("path.survey-shade").count() == 5
    page.locator(".survey-unit .dot").click()
    assert "south-west corner" in page.locator(".leaflet-popup").inner_text()
    # The long directions must not squeeze short values onto two lines.
    assert page.get_by_role("cell", name="pending").bounding_box()["height"] < 25
    page.get_by_role("button", name="Zoom to it").click()


@pytest.mark.parametrize("seed", range(12))
def test_the_cells_inside_a_field_are_those_that_shapely_finds_covered(seed):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(0, 40, (8, 3, 2))
    # On whole numbers, borders run along the cells' sides and through their corners.
    corners = corners.round() if seed % 2 else corners
    shapes = [*shapely.polygons(corners[:4]), *shapely.envelope(shapely.polygons(corners[4:]))]
    field = shapely.union_all(shapes[1:-1]).difference(shapes[0]).difference(shapes[-1].buffer(-4))
    cells = Cells.of(field, PlotSize.parse("1x1m"))
    r, s = np.indices(cells.fits.shape)
    covered = field.covers(shapely.box(r + 1e-6, s + 1e-6, r + 1 - 1e-6, s + 1 - 1e-6))
    assert covered.any()
    assert np.array_equal(cells.fits, covered)
