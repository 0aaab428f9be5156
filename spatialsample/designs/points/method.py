"""Carrying out the design `Points`: drawing the points, weighting them and calling reserves."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import geopandas as gpd
import numpy as np
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.allocation import allocate, allocate_more, by_class_code, stratum_phrase
from spatialsample.designs.points import ordering
from spatialsample.designs.points.bounds import Bounds, bounds_in_words
from spatialsample.designs.points.design import Points
from spatialsample.designs.points.estimator import point_estimator
from spatialsample.designs.points.from_frame import territory_of, unit_of_measure
from spatialsample.designs.points.ground_again import refuse_other_ground, territory_again
from spatialsample.designs.points.more_points import free_places, places_of
from spatialsample.designs.points.state import PointsState, StratumDraw
from spatialsample.designs.points.symbology import point_symbology
from spatialsample.designs.points.territory import NO_ROW, Territory
from spatialsample.designs.queues import with_new_wave
from spatialsample.designs.reserves import replacement_note, units_after_calls
from spatialsample.designs.sizes import numbers
from spatialsample.designs.thin_strata import note_thin_strata
from spatialsample.errors import DesignError, EstimateError
from spatialsample.estimation.adjustments.inverse import Calls, call_reserves, inverse_sampled
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.formulas.spread import voronoi_balance
from spatialsample.frame import ground
from spatialsample.frame.population import MEASURE, Population
from spatialsample.messages.cautions import Caution
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, plural, some
from spatialsample.output.symbology import Symbology
from spatialsample.survey.added import Room
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Ledger, Returns, responses
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.codes import Code
from spatialsample.tables.columns import match_column

#: The column with the hectares or kilometres of each row in which this design's points may fall.
_IN_REACH = f"{MEASURE}_in_reach"
#: To measure the balance, this many random places stand for a stratum's ground.
_BALANCE_PLACES_PER_POINT = 200
_MOST_BALANCE_PLACES = 200_000


class _StratumCalls(NamedTuple):
    """Which of one stratum's reserves are called, after the returns so far."""

    #: The positions in the selection of the stratum's sample, and then of its reserves.
    members: IntArray
    sample_size: int
    calls: Calls
    #: For each member: the points that are due, divided by the pool.
    probability: FloatArray


class MorePoints(NamedTuple):
    """The random choices that add points to a sample."""

    #: How many more each stratum is asked for.
    counts: Mapping[Code | None, int]
    #: The new points, with each stratum's in the order in which they join its queue.
    xy: FloatArray


class PointsMethod(Method[Points]):
    """The design `Points` at work on one frame.

    A choice is a list of (x, y) in the frame's CRS, with each stratum's reserves last.
    `Territory` says what a stratum's pool is.
    """

    blind = ("stratum", "probability", "weight")

    def __init__(self, design: Points, population: Population) -> None:
        # A saved survey has all that it needs without the raster, or the layers that cut it.
        self._has_ground = not population.has(_IN_REACH)
        #: Those layers, as far as the user has given them again.
        self.given_layers: Mapping[str, Any] = {}
        if self._has_ground:
            population.need_places("The design points")
            self._bounds = Bounds.from_design(design)
            self._territory = territory_of(design, population, self._bounds)
            population = population.with_columns({_IN_REACH: self._territory.measure})
        super().__init__(design, population)
        #: Whether points are drawn among countable pixels or nodes, and not from endless places.
        self._has_finite_pools = population.kind == "raster" or design.spacing is not None

    # How many points to draw

    def extents(self) -> FloatArray:
        return self.population.column(_IN_REACH).to_numpy(dtype=float)

    def planned(self) -> int:
        return sum(self._requested.values()) + self.design.reserves * len(self._requested)

    @cached_property
    def _strata(self) -> dict[Code | None, IntArray]:
        """The frame's rows in each stratum that the bounds have left some ground."""
        extents = self.extents()
        strata = self.population.strata(self.design.strata)
        emptied = [name for name, rows in strata.items() if not extents[rows].any()]
        if emptied:
            note(f"Nothing is left of stratum {some(emptied)}, so it has no points.")
        return {name: rows for name, rows in strata.items() if name not in emptied}

    @cached_property
    def _requested(self) -> dict[Code | None, int]:
        """The points that the design asks for in each stratum, without reserves."""
        n = by_class_code(self.design.n, self.population, self.design.strata, least=1)
        read_column = partial(numbers, self.population, least=0)
        requested = allocate(self.design, n, self._strata, read_column, self.extents())
        if self.design.spacing:
            self._check_room(sum(requested.values()))
        return requested

    def _check_room(self, points: int) -> None:
        """Refuse a spacing that leaves room for under half of the points, or for none."""
        room = self.extents().sum() / self._territory.node_hectares
        if room < max(points / 2, 1):
            raise DesignError(
                f"{option('spacing', self.design.spacing)} leaves room for only about "
                f"{count(round(room), 'point')} in {self.population.source}, of {points:,}. "
                f"Lower {option('spacing')} or {option('n')}."
            )

    # Drawing

    def choose(self, rng: np.random.Generator) -> Any:
        note_thin_strata(self._requested, "point", "n")
        territory = self._territory
        strata = list(self._strata.values())
        origin = territory.random_origin(rng)

        # How many points each stratum gets with its reserves, and how many places to draw for them.
        requested = list(self._requested.values())
        point_counts = [n + self.design.reserves for n in requested]
        place_counts = point_counts
        if self.design.method == "balanced":
            per_point = territory.candidates_per_point(self.planned())
            place_counts = [n * per_point for n in point_counts]
        if self._has_finite_pools:
            pools = territory.pool_sizes(strata, origin)
            point_counts = _capped(point_counts, pools)
            place_counts = _capped(place_counts, pools)

        if self.design.method == "systematic":
            places_by_stratum = territory.systematic(rng, strata, place_counts, origin)
        else:
            places_by_stratum = territory.random(rng, strata, place_counts, origin)

        chosen = []
        for places, draws, points in zip(places_by_stratum, requested, point_counts, strict=True):
            chosen.append(self._sample_and_reserves(rng, places, draws, points))
        return ordering.mix_strata(rng, chosen)

    def _sample_and_reserves(
        self, rng: np.random.Generator, places: FloatArray, draws: int, draws_and_reserves: int
    ) -> ordering.StratumPoints:
        """Take one stratum's sample and its reserves from the places that were drawn in it."""
        if self.design.method == "systematic" or len(places) <= draws:
            return ordering.without_reserves(places)
        if self.design.method == "random":
            return ordering.split_at_random(rng, places, draws)
        crs = self.population.crs
        return ordering.choose_well_spread(rng, places, crs, draws, draws_and_reserves)

    # From a list of points to a selection

    def select(self, choice: Any) -> Selection:
        xy = _coordinates(choice, self.population)
        territory = self._territory
        # Any node of the lattice serves as its origin.
        origin = xy[0] if len(xy) else territory.random_origin(np.random.default_rng(0))
        frame_rows = territory.frame_rows(xy, origin)
        impossible = np.flatnonzero(frame_rows == NO_ROW)
        if len(impossible):
            raise DesignError(
                f"This design cannot give point {some(impossible + 1)}. Each must lie in the "
                "frame, in its CRS, once; and with a spacing, on the lattice of the first."
            )

        pools = territory.pool_sizes(list(self._strata.values()), origin)
        strata = {}
        unit_at = {}
        for (name, rows), pool in zip(self._strata.items(), pools, strict=True):
            members = np.flatnonzero(np.isin(frame_rows, rows)).tolist()
            strata[name] = self._stratum_draw(name, pool, len(members))
            for index in members:
                unit_at[index] = _point_unit(index + 1, xy[index], int(frame_rows[index]), name)

        state = PointsState(
            strata=strata,
            element_sizes=territory.element_sizes(xy).tolist(),
            outlines=self._bounds.outlines(),
        )
        selection = Selection([unit_at[index] for index in sorted(unit_at)], state.to_json())
        for text in self._shortfall_notes(selection):
            note(text)
        return self.follow(selection, Ledger())

    def _stratum_draw(self, name: Code | None, pool: float, listed: int) -> StratumDraw:
        """Describe a stratum's draw. Refuse it if the number of `listed` points is wrong."""
        requested = self._requested[name]
        available = pool if self._has_finite_pools else np.inf
        draws = int(min(requested, available))
        with_reserves = int(min(requested + self.design.reserves, available))

        size_varies = self.design.method == "systematic" and self._territory.systematic_size_varies
        if listed != with_reserves and not size_varies:
            raise DesignError(
                f"The design draws {count(with_reserves, 'point')} from {stratum_phrase(name)}, "
                f"but the sample has {listed}. List them all, or change {option('n')}."
            )

        candidates = with_reserves * self._territory.candidates_per_point(self.planned())
        return StratumDraw(
            requested=requested,
            draws=draws,
            pool=pool,
            measure=float(self.extents()[self._strata[name]].sum()),
            first_phase_share=_first_phase_share(draws, candidates, available),
        )

    def _shortfall_notes(self, selection: Selection) -> list[str]:
        """A note on the strata that had too few places for their points, if there are any."""
        members = selection.by_stratum()
        short_strata = []
        for name, stratum in PointsState.of(selection).strata.items():
            points = len(members.get(name, ()))
            if stratum.draws < stratum.requested or not points:
                short_strata.append(f"{stratum_phrase(name)} ({points} of {stratum.requested})")
        if not short_strata:
            return []
        text = (
            f"The sample fell short in {some(short_strata)}, where it took every place that there "
            "was. Drawing again for more would bias it, and with few the interval may mislead."
        )
        if self.design.spacing:
            text += f" To have more, lower {option('spacing')}."
        return [text]

    # Adding points

    def room(self, selection: Selection) -> dict[Code | None, Room]:
        if self.design.method == "systematic":
            raise self.cannot_grow("a systematic sample")
        if not selection.units:
            raise self.cannot_grow("a sample whose lattice missed the ground")
        return {
            name: Room(stratum.requested, stratum.pool if self._has_finite_pools else np.inf)
            for name, stratum in PointsState.of(selection).strata.items()
        }

    def with_layers(self, layers: Mapping[str, Any]) -> Self:
        method = copy(self)
        method.given_layers = layers
        return method

    def extended(
        self, selection: Selection, returns: Returns, counts: Any, rng: np.random.Generator
    ) -> Selection:
        territory = self._ground_of(selection)
        choice = self.choose_more(selection, counts, rng, territory)
        return self.select_more(selection, returns, choice, territory)

    def _ground_of(self, selection: Selection) -> Territory:
        """The territory of the draw. If it must be read again, the sample has to fit it still."""
        if self._has_ground and not self.given_layers:
            return self._territory
        outlines = PointsState.of(selection).outlines
        territory = territory_again(self.design, self.population, outlines, self.given_layers)
        refuse_other_ground(territory, self.population, self.extents(), selection)
        return territory

    def choose_more(
        self, selection: Selection, counts: Any, rng: np.random.Generator, territory: Territory
    ) -> MorePoints:
        """Draw more points in the same way. They join the queues as `designs.queues` describes."""
        read_column = partial(numbers, self.population, least=0)
        counts = by_class_code(counts, self.population, self.design.strata, least=0)
        room = self.room(selection)
        more = allocate_more(self.design, counts, room, self._strata, read_column, self.extents())

        # How many points each stratum's queue gains, and how many of those are of the sample.
        members = selection.by_stratum()
        point_counts = {}
        sample_counts = []
        for name, number in more.items():
            draws = room[name].planned + number
            queued = len(members[name])
            point_counts[name] = int(min(draws + self.design.reserves, room[name].most)) - queued
            sample_counts.append(max(draws - queued, 0))

        per_point = 1
        if self.design.method == "balanced":
            per_point = territory.candidates_per_point(len(selection.units) + sum(more.values()))
        place_counts = {name: points * per_point for name, points in point_counts.items()}
        new_places = free_places(
            rng,
            territory,
            self._strata,
            selection,
            place_counts,
            has_finite_pools=self._has_finite_pools,
        )

        chosen = []
        for places, draws, points in zip(
            new_places, sample_counts, point_counts.values(), strict=True
        ):
            chosen.append(self._sample_and_reserves(rng, places, draws, points))
        return MorePoints(more, ordering.mix_strata(rng, chosen))

    def select_more(
        self, selection: Selection, returns: Returns, choice: MorePoints, territory: Territory
    ) -> Selection:
        """The sample with the points that were chosen. Their numbers go on from the last."""
        state = PointsState.of(selection)
        all_xy = np.vstack([places_of(selection), choice.xy])
        frame_rows = territory.frame_rows(all_xy, all_xy[0]).tolist()
        stratum_of_row = {row: name for name, rows in self._strata.items() for row in rows.tolist()}
        units = list(selection.units)
        for index in range(len(units), len(all_xy)):
            row = frame_rows[index]
            units.append(_point_unit(index + 1, all_xy[index], row, stratum_of_row[row]))

        strata = dict(state.strata)
        per_point = territory.candidates_per_point(len(units))
        for name, room in self.room(selection).items():
            if name in choice.counts:
                draws = room.planned + choice.counts[name]
                candidates = int(min(draws + self.design.reserves, room.most)) * per_point
                share = _first_phase_share(draws, candidates, room.most)
                strata[name] = replace(
                    strata[name], requested=draws, draws=draws, first_phase_share=share
                )

        new_sizes = territory.element_sizes(all_xy)[len(selection.units) :].tolist()
        state = replace(state, strata=strata, element_sizes=[*state.element_sizes, *new_sizes])
        return with_new_wave(selection, self.follow(Selection(units, state.to_json()), returns))

    # Weights and reserves

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        element_sizes = np.array(PointsState.of(selection).element_sizes)
        units = list(selection.units)
        for stratum in self._reserve_calls(selection, returns):
            weighted_units = units_after_calls(
                [units[index] for index in stratum.members],
                stratum.calls,
                stratum.sample_size,
                stratum.probability,
                element_sizes[stratum.members],
            )
            for index, unit in zip(stratum.members, weighted_units, strict=True):
                # The details are only a unit's turn among the reserves, and which it replaces.
                units[index] = unit if self.design.reserves else replace(unit, details={})
        return replace(selection, units=units)

    def _reserve_calls(self, selection: Selection, returns: Returns) -> Iterator[_StratumCalls]:
        """The reserves that these returns call, in each stratum that has points."""
        strata = PointsState.of(selection).strata
        for name, members in selection.by_stratum().items():
            stratum = strata[name]
            sample_size = len(members)
            if self.design.reserves:
                sample_size = min(stratum.draws, len(members))

            # If the sample is the whole pool, each point was certain, and none can be replaced.
            has_reserves = sample_size < len(members)
            took_whole_pool = self._has_finite_pools and stratum.draws >= stratum.pool
            is_replaceable = np.full(len(members), has_reserves or not took_whole_pool)

            response = responses(returns.status(selection.units[index]) for index in members)
            calls = call_reserves(response, is_replaceable, sample_size)
            due = stratum.draws + len(calls.replaced)
            probability = np.full(len(members), due / stratum.pool)
            yield _StratumCalls(members, sample_size, calls, probability)

    # Results

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        has_spacing = self.design.spacing is not None
        is_grid = self.design.method == "systematic" and self.population.kind != "line"
        unit_name = unit_of_measure(self.population)
        estimator = point_estimator(
            selection,
            self._lonlat(selection),
            unit_name,
            method=self.design.method,
            among_all_pixels=self.population.kind == "raster" and not has_spacing,
            on_lattice=has_spacing or is_grid,
            to_known_area=name == "ratio",
        )
        estimator = estimator.noting(*map(Caution, self._shortfall_notes(selection)))

        outlines = PointsState.of(selection).outlines
        if outlines:
            estimator = estimator.noting(
                f"These figures are for the {self.extents().sum():,.1f} {plural(unit_name)} that "
                f"{bounds_in_words(outlines)} left."
            )

        replacements = sum(unit.role == "replacement" for unit in selection.units)
        if replacements:
            misses = [stratum.calls.misses for stratum in self._reserve_calls(selection, returns)]
            estimator = inverse_sampled(estimator, misses).noting(replacement_note(replacements))
        return estimator

    def surveyed(self, selection: Selection, shapes: gpd.GeoSeries) -> gpd.GeoSeries:
        outlines = PointsState.of(selection).outlines
        if not outlines or shapes.empty:
            return shapes
        extent = shapely.box(*shapes.total_bounds).buffer(1)
        allowed = Bounds.from_outlines(outlines).allowed_area(extent, shapes.crs)
        left = shapes.intersection(allowed)
        return left.mask(left.is_empty, None)

    def balance(self, selection: Selection) -> float:
        """How evenly the points are spread, among many random places that stand for the ground."""
        if self.population.is_stored:
            raise EstimateError(
                "The balance of points needs their ground. Ask for it before saving."
            )
        territory = self._territory
        if self.design.spacing:
            # The places must cover all the ground, and not only the lattice.
            unspaced = replace(self.design, spacing=None)
            territory = territory_of(unspaced, self.population, self._bounds)

        rng = np.random.default_rng(0)
        strata = list(self._strata.values())
        requested = [stratum.requested for stratum in PointsState.of(selection).strata.values()]
        origin = territory.random_origin(rng)
        place_counts = [min(_BALANCE_PLACES_PER_POINT * n, _MOST_BALANCE_PLACES) for n in requested]
        if self.population.kind == "raster":
            place_counts = _capped(place_counts, territory.pool_sizes(strata, origin))
        places = np.vstack(territory.random(rng, strata, place_counts, origin))
        place_probability = np.repeat(np.divide(requested, place_counts), place_counts)

        # The sample's points come first, with no probability of their own.
        points = self._lonlat(selection)[[unit.due for unit in selection.units]]
        lonlat = np.vstack([points, ground.to_lonlat(places, self.population.crs)])
        probability = np.append(np.zeros(len(points)), place_probability)
        return voronoi_balance(ground.flattened(lonlat), probability, np.arange(len(points)))

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        return point_symbology(selection, self.population, self.design.strata)

    def _lonlat(self, selection: Selection) -> FloatArray:
        return ground.to_lonlat(places_of(selection), self.population.crs)


def _first_phase_share(draws: int, candidates: int, available: float) -> float:
    """A balanced sample is drawn among random places, and so has some of their variance."""
    return max(draws / (candidates or 1) - draws / (available or 1), 0)


def _capped(counts: list[int], pools: list[float]) -> list[int]:
    """Each stratum's count, or the size of its pool if that is less."""
    return [int(min(n, pool)) for n, pool in zip(counts, pools, strict=True)]


def _point_unit(number: int, xy: FloatArray, frame_row: int, stratum: Code | None) -> Unit:
    """A point as a unit to visit, with no weight yet."""
    x, y = xy.tolist()
    shape = f"POINT ({x!r} {y!r})"
    return Unit(number, frame_row, "selected", stratum=stratum, shape=shape, number=number)


def _coordinates(choice: Any, population: Population) -> FloatArray:
    """The (x, y) of the points that were drawn, or that a user gave to `replay`."""
    if isinstance(choice, gpd.GeoDataFrame | gpd.GeoSeries):
        choice = _coordinates_of_layer(choice, population)
    try:
        xy = np.asarray_chkfinite(choice, dtype=float)
        return xy.reshape(len(xy), 2)
    except (TypeError, ValueError):
        raise DesignError("Give the points as a list of (x, y), in the frame's CRS.") from None


def _coordinates_of_layer(layer: gpd.GeoDataFrame | gpd.GeoSeries, population: Population) -> Any:
    """A layer with no CRS is taken to be in the frame's, as a list of pairs is."""
    headings = layer.columns if isinstance(layer, gpd.GeoDataFrame) else []
    column = match_column("id", map(str, headings))
    if column and layer[column].tolist() != list(range(1, len(layer) + 1)):
        note(
            f"replay numbers the points by their rows, and not by {column}. adopt keeps their ids."
        )
    points = layer.geometry
    if points.crs is not None:
        points = ground.reprojected(points, population.crs)
    return points.get_coordinates()
