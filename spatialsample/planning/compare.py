"""Which design gives the best precision for the money, on this map."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.api.design import Design
from spatialsample.api.frame import Frame, population_of
from spatialsample.designs.sizes import numbers
from spatialsample.errors import InputError
from spatialsample.frame.limits import MOST_REPLICATES
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.planning.comparison import Comparison
from spatialsample.planning.replicates import Rehearsals, production
from spatialsample.survey.declaration import has_plots, size_columns
from spatialsample.survey.estimate_options import ESTIMATE_PARAMETERS
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import SEED, checked_within_cv
from spatialsample.tables.columns import fold

_GROUPS = 100
#: A design, perhaps with keywords for its estimate.
Plan = Design | tuple[Design, Mapping[str, Any]]


def compare(
    frame: Frame,
    variable: str,
    designs: Sequence[Plan] | Mapping[str, Plan],
    *,
    replicates: int = 1000,
    seed: int = 0,
    unit_cost: float = 1.0,
    km_cost: float = 0.0,
    level: float = 0.95,
    within_cv: float = 0.0,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Rehearse each design many times on a variable that the frame has, such as the last census.

    `designs` may be a dict, to name them. Each may be a pair of a design and keywords of
    `estimate`, such as `(Simple(n=40), {"using": "census"})`. `jobs` is joblib's number of
    workers, on which the result does not depend. `progress` is called with the batches done, and
    their number.

    If any design has plots, `variable` is each field's yield per hectare, and all are compared on
    the production. `within_cv` is as in `Sample.rehearse`.
    """
    population, named = population_of(frame), _named(designs)
    y = numbers(population, variable)
    replicates = Parameter("count", "", least=10, most=MOST_REPLICATES).checked(
        "replicates", replicates
    )
    costs = [
        Parameter("number", "").checked(*item)
        for item in (("unit_cost", unit_cost), ("km_cost", km_cost))
    ]
    if min(costs) < 0 or max(costs) == 0 or jobs == 0:
        raise InputError("Give costs of 0 or more, with one above 0, and --jobs other than 0.")
    notes, any_plots = (
        _flattered(named, variable),
        any(has_plots(design) for design, _ in named.values()),
    )
    within_cv = checked_within_cv(within_cv, has_plots=any_plots)
    if any_plots:
        y = production(population, variable)
        notes += (
            f"{variable} is taken as each field's yield per hectare, so the total is the "
            f"production. A plot's yield differs from its field's by a CV of {within_cv:.0%} "
            "(--within-cv).",
        )
    if population.unplaced.any():
        notes += ("The tours leave out the units that have no place.",)
    for text in notes:
        note(text)
    rehearsals = Rehearsals(
        population, [*named.values()], variable, SEED.checked("seed", seed), level, within_cv
    )
    outcomes = rehearsals.all(replicates, jobs, progress or (lambda done, total: None))
    rows = [
        {
            "name": name,
            "description": str(design)
            + f", using {some(_using(keywords), 20)}" * bool(_using(keywords)),
            **_with_errors(own, lambda part: _figures(part, y, *costs)),
        }
        for (name, (design, keywords)), own in zip(named.items(), outcomes, strict=True)
    ]
    return Comparison(
        variable=variable,
        frame=population.source,
        total=float(y.sum()),
        replicates=replicates,
        seed=int(seed),
        level=level,
        unit_cost=costs[0],
        km_cost=costs[1],
        designs=rows,
        notes=notes,
    )


def _named(
    designs: Sequence[Plan] | Mapping[str, Plan],
) -> dict[str, tuple[Design, Mapping[str, Any]]]:
    listed = list(designs.values()) if isinstance(designs, Mapping) else designs
    plans = (
        [each if isinstance(each, tuple) else (each, {}) for each in listed]
        if isinstance(listed, Sequence)
        else []
    )
    if not (plans and all(len(each) == 2 and isinstance(each[0], Design) for each in plans)):
        raise InputError(
            "Give a list of designs to compare, such as [Simple(n=40), Balanced(n=40)]."
        )
    kinds = [design.traits.command for design, _ in plans]
    names = [
        f"{kind} {kinds[: at + 1].count(kind)}" if kinds.count(kind) > 1 else kind
        for at, kind in enumerate(kinds)
    ]
    return dict(zip(designs if isinstance(designs, Mapping) else names, plans, strict=True))


def _using(keywords: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(ESTIMATE_PARAMETERS["using"].checked("using", keywords.get("using") or ()))


def _flattered(
    designs: Mapping[str, tuple[Design, Mapping[str, Any]]], variable: str
) -> tuple[str, ...]:
    return tuple(
        f"{variable} is {'a column of --using in' if _using(keywords) else 'the size column of'} "
        f"{name}, which therefore looks far better than it will "
        "be. Compare on another column, such as an earlier or later count."
        for name, (design, keywords) in designs.items()
        if fold(variable) in map(fold, (*size_columns(design), *_using(keywords)))
    )


def _figures(
    outcomes: FloatArray, y: FloatArray, unit_cost: float, km_cost: float
) -> dict[str, float]:
    """NaN marks a figure that does not exist. A sample with no interval counts as a miss."""
    totals, low, high, units, km = outcomes.T
    truth, n, slack = y.sum(), units.mean(), 1e-9 * np.abs(y).sum()
    cost = unit_cost * n + km_cost * km.mean()
    covers = (low - slack <= truth) & (truth <= high + slack)
    squared, simple = np.mean((totals - truth) ** 2), len(y) * (len(y) - n) * y.var(ddof=1) / n
    # An error of mere rounding is no ground for a rank.
    squared = squared if squared > slack**2 else np.float64(0)
    with np.errstate(all="ignore"):
        return {
            "bias": totals.mean() - truth,
            "se": totals.std(ddof=1),
            "coverage": covers.mean() if np.isfinite(low).any() else np.nan,
            "design_effect": totals.var(ddof=1) / simple,
            "units": n,
            "km": km.mean(),
            "cost": cost,
            "efficiency": simple / squared / (cost / n),
            "precision_per_cost": truth**2 / squared / cost,
        }


def _with_errors(
    outcomes: FloatArray, figures: Callable[[FloatArray], dict[str, float]]
) -> dict[str, float | None]:
    """Each figure, and its Monte Carlo error by the jackknife over groups of replicates."""
    group = np.arange(len(outcomes)) % _GROUPS
    others = [figures(outcomes[group != each]) for each in np.unique(group)]
    found: dict[str, float | None] = {}
    for name, value in figures(outcomes).items():
        values = np.array([each[name] for each in others])
        known = np.isfinite(value) and np.isfinite(values).all()
        found[name] = float(value) if known else None
        found[f"{name}_error"] = float(values.std() * (len(values) - 1) ** 0.5) if known else None
    return found
