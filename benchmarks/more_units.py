"""The bias and the coverage of estimates, after adding the units that `size` asks for.

    python -m benchmarks.more_units --samples 500

A sample's added units are a random draw from the rest, so the mean of the final total over all
additions is known once the first sample is. The bias is measured on that, which is far less noisy.
The first sample's own error, whose mean is 0, serves as a control variate.
"""

import argparse
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely

import spatialsample as ss

_DATA = Path(__file__).parents[2] / "shared" / "data"
#: A map's four classes, in pixels of 1 ha; and the share of each that is truly the rare class.
_PIXELS = np.array([5_000, 3_750, 80_000, 161_250])
_SHARES = np.array([0.88, 0, 0.006, 0.006])
_SIDE = 500
_MARGIN = 0.4


class Case(NamedTuple):
    title: str
    design: ss.Simple | ss.Balanced | ss.Points
    frame: ss.Frame
    #: The columns y and stratum, for every unit or pixel.
    truth: pd.DataFrame
    #: Gives the rows of `truth` for some rows of a sample.
    rows_of: Callable[[gpd.GeoDataFrame], np.ndarray]
    margin: float


def kandahar_cases(data: Path) -> list[Case]:
    table = pd.read_csv(data / "kandahar.csv").query("agri > 0").reset_index(drop=True)
    table["band"] = pd.qcut(table["s2"], 4, labels=list("ABCD")).astype(str)
    table["farmland"] = pd.qcut(table["agri"], 4, labels=list("ABCD")).astype(str)
    table = table.assign(code=table.index, y=table["poppy"])
    layer = gpd.GeoDataFrame(table, geometry=shapely.points(table[["s1", "s2"]]), crs=32641)
    frame = ss.Frame(layer, id="code")
    whole = pd.DataFrame({"y": table["poppy"], "stratum": "all"})

    def rows_of(units: gpd.GeoDataFrame) -> np.ndarray:
        return units["id"].to_numpy()

    cases = [
        Case("Kandahar, 50 at random", ss.Simple(n=50), frame, whole, rows_of, _MARGIN),
        Case("Kandahar, 50 balanced", ss.Balanced(n=50), frame, whole, rows_of, _MARGIN),
    ]
    for column in ("farmland", "band"):
        design = ss.Simple(n=12, strata=column)
        truth = whole.assign(stratum=table[column])
        cases.append(Case(f"Kandahar, 4 × 12 by {column}", design, frame, truth, rows_of, _MARGIN))
    return cases


def rare_class_case(folder: Path) -> Case:
    classes = np.repeat([1, 2, 3, 4], _PIXELS)
    turns = np.concatenate([np.arange(pixels) / pixels for pixels in _PIXELS])
    truth = pd.DataFrame({"y": (turns < _SHARES[classes - 1]).astype(int), "stratum": classes})
    place = rasterio.Affine(100, 0, 500_000, 0, -100, 2_000_000)
    size = {"width": _SIDE, "height": _SIDE, "count": 1, "dtype": "uint8"}
    with rasterio.open(folder / "map.tif", "w", crs=32643, transform=place, **size) as file:
        file.write(classes.reshape(1, _SIDE, _SIDE).astype("uint8"))

    def rows_of(units: gpd.GeoDataFrame) -> np.ndarray:
        rows, columns = rasterio.transform.rowcol(place, units.geometry.x, units.geometry.y)
        return np.array(rows) * _SIDE + columns

    design = ss.Points(n=50, strata="class", method="random")
    frame = ss.read_frame(folder / "map.tif")
    return Case("A rare class, 4 × 50", design, frame, truth, rows_of, _MARGIN)


def visited(sample: ss.Sample, case: Case) -> ss.Sample:
    if "y" in case.frame.units:
        return sample.rehearse()
    pending = sample.pending
    values = case.truth["y"].to_numpy()[case.rows_of(pending)]
    return sample.record(pending[["id"]].assign(y=values))


def study(case: Case, samples: int) -> str:
    strata = case.truth.groupby("stratum")["y"].agg(["sum", "size"])
    truth = strata["sum"].sum()
    is_share = case.truth["y"].max() == 1
    outcomes = []
    for seed in range(samples):
        sample = visited(case.design.draw(case.frame, seed=seed), case)
        plan = ss.size(survey=sample, variable="y", margin=case.margin)

        seen = case.truth.iloc[case.rows_of(sample.units)].groupby("stratum")["y"]
        more = pd.Series(plan.allocation)
        mean_of_rest = (strata["sum"] - seen.sum()) / (strata["size"] - seen.size())
        expected = strata["size"] @ ((seen.sum() + more * mean_of_rest) / (seen.size() + more))
        first_error = strata["size"] @ seen.mean() / truth - 1

        if plan.n:
            sample = visited(sample.add(n=plan.allocation, seed=seed), case)
        estimate = sample.estimate("y = 1" if is_share else "y")
        low, high = estimate.total_ci
        margin = 1.96 * estimate.total_cv
        outcomes.append((expected / truth - 1, first_error, low <= truth <= high, plan.n, margin))

    errors, first_errors, covered, added, margins = np.array(outcomes, dtype=float).T
    slope, _ = np.polyfit(first_errors, errors, deg=1)
    errors -= slope * first_errors
    bias = f"{errors.mean():+.1%} ± {errors.std() / samples**0.5:.1%}"
    cells = [case.title, f"{np.median(added):.0f}", f"{np.median(margins):.0%}", bias]
    return f"| {' | '.join(cells)} | {covered.mean():.1%} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--data", type=Path, default=_DATA, help="The folder with kandahar.csv.")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ss.SpatialSampleWarning)
    print("| First sample | Added | Margin reached | Bias | Coverage |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for case in [*kandahar_cases(arguments.data), rare_class_case(Path(folder))]:
            print(study(case, arguments.samples), flush=True)


if __name__ == "__main__":
    main()
