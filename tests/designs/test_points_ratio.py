"""The ratio estimator of points: each stratum's mean times its known area."""

import numpy as np
import pytest

import spatialsample as ss
from tests.populations import raster
from tests.r_survey import in_r

CLASSES = np.repeat([1, 2], [9, 14])[:, None] * np.ones(23, dtype=int)


@pytest.fixture
def frame(tmp_path):
    return ss.read_frame(raster(tmp_path / "map.tif", CLASSES))


def surveyed(design, frame):
    sample = design.draw(frame, seed=3)
    units = sample.units
    y = 10 * units["class"] + np.arange(len(units)) % 4
    return sample.record(units[["id"]].assign(y=y, seen=1 + y % 2))


@pytest.mark.slow
def test_it_is_rs_post_stratified_total(frame, tmp_path):
    sample = surveyed(ss.Points(n=6, strata="class", method="random", spacing="400m"), frame)
    areas = sample.accuracy("seen").mapped_areas
    code = f"""s <- svydesign(~1, strata=~class, weights=~weight, data=d)
        p <- postStratify(s, ~class, data.frame(class=1:2, Freq=c({areas[1]}, {areas[2]})))
        total <- svytotal(~y, p); c(coef(total), SE(total))"""
    expected = in_r("survey", sample.units[["class", "weight", "y"]], tmp_path, code)
    result = sample.estimate("y", estimator="ratio")
    assert [result.total, result.total_se] == pytest.approx(expected, rel=1e-8)
    assert result.cautions == ()
    assert 'estimator="ratio" removes it' in str(sample.estimate("y"))


def test_the_areas_of_a_lattice_add_up_to_the_maps(frame):
    sample = surveyed(ss.Points(n=20, method="systematic"), frame)

    def share_of_map(result):
        estimated = sum(area.total for area in result.areas.values())
        return estimated / sum(result.mapped_areas.values())

    assert share_of_map(sample.accuracy("seen")) == pytest.approx(1, rel=1e-12)
    assert abs(share_of_map(sample.accuracy("seen", estimator="ht")) - 1) > 0.02


def test_it_is_the_usual_total_where_the_weights_add_up(frame):
    sample = surveyed(ss.Points(n=10, strata="class"), frame)
    usual = sample.estimate("y")
    ratio = sample.estimate("y", estimator="ratio")
    assert (ratio.total, ratio.total_se) == pytest.approx((usual.total, usual.total_se))
    assert usual.cautions == ()
