"""Rehearsing designs again and again, in this process or in joblib's workers."""

import uuid
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from joblib import Parallel, delayed, effective_n_jobs

from spatialsample._arrays import FloatArray
from spatialsample.api.design import Design
from spatialsample.designs.sizes import numbers
from spatialsample.errors import InputError, SpatialSampleWarning
from spatialsample.frame.ground import hectares, to_lonlat
from spatialsample.frame.population import Population
from spatialsample.graph.tour import tour
from spatialsample.messages.options import FrontEnd, current_front_end, speaking_to
from spatialsample.planning.surface import Surface
from spatialsample.results.analysis import Analysis
from spatialsample.results.estimates import estimate
from spatialsample.results.figures import EstimateFigures
from spatialsample.store.frame import StoredPopulation, describe, to_parquet
from spatialsample.store.frame_file import frame_in_memory
from spatialsample.survey.declaration import has_plots
from spatialsample.survey.entries import Origin, Update
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Ledger
from spatialsample.survey.method import Method, method_of, refuse_too_large
from spatialsample.survey.survey import Survey
from spatialsample.tables.columns import find_column

#: A worker is sent this many replicates at a time.
_BATCH_SIZE = 100
_METRES_IN_KILOMETRE = 1000
_SURFACE_VARIABLE = "value"


class Candidate(NamedTuple):
    """A design to compare, with the keywords for its estimate."""

    design: Design
    estimate_keywords: Mapping[str, Any]

    @property
    def auxiliary_columns(self) -> Sequence[str]:
        """The frame's columns on which its estimate is calibrated."""
        return self.estimate_keywords.get("using") or ()


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What to rehearse. `compare` describes the fields."""

    candidates: Sequence[Candidate]
    variable: str
    seed: int
    level: float
    within_cv: float
    #: Where the values come from, if the frame is a raster.
    surface: Surface | None = None


class Outcome(NamedTuple):
    """The result of one rehearsal."""

    total: float
    #: The ends of the total's interval, or NaN if it has no standard error.
    low: float
    high: float
    #: The units visited, and the length of a round trip through them.
    units: int
    kilometres: float


class _Shipment(NamedTuple):
    """Rehearsals in the form in which they are sent to a worker."""

    #: By this, a worker knows rehearsals that it has been sent before.
    key: str
    parquet: bytes
    population_description: dict[str, Any]
    #: For a raster, its reader and its census.
    raster: Any
    setup: Setup


def production(fields: Population, yield_column: str) -> FloatArray:
    """Each field's yield per hectare, times its hectares."""
    fields.need_places("Placing plots")
    if not fields.has_polygons:
        raise InputError(
            f"To compare plots, {fields.source} needs field polygons with their yields."
        )
    return numbers(fields, yield_column) * hectares(fields.table.geometry)


class Rehearsals:
    """Simulated surveys of one population, under several designs.

    A design is known by its position among the setup's candidates.
    """

    def __init__(self, population: Population, setup: Setup) -> None:
        self._population = population
        self._setup = setup

    def run(
        self, replicates: int, jobs: int | None, progress: Callable[[int, int], None] | None
    ) -> FloatArray:
        """Rehearse every design. The array is by design, replicate, and field of `Outcome`."""
        designs = range(len(self._setup.candidates))
        # A design that does not fit the frame fails here, and gives its notes just once.
        for design in designs:
            refuse_too_large(self._methods[design])
            self._rehearse(design, replicate=0)

        front_end = current_front_end()
        tasks = []
        for design in designs:
            for start in range(0, replicates, _BATCH_SIZE):
                batch = range(start, min(start + _BATCH_SIZE, replicates))
                tasks.append(delayed(self._rehearse_batch)(design, batch, front_end))

        # Progress is reported in rounds, since not every backend hands back results as they come.
        finished: list[FloatArray] = []
        with Parallel(n_jobs=jobs) as parallel:
            round_size = 2 * effective_n_jobs(jobs)
            for start in range(0, len(tasks), round_size):
                finished += parallel(tasks[start : start + round_size])
                if progress:
                    progress(len(finished), len(tasks))
        return np.concatenate(finished).reshape(len(designs), replicates, len(Outcome._fields))

    def _rehearse_batch(self, design: int, replicates: range, front_end: FrontEnd) -> FloatArray:
        """One task of a worker. It gives no notes, and words any error as its parent would."""
        no_notes = warnings.catch_warnings(action="ignore", category=SpatialSampleWarning)
        with speaking_to(front_end), no_notes:
            return np.array([self._rehearse(design, replicate) for replicate in replicates])

    def _rehearse(self, design: int, replicate: int) -> Outcome:
        """Draw one sample, fill in its values, and estimate the total."""
        # The random numbers depend on the seed and the replicate alone, and so not on the workers.
        rng = np.random.default_rng([self._setup.seed, replicate])
        method = self._methods[design]
        survey = Survey.begin(method, method.choose(rng), None, self._measure)
        if self._surface is None:
            survey = survey.rehearse(self._setup.within_cv)
            lonlat = self._places_of_units(survey)
        else:
            xy = shapely.get_coordinates(shapely.from_wkt([unit.shape for unit in survey.units]))
            survey = _with_values(survey, self._surface.values_at(xy))
            is_due = np.array([unit.due for unit in survey.units], dtype=bool)
            lonlat = to_lonlat(xy, self._population.crs)[is_due]
        result = self._estimate(survey, self._setup.candidates[design])

        if result.total_ci is not None:
            low, high = result.total_ci
        elif result.total_se is not None:
            # With no variation there is no interval, and only the very total counts as covered.
            low = high = result.total
        else:
            low = high = np.nan
        visits = sum(unit.due for unit in survey.units)
        return Outcome(result.total, low, high, visits, _tour_km(lonlat))

    @property
    def _measure(self) -> str:
        """The name under which the values are recorded."""
        return self._setup.variable if self._setup.surface is None else _SURFACE_VARIABLE

    @cached_property
    def _surface(self) -> Surface | None:
        surface = self._setup.surface
        return None if surface is None else surface.in_memory()

    def _estimate(self, survey: Survey, candidate: Candidate) -> EstimateFigures:
        keywords = {"level": self._setup.level, **candidate.estimate_keywords}
        analysis = Analysis.of(survey, EstimateOptions(**keywords))
        if analysis.design_estimator.density and self._surface is None:
            raise InputError(
                "compare takes points only on a raster. For this layer, lay a grid and compare "
                "other designs on its cells."
            )
        return estimate(analysis, analysis.columns.variable(self._measure))

    def _places_of_units(self, survey: Survey) -> FloatArray:
        """The longitude and latitude of those of the units to visit that have a place."""
        rows = [unit.row for unit in survey.units if unit.due]
        has_place = ~self._population.unplaced[rows]
        return self._population.lonlat[rows][has_place]

    @cached_property
    def _methods(self) -> list[Method[Any]]:
        """Each design at work on the population."""
        population = self._population
        designs = [candidate.design for candidate in self._setup.candidates]
        if population.kind == "raster":
            # A copy, so that the user's frame does not keep the pixels.
            population = population.with_columns({})
            raster, census = population.cache["raster"]
            population.cache["raster"] = (raster.in_memory(), census)
        if not any(has_plots(design) for design in designs):
            return [method_of(design, population) for design in designs]

        # The variable is a yield per hectare. A design with no plots weighs the whole field, and so
        # must find the field's production in that column.
        column = find_column(self._setup.variable, population.columns, population.source)
        with_production = population.with_columns({column: production(population, column)})
        with_production.cache.clear()
        return [
            method_of(design, population if has_plots(design) else with_production)
            for design in designs
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a shipment, which is packed once and which each worker unpacks once."""
        return _unpack, (self._shipment,)

    @cached_property
    def _shipment(self) -> _Shipment:
        population = self._population
        raster = population.cache.get("raster")
        return _Shipment(
            uuid.uuid4().hex, to_parquet(population), describe(population), raster, self._setup
        )


def _with_values(survey: Survey, values: FloatArray) -> Survey:
    """The survey with a value recorded at each point that is due. No data counts as 0."""
    updates = []
    for unit, value in zip(survey.units, np.where(np.isfinite(values), values, 0), strict=True):
        if unit.due:
            origin = Origin(str(unit.id), source="a rehearsal", time="")
            updates.append(Update(origin, {"status": "observed", _SURFACE_VARIABLE: float(value)}))
    return survey.with_ledger(Ledger().with_updates(updates))


def _tour_km(lonlat: FloatArray) -> float:
    """The length of a short round trip through some places."""
    if not len(lonlat):
        return 0.0
    _, leg_metres = tour(lonlat)
    return float(leg_metres.sum() / _METRES_IN_KILOMETRE)


#: In a worker, the rehearsals that it was last sent, with the spatial indexes that they have built.
_LAST_UNPACKED: dict[str, Rehearsals] = {}


def _unpack(shipment: _Shipment) -> Rehearsals:
    rehearsals = _LAST_UNPACKED.get(shipment.key)
    if rehearsals is None:
        frame_file = frame_in_memory(shipment.parquet)
        population = StoredPopulation(frame_file, shipment.population_description)
        if shipment.raster is not None:
            population.cache["raster"] = shipment.raster
        rehearsals = Rehearsals(population, shipment.setup)
        _LAST_UNPACKED.clear()
        _LAST_UNPACKED[shipment.key] = rehearsals
    return rehearsals
