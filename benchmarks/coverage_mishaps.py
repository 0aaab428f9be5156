"""Each design against each mishap: ``python -m benchmarks.coverage_mishaps [SAMPLES]``."""

import sys
import warnings
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

import spatialsample as ss
from spatialsample.messages.cautions import Assumption
from spatialsample.survey.entries import Origin, Update
from spatialsample.survey.ledger import Ledger

SIDE, LOST, INELIGIBLE = 40, 0.25, 0.3
_VILLAGES = {"psus": 4, "n": 4, "psu": "village", "strata": "zone"}
DESIGNS = {
    "Simple, in strata": ss.Simple(n=20, strata="zone"),
    "Simple, by size": ss.Simple(n=80, size_by="size"),
    "Systematic": ss.Simple(n=77, method="systematic"),
    "Balanced, with reserves": ss.Balanced(n=60, reserves=60),
    "GRTS": ss.Balanced(n=80, method="grts"),
    "Ordered clusters": ss.OrderedCluster(clusters=25, size=3, within="150m"),
    "Adaptive": ss.Adaptive(n=60, condition="y > 95", touching="rook"),
    "Multistage": ss.Multistage(**_VILLAGES),
    "Multistage, by size": ss.Multistage(**_VILLAGES, psu_size="size"),
    "Multistage, with plots": ss.Multistage(**_VILLAGES, plot="10x5m"),
    "Crop-cut": ss.CropCut(plot="10x5m", plots=2),
    "Points, balanced": ss.Points(n=20, strata="zone"),
    "Points, spaced": ss.Points(n=20, strata="zone", method="random", spacing="150m"),
    "Multi-circular, even": ss.MultiCircular(dims=["row", "col"], n=[9, 9], step="even"),
    "Multi-circular, paper": ss.MultiCircular(dims=["row", "col"], n=[11, 11]),
}
CASES = (
    *("Complete", "Units lost", "Clusters lost", "Ineligible units"),
    *("Small domain", "Rare proportion", "Calibrated"),
)


def population(every_field: bool) -> gpd.GeoDataFrame:
    """Synthetic fields of 1 ha: 4 zones of 20 villages of 20, with a trend and village effects.

    A design that visits every field gets one in 25 of them.
    """
    rng = np.random.default_rng(1)
    row, col = np.divmod(np.arange(SIDE**2), SIDE)
    village, size = row // 4 * 8 + col // 5, rng.gamma(16, 1 / 16, SIDE**2)
    y = (40 + (row + col) / 2 + rng.normal(0, 8, 80)[village]) * size + rng.normal(0, 5, SIDE**2)
    x, north = 500_000 + 100 * col, 2_000_000 + 100 * row
    columns = {
        **{"row": row + 1, "col": col + 1, "village": village, "zone": row // 20 * 2 + col // 20},
        **{"size": size, "y": y.clip(1), "eligible": rng.random(SIDE**2) > INELIGIBLE},
        "domain": np.where(np.isin(village, rng.choice(80, 8, replace=False)), "small", "rest"),
        "rare": np.where(rng.random(SIDE**2) < 0.2 * (rng.random(80) < 0.15)[village], "yes", "no"),
    }
    fields = gpd.GeoDataFrame(columns, geometry=shapely.box(x, north, x + 100, north + 100))
    fields = fields.sample(frac=1 / 25, random_state=1) if every_field else fields
    return fields.set_crs(32644).reset_index(drop=True)


@dataclass(frozen=True)
class Cell:
    """Shares of the samples."""

    #: Those with an interval, and of these, those whose interval holds the truth.
    answered: float
    covered: float
    cautioned: float
    #: Those whose interval misses or is absent, with no caution.
    misled: float

    @classmethod
    def of(cls, outcomes: list[tuple[bool, bool, bool]]) -> "Cell":
        given, held, warned = np.array(outcomes).T
        return cls(given.mean(), held[given].mean(), warned.mean(), (~held & ~warned).mean())

    def __str__(self) -> str:
        short = round(self.covered, 2) < 0.9 or self.answered < 0.9
        return f"{self.covered:.0%}" + f" (caution in {self.cautioned:.0%})" * bool(short)


def played(sample: ss.Sample, fields: gpd.GeoDataFrame, case: str, seed: int) -> ss.Sample:
    """The sample once its teams have been everywhere that they were sent."""
    rng, survey, entries = np.random.default_rng([1, seed]), sample._survey, []
    y, rare, village, eligible = (
        fields[name].to_numpy() for name in ("y", "rare", "village", "eligible")
    )
    gone, clustered = rng.random(SIDE**2) < LOST, "cluster" in survey.method.design.traits.command
    while waiting := [unit for unit, due in zip(survey.units, survey.waiting, strict=True) if due]:
        for unit in waiting:
            row = unit.row
            group = unit.cluster if clustered else row if len(fields) < SIDE**2 else village[row]
            status = "observed" if eligible[row] or case != "Ineligible units" else "ineligible"
            if (
                gone[group]
                if case == "Clusters lost"
                else case != "Complete" and rng.random() < LOST
            ):
                refuses = status == "observed" and case == "Units lost" and rng.random() < 0.5
                status = "refused" if refuses else "inaccessible"
            meets = y[row] > 95 and (eligible[row] or case != "Ineligible units")
            found = {"in_network": "yes" if meets else "no"}
            if status == "observed":
                cut = unit.details.get("plot_m2")
                share = cut / 10_000 * rng.normal(1, 0.15) if cut else 1
                found = {"y": float(y[row] * share), "rare": rare[row]}
            found["status"] = status
            entries.append(Update(Origin(str(unit.id), "", ""), found))
        survey = survey.with_ledger(Ledger().with_updates(entries))
    return ss.Sample(survey)


def _outcome(interval, cautions, truth: float) -> tuple[bool, bool, bool]:
    held = bool(interval) and interval[0] - 1e-9 <= truth <= interval[1] + 1e-9
    return bool(interval), held, any(not isinstance(caution, Assumption) for caution in cautions)


def _outcomes(sample: ss.Sample, fields: gpd.GeoDataFrame, seed: int):
    """Each case with its outcome. A sample that the domain or the estimate refuses has none."""
    for case in CASES[:4]:
        done = played(sample, fields, case, seed)
        truth = fields["y"][fields["eligible"] | (case != "Ineligible units")].sum()
        try:
            result = done.estimate("y", nonresponse="reweight")
        except ss.SpatialSampleError:
            yield case, (False, False, True)
            continue
        yield case, _outcome(result.total_ci, result.cautions, truth)
        if case != "Complete":
            continue
        result = done.estimate("y", using=["size", "row"])
        yield "Calibrated", _outcome(result.total_ci, result.cautions, truth)
        if small := done.estimate("y", by="domain").domains.get("small"):
            truth = fields["y"][fields["domain"] == "small"].sum()
            yield "Small domain", _outcome(small.total_ci, small.cautions, truth)
        common = done.proportions("rare")["no"]
        truth = (fields["rare"] == "no").mean()
        yield "Rare proportion", _outcome(common.mean_ci, common.cautions, truth)


def cells(name: str, samples: int) -> dict[str, Cell]:
    design = DESIGNS[name]
    fields = population(isinstance(design, ss.CropCut))
    frame, outcomes = ss.Frame(fields), {case: [] for case in CASES}
    with warnings.catch_warnings(action="ignore"):
        for seed in range(samples):
            for case, outcome in _outcomes(design.draw(frame, seed=seed), fields, seed):
                outcomes[case].append(outcome)
    return {case: Cell.of(own) for case, own in outcomes.items()}


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 1000
    print(f"| Design | {' | '.join(CASES)} |\n|{'---|' * (len(CASES) + 1)}")
    for name in DESIGNS:
        row = cells(name, samples)
        print(f"| {name} | {' | '.join(map(str, row.values()))} |", flush=True)
