"""The report that is forwarded, and the map for a document."""

import pickle
import re
from html import unescape

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import spatialsample as ss
from spatialsample.output.conventions import FALLS, NO_CHANGE, RISES
from spatialsample.reporting.rounding import rounded_figure
from tests.populations import raster, squares, with_class_names
from tests.results.households import Population

ZONES = np.repeat(["North", "Middle", "South"], 12)


@pytest.fixture(scope="module")
def herds():
    """Six of twelve in each zone. The total is 2 × 11,430, and its standard error 245."""
    frame = ss.Frame(squares(6, 6, zone=ZONES), id="code")
    sample = ss.Simple(n=6, strata="zone").replay(frame, list(range(1, 37, 2)))
    base = sample.units["zone"].map({"North": 100, "Middle": 150, "South": 1505})
    cattle = base + np.tile([0, 20, 40, 60, 80, 100], 3)
    return sample.record(sample.units[["id"]].assign(cattle=cattle, land=cattle / 100))


def words_of(path):
    """What a reader sees, without the maps and charts."""
    page = path.read_text().partition("<body>")[2]
    page = re.sub(r"<iframe.*?</iframe>|<svg.*?</svg>", "", page, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", page)).split())


def new_axes():
    return Figure(layout="constrained").subplots()


def legend_of(axes):
    return [" ".join(text.get_text().split()) for text in axes.get_legend().get_texts()]


def test_the_answer_comes_first_and_the_method_last(herds, tmp_path):
    herds.report(tmp_path / "r.html", "cattle", by="zone", title="Cattle <2026>", interval="t")
    words = words_of(tmp_path / "r.html")
    # 22,860 ± 2.131 × √(3 × 12² × ½ × 1,400 ÷ 6) = 22,382 to 23,338.
    assert words.startswith(
        "Cattle <2026> There are about 22,900 cattle (95% interval 22,380 to 23,340)."
    )
    assert words.index("North") < words.index("Annex") < words.index("Horvitz-Thompson")
    assert "All 18 selected units were observed." in words


@pytest.mark.slow
def test_only_a_plural_is_counted_in_the_sentence(herds, tmp_path):
    herds.report(tmp_path / "r.html", "land")
    assert "Land: in all, about 229 " in words_of(tmp_path / "r.html")
    herds.report(tmp_path / "r.html", "land > 10 AS large")
    assert "Large: about 33" in words_of(tmp_path / "r.html")


def test_a_rounded_figure_stays_within_half_an_error_and_inside_its_interval():
    rng = np.random.default_rng(0)
    for value, error in 10 ** rng.uniform(-4, 8, (500, 2)):
        error = max(error, value / 1e6)
        written = rounded_figure(value, error, (value - 2 * error, value + 2 * error))
        shown, low, high = (
            float(text.replace(",", ""))
            for text in (written.value, *written.interval.split(" to "))
        )
        assert abs(shown - value) <= error / 2
        assert low < shown < high


def test_a_report_names_no_flag_and_cites_its_paper(run, tmp_path):
    frame = ss.Frame(squares(6, 6), id="code")
    sample = ss.MultiCircular(dims=["row", "col"], n=[3, 3]).draw(frame, seed=1)
    sample.record(sample.units[["id"]].assign(wells=range(9))).save("survey")
    assert "--replicates" in run("estimate", "survey", "wells", "--explain", "-o", "r.html").out
    words = words_of(tmp_path / "r.html")
    assert "--" not in words
    assert "Uthayakumaran, Multi-circular Systematic Sampling Design" in words
    assert "spatialsample draw multi-circular" in run("status", "survey", "--explain").out


def test_the_annex_gives_the_response_and_what_was_done_about_it(tmp_path):
    sample = ss.Simple(n=6).draw(ss.Frame(squares(4, 4), id="code"), seed=1)
    statuses = ["observed"] * 4 + ["refused", "ineligible"]
    returns = sample.units[["id"]].assign(y=[1, 2, 3, 4, None, None], status=statuses)
    sample.record(returns).report(tmp_path / "r.html", "y", nonresponse="reweight")
    words = words_of(tmp_path / "r.html")
    assert "Of 6 selected units, 4 were observed, 1 refused and 1 did not belong" in words
    assert "The response rate was 80.0%." in words
    assert "adjusted for non-response" in words


@pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")
def test_units_go_by_their_titles_and_namesakes_keep_their_ids(tmp_path):
    layer = squares(1, 3, name=["Pale", "Pale", "Usgao"])
    frame = ss.Frame(layer, id="code", title="name")
    sample = ss.Multistage(psus=3, n=2, listing="households").draw(frame, seed=1)
    sample = sample.record(sample.units[["id"]].assign(households=10, y=range(6)))
    result = sample.estimate("y", by="code")
    assert [one.label for one in result.domains.values()] == ["Pale (1)", "Pale (2)", "Usgao"]
    assert any(text.get_text().startswith("Usgao") for text in result.plot(new_axes()).texts)


def test_a_pdf_is_refused_with_the_way_to_get_one(herds, tmp_path):
    with pytest.raises(ss.InputError, match="print it to PDF"):
        herds.report(tmp_path / "r.PDF", "cattle")
    assert not list(tmp_path.iterdir())


def test_the_legend_has_only_the_classes_on_the_map(herds):
    result = herds.estimate("cattle", by="zone")
    assert legend_of(result.plot(new_axes())) == ["0 to 500", "1,500 to 2,000"]
    assert legend_of(result.plot(new_axes(), show="total")) == ["0 to 5,000", "15,000 to 20,000"]
    with pytest.raises(ss.InputError, match="no total"):
        herds.quantiles("cattle").plot(show="total")


def test_the_scale_bar_is_true(herds):
    axes = herds.estimate("cattle", by="zone").plot(new_axes())
    # The frame is 600 m across, and the bar is drawn in the axes' own units.
    assert axes.dataLim.width == pytest.approx(600, rel=0.015)
    [bar] = axes.artists
    assert bar.txt_label.get_text() == "100 m"
    assert bar.size_bar.get_children()[0].get_width() == 100


def test_change_diverges_and_is_muted_where_its_interval_holds_0(herds, tmp_path):
    units = herds.units
    step = units["zone"].map({"North": 30, "Middle": 0, "South": -30}) + np.tile([-2, 2], 9)
    later = herds.repeat().record(units[["id"]].assign(cattle=units["cattle"] + step))
    result = later.report(tmp_path / "r.html", "cattle", by="zone", since=herds)["cattle"]
    assert "There is no clear change since the earlier round" in words_of(tmp_path / "r.html")
    handles = result.plot(new_axes()).get_legend().legend_handles
    rise, fall, muted = (to_hex(handle.get_facecolor()) for handle in handles)
    assert (rise in RISES, fall in FALLS, muted) == (True, True, NO_CHANGE)


def test_what_has_no_shapes_is_a_chart_and_a_pickle_has_no_records(herds):
    axes = herds.estimate("cattle", by="land > 10").plot(new_axes())
    assert [label.get_text() for label in axes.get_yticklabels()] == ["no", "yes", "All"]
    for result in (herds.estimate("cattle", by="zone"), herds.proportions("land > 10")):
        pickled = pickle.dumps(result)
        assert b"Survey" not in pickled
        assert pickle.loads(pickled) == result


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")
@pytest.mark.parametrize(
    "design",
    [
        ss.Simple(n=8, reserves=2),
        ss.OrderedCluster(clusters=4, within="100m"),
        ss.MultiCircular(dims=["row", "col"], n=[3, 3]),
        ss.Adaptive(n=8, condition="y > 3", touching="rook"),
        ss.Multistage(psus=3, n=3, psu="row", plot="5x5m"),
        ss.CropCut(plot="5x5m", plots=2),
        ss.Points(n=8),
    ],
    ids=str,
)
def test_every_design_plots_each_of_its_units(design):
    sample = design.draw(ss.Frame(squares(6, 6), id="code"), seed=2)
    axes = sample.plot(new_axes())
    markers = [line for line in axes.lines if line.get_zorder() == 3]
    assert sum(len(line.get_xdata()) for line in markers) == len(sample.units)


def test_a_raster_lies_under_its_points(tmp_path):
    raster(tmp_path / "cover.tif", np.repeat([[1, 1, 2, 2]], 4, axis=0))
    sample = ss.Points(n=6).draw(ss.read_frame(tmp_path / "cover.tif"), seed=1)
    axes = sample.record(sample.units[["tag"]].assign(y=range(6))).estimate("y").plot(new_axes())
    west, east, south, north = axes.images[0].get_extent()
    points = pd.DataFrame(axes.collections[0].get_offsets())
    assert (points[0].between(west, east) & points[1].between(south, north)).sum() == 6


@pytest.mark.slow
def test_a_figure_in_each_format(herds, run, tmp_path):
    herds.save("survey")
    estimate = ["estimate", "survey", "cattle", "--by", "zone", "--title", "In $ and $", "--figure"]
    for name, start in {"m.png": b"\x89PNG", "m.svg": b"<?xml", "m.pdf": b"%PDF"}.items():
        for _ in range(2):
            run(*estimate, name)
        assert (tmp_path / name).read_bytes().startswith(start)
    assert {"In $ and $", "100 m", "North"} <= set(
        re.findall(">([^<]+)</text>", (tmp_path / "m.svg").read_text())
    )
    (tmp_path / "mine.png").write_bytes(b"a photograph")
    assert "not a figure of ours" in run(*estimate, "mine.png", status=2).err
    assert ".svg or .pdf" in run(*estimate, "m.gif", status=2).err


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")
@pytest.mark.parametrize("many", [False, True])
def test_no_number_is_cut_off_on_a_phone_or_on_paper(herds, tmp_path, open_page, many):
    if many:
        Population().surveyed(tmp_path).report(tmp_path / "r.html", all=True)
    else:
        herds.report(tmp_path / "r.html", "cattle", by="zone", versus="North")
    page = open_page(tmp_path / "r.html")
    if many:
        assert page.locator("table:visible").count() == 1
        assert page.locator("table").first.bounding_box()["y"] < 150
    furthest = "cells => Math.max(...cells.map(cell => cell.getBoundingClientRect().right))"
    # A4 has 680 pixels between its margins.
    for media, width in (("screen", 360), ("print", 680)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.locator("td:visible").evaluate_all(furthest) <= width
    assert page.locator("iframe:visible").count() == 0


@pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")
def test_a_class_meets_its_name_in_an_expression_and_in_a_domain(tmp_path):
    path = raster(tmp_path / "cover.tif", np.repeat([[1, 1, 2, 2]], 4, axis=0))
    with_class_names(path, ["Forest", "Water"])
    sample = ss.Points(n=4, strata="class").draw(ss.read_frame(path), seed=1)
    truth = ["Forest", "forest", "1", "Water", "Water", "Water", "Water", "2"]
    points = sample.units.sort_values("class")[["tag"]]
    sample = sample.record(points.assign(truth=truth, crop="rice", height=3))
    right = sample.estimate("truth = frame.class", by="class")
    assert {one.label: one.mean for one in right.domains.values()} == {"Forest": 0.75, "Water": 1}
    with pytest.raises(ss.EstimateError, match="never equal"):
        sample.estimate("crop <> height")
