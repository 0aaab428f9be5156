"""The coverage of points on awkward ground: ``python -m benchmarks.ground``."""

import warnings

import numpy as np

import spatialsample as ss
from tests.designs.test_points import GROUNDS, METHODS, surveyed

warnings.simplefilter("ignore")
print("| Ground |", " | ".join(METHODS), "|\n|---|---|---|---|")
for name, (shapes, value_at, truth, _) in GROUNDS.items():
    frame, cells = ss.Frame(shapes), []
    for method in METHODS:
        design = ss.Points(n=30, method=method)
        found = (surveyed(design.draw(frame, seed=seed), value_at) for seed in range(400))
        low, high = np.transpose([sample.estimate("y", interval="t").total_ci for sample in found])
        cells.append(f"{np.mean((low <= truth) & (truth <= high)):.0%}")
    print(f"| {name} |", " | ".join(cells), "|", flush=True)
