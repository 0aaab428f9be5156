"""Approximate methods on hard populations: ``python -m benchmarks.approximations KANDAHAR_CSV``."""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import spatialsample as ss
from spatialsample.examples.district import district
from spatialsample.examples.outbreak import infested_cells

REPLICATES = 1000
MAP_BANDS = ["east:22", "north:22"]
#: For each row, the design and its estimator.
APPROXIMATE = {
    "Simple random (unbiased variance, for comparison)": (ss.Simple(n=50), None),
    "Systematic": (ss.Simple(n=50, method="systematic"), None),
    "Systematic by size": (ss.Simple(n=50, method="systematic", size_by="agri"), None),
    "Local pivotal": (ss.Balanced(n=50), None),
    "Local pivotal by size": (ss.Balanced(n=50, size_by="agri"), None),
    "GRTS": (ss.Balanced(n=50, method="grts"), None),
    "GRTS by size": (ss.Balanced(n=50, method="grts", size_by="agri"), None),
    **{
        f"Multi-circular `{name}`": (ss.MultiCircular(dims=MAP_BANDS, n=[5, 5]), name)
        for name in ("ht", "trend", "corrected")
    },
}


def summary(label: str, results: list[ss.Estimate], truth: float) -> str:
    """A sample with no interval counts as a miss."""
    totals = np.array([result.total for result in results])
    covered = np.mean(
        [bool(r.total_ci and r.total_ci[0] <= truth <= r.total_ci[1]) for r in results]
    )
    ratio = np.mean([result.total_variance or 0 for result in results]) / np.mean(
        (totals - truth) ** 2
    )
    bias, error = 100 * (totals.mean() / truth - 1), 100 * totals.std() / truth / len(totals) ** 0.5
    return f"| {label} | {bias:+.1f} ± {error:.1f}% | {ratio:.2f} | {covered:.1%} |"


def on_kandahar(label: str, path: str) -> str:
    warnings.simplefilter("ignore")
    frame = ss.read_frame(path, x="s1", y="s2", crs=32641, where="agri > 0")
    design, estimator = APPROXIMATE[label]
    samples = (design.draw(frame, seed=seed).rehearse() for seed in range(REPLICATES))
    results = [sample.estimate("poppy", estimator=estimator, interval="t") for sample in samples]
    return summary(label, results, frame.units["poppy"].sum())


def with_unreached(label: str, lost: float, by_value: bool) -> list[str]:
    """Each infested cell is out of reach with some chance: the same for all, or rising with y."""
    cells = infested_cells().set_index("cell")
    frame, y = ss.Frame(cells, id="cell"), cells["larvae"]
    design = ss.Adaptive(n=6, condition="larvae > 0", touching="rook", psu="block", psus=20)
    chance = (
        (y > 0)
        * lost
        * (2 * y[y > 0].rank(pct=True).reindex(y.index, fill_value=0) if by_value else 1)
    )
    results: dict[str, list] = {"blup": [], "pal-patra": []}
    for seed in range(REPLICATES):
        gone = pd.Series(np.random.default_rng([1, seed]).random(len(y)) < chance)
        returns = pd.DataFrame({"larvae": y.mask(gone), "status": gone.map({True: "inaccessible"})})
        sample = design.draw(frame, seed=seed)
        needed = sample.rehearse().units["id"]
        sample = sample.record(returns.assign(in_network=gone.map({True: "yes"})).loc[needed])
        for predictor, own in results.items():
            own.append(sample.estimate("larvae", predictor=predictor, interval="t"))
    return [
        summary(label + f", `{name}`" * bool(lost), own, y.sum()) for name, own in results.items()
    ][: 2 if lost else 1]


def one_plot_in_a_field() -> str:
    """Yield varies inside a field too: a plot's differs from its field's by 15%."""
    fields = district()
    frame, rng, results = ss.Frame(fields, id="field"), np.random.default_rng(1), []
    design = ss.Multistage(psus=3, n=3, psu="village", strata="circle", plot="10x5m")
    for seed in range(REPLICATES):
        plots = (sample := design.draw(frame, seed=seed)).units
        cut = (
            plots["production"]
            / plots["hectares"]
            * plots["plot_m2"]
            / 10_000
            * rng.normal(1, 0.15, len(plots))
        )
        results.append(sample.record(plots[["tag"]].assign(y=cut)).estimate("y", interval="t"))
    return summary("One plot in each field", results, fields["production"].sum())


if __name__ == "__main__":
    tasks = [
        *(delayed(on_kandahar)(label, sys.argv[1]) for label in APPROXIMATE),
        delayed(with_unreached)("All reached", 0, False),
        delayed(with_unreached)("25% unreached at random", 0.25, False),
        delayed(with_unreached)("25% unreached, more where y is high", 0.25, True),
        delayed(one_plot_in_a_field)(),
    ]
    print("| Case | Bias | Variance estimate ÷ mean squared error | Coverage |\n|---|---|---|---|")
    for rows in Parallel(n_jobs=-1, return_as="generator")(tasks):
        print(rows if isinstance(rows, str) else "\n".join(rows), flush=True)
