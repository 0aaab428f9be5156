"""Each quick way gives what the plain or the library's way gives."""

import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from spatialsample.designs.schemes import sampford
from spatialsample.estimation.formulas import stages
from spatialsample.estimation.formulas.inclusion import proportional_inclusion
from spatialsample.results import domains
from tests.populations import answered, squares


@pytest.mark.slow
@pytest.mark.parametrize(("units", "skew"), [(2600, 0.3), (5000, 1.5), (50_000, 1)])
def test_hajeks_variance_is_close_to_the_exact_one(monkeypatch, units, skew):
    rng = np.random.default_rng(1)
    sizes = rng.lognormal(0, skew, units)
    everyone = proportional_inclusion(sizes, 2100)
    chosen = sampford(rng, everyone)
    monkeypatch.setattr(stages, "MOST_PAIRED", 10**6)
    exact, p = stages.sampford_spread(everyone, everyone[chosen]), everyone[chosen]
    for y in (sizes * rng.lognormal(0, 0.3, units), rng.lognormal(0, 1, units), sizes**2):
        z = y[chosen] / p
        assert stages.hajek(z, p, everyone) == pytest.approx(exact(z), rel=2e-3)


def test_a_large_sample_by_size_names_the_approximation(monkeypatch):
    monkeypatch.setattr(stages, "MOST_PAIRED", 5)
    frame = ss.Frame(squares(6, 6))
    for n, named in ((5, False), (6, True)):
        notes = ss.Simple(n=n, size_by="col").draw(frame, seed=1).rehearse().estimate("row").notes
        assert any("Hájek" in text for text in notes) == named


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        ss.Simple(n=5, strata="zone", size_by="col"),
        ss.Simple(n={"0": 1, "1": 24, "2": 6, "3": 6}, strata="zone"),
        ss.Balanced(n=5, strata="zone", reserves=2),
        ss.Multistage(psus=3, n=2, psu="row", strata="zone", plot="5x5m"),
        ss.Points(n=5, strata="zone"),
    ],
    ids=str,
)
def test_strata_at_once_are_strata_one_by_one(monkeypatch, design):
    layer = squares(16, 6, zone=np.arange(96) // 24)
    sample = design.draw(ss.Frame(layer, id="code"), seed=1)
    ids = list(sample.units["id"])
    values = dict(zip(ids, np.random.default_rng(1).integers(0, 4, len(ids)).tolist(), strict=True))
    sample = answered(
        sample, values, inaccessible=ids[-4:-2], ineligible=ids[8:9], refused=ids[-8:-7]
    )

    def results():
        keywords = {"by": "zone", "nonresponse": "reweight"}
        return [
            sample.estimate("y", **keywords).to_frame(),
            sample.proportions("y", **keywords).to_frame(),
        ]

    quick = results()
    monkeypatch.setattr(domains, "can_estimate_strata_at_once", lambda _: False)
    for ours, theirs in zip(quick, results(), strict=True):
        columns = ours.columns.drop(["total_ci", "mean_ci"])
        pd.testing.assert_frame_equal(ours[columns], theirs[columns], rtol=1e-10)
