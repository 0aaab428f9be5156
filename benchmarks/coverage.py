"""How often intervals hold the truth on real populations, through the public interface.

    python -m benchmarks.coverage DATA CACHE

DATA is the folder of real layers, and R must have the packages survey and sampling. Each case's
outcomes are kept in the folder CACHE, so empty that after a change to the package.

To measure a new kind of figure, write an `Inquiry` in `coverage_questions.py`, and put it in a new
`Case` in `coverage_cases.py`. The cache spares the other cases.
"""

import contextlib
import re
import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import spatialsample as ss
from benchmarks.coverage_cases import CASES, Case
from benchmarks.coverage_populations import Folders, Population
from benchmarks.coverage_questions import Answer

#: The textbook's interval is only for comparison, so it is worked out for one sample in so many.
TEXTBOOK_EVERY = 3
#: A figure must reach this coverage, or else have a caution in this share of its samples.
LEAST_COVERAGE = 0.9
CAUTIONS_IF_POOR = 0.8
#: From this coverage up, it should have a caution in less than this share.
GOOD_COVERAGE = 0.93
CAUTIONS_IF_GOOD = 0.15
_ROUNDING = 1e-9


@cache
def _population(load, folders: Folders) -> Population:
    return load(folders)


def completed_sample(case: Case, population: Population, seed: int) -> ss.Sample:
    """Draw a sample, and give it the true values."""
    sample = case.design.draw(population.frame, seed=seed)
    if population.values_at is None and not case.lost:
        return sample.rehearse()

    units = sample.units
    if population.values_at is None:
        names = sorted({question.variable for question in case.questions})
        returns = population.table.loc[units["id"], names].reset_index(drop=True)
    else:
        returns = population.values_at(units)
    refuses = pd.Series(np.random.default_rng([1, seed]).random(len(units)) < case.lost)
    returns = returns.mask(refuses, axis="index")
    returns["status"] = np.where(refuses, "refused", "observed")
    return sample.record(returns.assign(id=units["id"].to_numpy()))


def outcomes(case: Case, population: Population, first_seed: int = 0) -> pd.DataFrame:
    """A row for each sample, figure and kind of interval. One with no interval is a miss."""
    truths = {}
    for question in case.questions:
        truths |= question.truths(population)

    rows = []
    for seed in range(first_seed, case.samples):
        sample = completed_sample(case, population, seed)
        rules = ["auto"] if seed % TEXTBOOK_EVERY else ["auto", "t"]
        for rule in rules:
            for answer in _answers(case, sample, rule):
                rows.append({"seed": seed, "rule": rule} | _outcome(answer, truths[answer.figure]))
    return pd.DataFrame(rows)


def _outcome(answer: Answer, truth: float) -> dict[str, object]:
    low, high = answer.interval or (np.nan, np.nan)
    slack = _ROUNDING * abs(truth)
    return {
        "figure": answer.figure,
        "kind": answer.kind,
        "truth": truth,
        "value": answer.value,
        "covered": low - slack <= truth <= high + slack,
        "width": high - low,
        "caution": bool(answer.cautions),
        "wording": " ".join(answer.cautions),
    }


def _answers(case: Case, sample: ss.Sample, rule: str) -> list[Answer]:
    """A question that is refused, as when a class to calibrate on was missed, gives none."""
    answers = []
    for question in case.questions:
        with contextlib.suppress(ss.EstimateError):
            answers += question.answers(sample, rule)
    return answers


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each figure of one case's `outcomes`."""
    rows = []
    for (figure, kind), of_figure in table.groupby(["figure", "kind"], sort=False):
        auto = of_figure[of_figure["rule"] == "auto"].set_index("seed")
        textbook = of_figure[of_figure["rule"] == "t"].set_index("seed")
        textbook_misses = textbook[~textbook["covered"]]
        relative_errors = auto["value"] / auto["truth"] - 1
        rows.append(
            {
                "figure": figure,
                "kind": kind,
                "samples": len(auto),
                "textbook": textbook["covered"].mean(),
                "coverage": auto["covered"].mean(),
                "width": (auto["width"] / textbook["width"]).median(),
                "cautions": auto["caution"].mean(),
                "textbook_misses_cautioned": textbook_misses["caution"].mean(),
                "relative_rmse": (relative_errors**2).mean() ** 0.5,
            }
        )
    return pd.DataFrame(rows)


def kept_outcomes(case: Case, folders: Folders) -> pd.DataFrame:
    """The `outcomes` of a case. Only the samples that the cache lacks are drawn."""
    path = folders.cache / (re.sub(r"\W+", "_", case.title) + ".csv")
    kept = pd.read_csv(path) if path.exists() else None
    first_seed = 0 if kept is None else kept["seed"].max() + 1
    if first_seed < case.samples:
        print(case.title, file=sys.stderr, flush=True)
        added = outcomes(case, _population(case.population, folders), first_seed)
        kept = pd.concat([kept, added], ignore_index=True)
        kept.to_csv(path, index=False)
    return kept[kept["seed"] < case.samples]


def study(folders: Folders) -> pd.DataFrame:
    """A row for each figure of each case."""
    summaries = []
    for case in CASES:
        of_case = summary(kept_outcomes(case, folders))
        of_case.insert(0, "case", case.title)
        summaries.append(of_case)
    return pd.concat(summaries, ignore_index=True)


def print_tables(figures: pd.DataFrame) -> None:
    is_poor = figures["coverage"] < LEAST_COVERAGE
    is_good = figures["coverage"] >= GOOD_COVERAGE
    is_unwarned = is_poor & (figures["cautions"] < CAUTIONS_IF_POOR)
    is_overwarned = is_good & (figures["cautions"] >= CAUTIONS_IF_GOOD)

    is_real = ~figures["case"].str.startswith("synthetic")
    marked = figures.assign(poor=is_poor, textbook_poor=figures["textbook"] < LEAST_COVERAGE)
    by_kind = (
        marked[is_real]
        .groupby("kind")
        .agg(
            figures=("figure", "size"),
            textbook=("textbook", "median"),
            coverage=("coverage", "median"),
            textbook_under_90=("textbook_poor", "sum"),
            under_90=("poor", "sum"),
            width=("width", "median"),
            cautions=("cautions", "mean"),
        )
    )
    tables = {
        "Every figure": figures,
        "By kind, on the real populations": by_kind.reset_index(),
        "Poor coverage, with too few cautions": figures[is_unwarned],
        "Poor coverage, with cautions": figures[is_poor & ~is_unwarned],
        "Good coverage, with too many cautions": figures[is_overwarned],
    }
    for title, table in tables.items():
        print(f"\n{title}\n{table.to_string(index=False, float_format='{:.3f}'.format)}")


if __name__ == "__main__":
    data, cache_folder = map(Path, sys.argv[1:])
    cache_folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", ss.SpatialSampleWarning)
    print_tables(study(Folders(data, cache_folder)))
