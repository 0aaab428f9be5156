"""How often the interval of a change holds the truth, with a fifth of the units lost in each round.

    python -m benchmarks.change DATA [SAMPLES]

The first round is the farmland of Kandahar's squares, which is skewed. The second is synthetic:
each square grows by a random factor. The losses of the two rounds are independent.
"""

import sys
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import spatialsample as ss

LOST = 0.2
#: An adaptive sample grows around the squares with more hectares than this.
DENSE = 2000
#: A crop-cut survey visits every field of its frame, so it has only the first squares.
CUT_FIELDS = 40


@dataclass(frozen=True)
class Case:
    name: str
    design: ss.Design
    #: The keywords of `add`, if the later round grows.
    added: dict = field(default_factory=dict)


CASES = [
    Case("simple", ss.Simple(n=80)),
    Case("stratified, then 5 added to each", ss.Simple(n=15, strata="band"), {"n": 5}),
    Case("by size", ss.Simple(n=60, size_by="size")),
    Case("systematic", ss.Simple(n=80, method="systematic")),
    Case("balanced", ss.Balanced(n=80)),
    Case("ordered clusters", ss.OrderedCluster(clusters=25, size=3, within="7.5km")),
    Case("multistage", ss.Multistage(psus=20, n=4, psu="block")),
    Case("multi-circular", ss.MultiCircular(dims=["east:22", "north:22"], n=[4, 4], replicates=5)),
    Case("adaptive", ss.Adaptive(n=60, condition=f"y > {DENSE}", within="5.1km")),
    Case("points", ss.Points(n=80, method="random")),
    Case("crop cuts", ss.CropCut(plot="100x100m", plots=5)),
]


def squares(data: Path) -> gpd.GeoDataFrame:
    table = pd.read_csv(data / "kandahar.csv").query("agri > 0").reset_index(drop=True)
    growth = np.random.default_rng(1).lognormal(0.05, 0.2, len(table))
    x, y = table["s1"], table["s2"]
    columns = {
        "code": table.index,
        "first": table["agri"],
        "second": table["agri"] * growth,
        "size": table["agri"] + 100,
        "band": pd.qcut(y, 4, labels=list("ABCD")).astype(str),
        "block": (x // 20_000).astype(str) + "/" + (y // 20_000).astype(str),
    }
    shapes = shapely.box(x - 2500, y - 2500, x + 2500, y + 2500)
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=32641)


def visited(sample: ss.Sample, column: str, rng: np.random.Generator) -> ss.Sample:
    """Record every wave. A plot's harvest varies about its field's yield."""
    while sample.visits_left:
        units = sample.pending
        values = units[column]
        if isinstance(sample.design, ss.CropCut):
            values = values * units["plot_m2"] / 10_000 * rng.gamma(25, 1 / 25, len(units))
        is_lost = rng.random(len(units)) < LOST
        status = np.where(is_lost, "inaccessible", "observed")
        returns = units[["tag"]].assign(y=values.mask(is_lost), status=status)
        if isinstance(sample.design, ss.Adaptive):
            returns["in_network"] = np.where(values > DENSE, "yes", "no")
            returns["in_network"] = returns["in_network"].where(is_lost)
        sample = sample.record(returns)
    return sample


def outcome(case: Case, layer: gpd.GeoDataFrame, frame: ss.Frame, seed: int) -> dict[str, object]:
    rng = np.random.default_rng([2, seed])
    earlier = visited(case.design.draw(frame, seed=seed, measure="y"), "first", rng)
    later = earlier.repeat()
    if case.added:
        later = later.add(seed=seed, **case.added)
    later = visited(later, "second", rng)
    try:
        change = later.estimate("y", since=earlier, nonresponse="reweight").change
    except ss.EstimateError:
        return {"refused": True}

    true_mean = (layer["second"] - layer["first"]).mean()
    # With points and plots the values are per hectare, and a square has 2,500.
    is_on_area = isinstance(case.design, ss.Points | ss.CropCut)
    true_total = true_mean * len(layer) * (2500 if is_on_area else 1)
    return {
        "refused": False,
        "total": holds(change.total_ci, true_total),
        "mean": holds(change.mean_ci, true_mean),
    }


def holds(interval: tuple[float, float] | None, truth: float) -> float:
    return float(interval is not None and interval[0] <= truth <= interval[1])


def main(data: Path, samples: int) -> None:
    warnings.simplefilter("ignore", ss.SpatialSampleWarning)
    everything = squares(data)
    print(f"{'Design':34}{'Total':>8}{'Mean':>8}{'No estimate':>13}")
    for case in CASES:
        layer = everything[:CUT_FIELDS] if isinstance(case.design, ss.CropCut) else everything
        frame = ss.Frame(layer, id="code")
        table = pd.DataFrame([outcome(case, layer, frame, seed) for seed in range(samples)])
        total, mean, refused = table.reindex(columns=["total", "mean", "refused"]).mean()
        print(f"{case.name:34}{total:8.1%}{mean:8.1%}{refused:13.1%}", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 250)
