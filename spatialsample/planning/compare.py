"""`compare`: finding which design gives the best precision for the money, on this map."""

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from spatialsample.api.design import Design
from spatialsample.api.frame import Frame, population_of
from spatialsample.designs.sizes import numbers
from spatialsample.errors import InputError
from spatialsample.frame.limits import MOST_REPLICATES
from spatialsample.frame.no_data import NoData
from spatialsample.frame.population import Population
from spatialsample.messages.keywords import checks_keywords, refuse_unknown_keywords
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.planning.comparison import Comparison
from spatialsample.planning.performance import Costs, Truth, performance_with_errors
from spatialsample.planning.replicates import Candidate, Rehearsals, Setup, production
from spatialsample.planning.surface import (
    Surface,
    read_surface,
    refuse_surface_options,
    true_figures,
)
from spatialsample.survey.declaration import has_plots, parameters_of, size_columns, strata_column
from spatialsample.survey.estimate_options import ESTIMATE_PARAMETERS
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import SEED, checked_within_cv
from spatialsample.tables.columns import find_columns
from spatialsample.tables.keys import fold

#: A design, perhaps with keywords for its estimate.
Plan = Design | tuple[Design, Mapping[str, Any]]

_REPLICATES = Parameter("count", "", least=10, most=MOST_REPLICATES)
_NUMBER = Parameter("number", "")
_MOST_COLUMNS_SHOWN = 20


@checks_keywords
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
    variable_band: int | str | None = None,
    variable_nodata: NoData = None,
) -> Comparison:
    """Compare designs before the field work, by simulating each many times on your own map.

    Each rehearsal draws a sample, reads its values from a column of the frame, and estimates that
    column's total. As the true total is known, this shows how close each design comes, and at what
    cost.

    Parameters
    ----------
    frame
        The units to sample.
    variable
        A column of the frame that is like what you will measure, such as the last census. If any
        design has plots, it is each field's yield per hectare, and all designs are compared on the
        production. If the frame is a raster, it is the path of a raster of values per hectare; or
        a class whose area is to be estimated, as "older.tif = Forest" on another map, or
        "class = Forest" on the frame itself.
    designs
        A list of designs, or a dict to name them. Each may be a pair of a design and keywords of
        `Sample.estimate`, such as `(Simple(n=40), {"using": "census"})`. `Points` can be
        compared only on a raster.
    replicates
        How often to rehearse each design: at least 10. More give surer figures.
    seed
        The same seed gives the same result.
    unit_cost
        The cost of visiting one unit, in any currency or in hours.
    km_cost
        The cost of a kilometre, on a round trip through the sample in straight lines.
    level
        The confidence level of the intervals whose coverage is counted.
    within_cv
        With plots: how far a plot's yield is from its field's, as a coefficient of variation such
        as 0.15. It is as in `Sample.rehearse`.
    jobs
        The number of joblib's workers, or -1 for one on each core. The result does not depend on
        it.
    progress
        A function that is called now and then with the batches done, and the number of batches.
    variable_band
        If the variable is a raster: its band, by number or name.
    variable_nodata
        That raster's code for no data, where its file does not declare it.

    Returns
    -------
    Comparison
        Each design's bias, standard error, coverage, cost and efficiency.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> designs = {"small": ss.Simple(n=10), "large": ss.Simple(n=60)}
    >>> small, large = ss.compare(frame, "census", designs, replicates=20).designs
    >>> large["name"], large["units"]
    ('large', 60.0)
    >>> large["se"] < small["se"]
    True
    """
    population = population_of(frame)
    candidates = _candidates(designs, population)
    replicates = _REPLICATES.checked("replicates", replicates)
    costs = Costs(_NUMBER.checked("unit_cost", unit_cost), _NUMBER.checked("km_cost", km_cost))
    if min(costs) < 0 or max(costs) == 0 or jobs == 0:
        raise InputError(
            f"Give costs of 0 or more, with one above 0, and {option('jobs')} other than 0."
        )
    any_has_plots = any(has_plots(candidate.design) for candidate in candidates.values())
    within_cv = checked_within_cv(within_cv, has_plots=any_has_plots)

    surface = None
    if population.kind == "raster":
        _refuse_bounds(candidates)
        variable = os.fspath(variable)
        surface = read_surface(population, variable, variable_band, variable_nodata)
        truth, notes = true_figures(population, surface)
        notes += _surface_notes(surface, candidates)
    else:
        refuse_surface_options(variable_band, variable_nodata)
        truth = Truth.of(numbers(population, variable))
        notes = _unfair_advantage_notes(candidates, variable)
        if any_has_plots:
            truth = Truth.of(production(population, variable))
            notes.append(
                f"{variable} is taken as each field's yield per hectare, so the total is the "
                f"production. A plot's yield differs from its field's by a CV of {within_cv:.0%} "
                f"({option('within_cv')})."
            )
    if population.unplaced.any():
        notes.append("The tours leave out the units that have no place.")
    for text in notes:
        note(text)
    if surface is not None:
        notes.append(surface.meaning)

    setup = Setup(
        candidates=list(candidates.values()),
        variable=variable,
        seed=SEED.checked("seed", seed),
        level=level,
        within_cv=within_cv,
        surface=surface,
    )
    outcomes_by_design = Rehearsals(population, setup).run(replicates, jobs, progress)

    rows = []
    for (name, candidate), outcomes in zip(candidates.items(), outcomes_by_design, strict=True):
        figures = performance_with_errors(outcomes, truth, costs)
        rows.append({"name": name, "description": _description(candidate), **figures})
    return Comparison(
        variable=variable,
        frame=population.source,
        total=truth.total,
        replicates=replicates,
        seed=int(seed),
        level=level,
        unit_cost=costs.per_unit,
        km_cost=costs.per_km,
        designs=rows,
        notes=tuple(notes),
    )


def _candidates(
    designs: Sequence[Plan] | Mapping[str, Plan], population: Population
) -> dict[str, Candidate]:
    """Check the designs that the user gave, and name any that have no name."""
    plans = list(designs.values()) if isinstance(designs, Mapping) else designs
    if not isinstance(plans, Sequence) or not plans or not all(map(_is_plan, plans)):
        raise InputError(
            "Give a list of designs to compare, such as [Simple(n=40), Balanced(n=40)]."
        )
    candidates = [_candidate(plan, population) for plan in plans]
    names = list(designs) if isinstance(designs, Mapping) else _default_names(candidates)
    return dict(zip(names, candidates, strict=True))


def _is_plan(plan: object) -> bool:
    if isinstance(plan, tuple):
        return len(plan) == 2 and isinstance(plan[0], Design)
    return isinstance(plan, Design)


def _candidate(plan: Plan, population: Population) -> Candidate:
    """A design with the keywords of its estimate, of which `using` is matched to the frame."""
    if not isinstance(plan, tuple):
        return Candidate(plan, {})
    design, keywords = plan
    refuse_unknown_keywords("estimate", keywords, ESTIMATE_PARAMETERS)
    if keywords.get("using"):
        names = ESTIMATE_PARAMETERS["using"].checked("using", keywords["using"])
        keywords = {**keywords, "using": find_columns(names, population.columns, population.source)}
    return Candidate(design, keywords)


def _default_names(candidates: list[Candidate]) -> list[str]:
    """Each design's kind, numbered if there are several: "simple 1", "simple 2", "balanced"."""
    kinds = [candidate.design.traits.command for candidate in candidates]
    seen: Counter[str] = Counter()
    names = []
    for kind in kinds:
        seen[kind] += 1
        names.append(f"{kind} {seen[kind]}" if kinds.count(kind) > 1 else kind)
    return names


def _description(candidate: Candidate) -> str:
    if not candidate.auxiliary_columns:
        return str(candidate.design)
    return f"{candidate.design}, using {some(candidate.auxiliary_columns, _MOST_COLUMNS_SHOWN)}"


def _unfair_advantage_notes(candidates: Mapping[str, Candidate], variable: str) -> list[str]:
    """A note for each design that draws by, or calibrates on, the very column that it estimates."""
    notes = []
    for name, candidate in candidates.items():
        if fold(variable) in map(fold, candidate.auxiliary_columns):
            role = f"a column of {option('using')} in"
        elif fold(variable) in map(fold, size_columns(candidate.design)):
            role = "the size column of"
        else:
            continue
        notes.append(
            f"{variable} is {role} {name}, which therefore looks far better than it will be. "
            "Compare on another column, such as an earlier or later count."
        )
    return notes


def _refuse_bounds(candidates: Mapping[str, Candidate]) -> None:
    """Refuse a design that keeps to a part of the raster, and so estimates another total."""
    for name, candidate in candidates.items():
        for keyword, parameter in parameters_of(type(candidate.design)).items():
            if parameter.kind == "layer" and getattr(candidate.design, keyword) is not None:
                raise InputError(
                    f"Designs are compared on the whole raster, so {name} cannot have "
                    f"{option(keyword)}. Cut the raster in your GIS first."
                )


def _surface_notes(surface: Surface, candidates: Mapping[str, Candidate]) -> list[str]:
    """What may mislead where the frame stands in for the ground too."""
    if not surface.is_frames_own:
        return []
    notes = []
    if not surface.codes:
        notes.append('This adds up the classes\' codes. For the area of one, write "class = 3".')
    stratified = [name for name, one in candidates.items() if strata_column(one.design)]
    if stratified:
        notes.append(
            f"The map is taken to be right, so the strata of {some(stratified)} leave no error. "
            'Compare on another map of the same ground, such as "older.tif = Forest".'
        )
    return notes
