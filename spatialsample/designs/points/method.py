"""Symbology points, and weighting them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs import schemes
from spatialsample.designs.allocation import allocate, place
from spatialsample.designs.pivotal import local_pivotal
from spatialsample.designs.points.design import Points
from spatialsample.designs.points.estimator import point_estimator
from spatialsample.designs.points.symbology import point_drawing
from spatialsample.designs.points.terrain import bounds_of, measure_word, territory_of
from spatialsample.designs.points.territory import Bounds
from spatialsample.designs.reserves import settled, stood_in
from spatialsample.designs.sizes import numbers
from spatialsample.errors import DesignError, EstimateError
from spatialsample.estimation.adjustments.inverse import Calls, call_reserves, inverse_sampled
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.formulas.spread import voronoi_balance
from spatialsample.frame import ground
from spatialsample.frame.population import MEASURE, Population
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some
from spatialsample.output.context import simplified
from spatialsample.output.symbology import Symbology
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Ledger, Returns, responses
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.codes import Code

#: The hectares or kilometres of each row in which this design's points may fall.
_IN_REACH = f"{MEASURE}_in_reach"


class PointsMethod(Method[Points]):
    """A choice is a list of (x, y) in the frame's CRS, with each stratum's reserves last."""

    blind = ("stratum", "probability", "weight")

    def __init__(self, design: Points, population: Population) -> None:
        # A saved survey has all that it needs without the raster, or the layers that cut it.
        if not population.has(_IN_REACH):
            population.need_places("The design points")
            self._bounds = bounds_of(design)
            self._territory = territory_of(design, population, self._bounds)
            population = population.with_columns({_IN_REACH: self._territory.measure})
        super().__init__(design, population)
        #: Whether points are drawn among so many pixels or nodes, and not from endless places.
        self._is_counted = population.kind == "raster" or design.spacing is not None

    def extents(self) -> FloatArray:
        return self.population.column(_IN_REACH).to_numpy(dtype=float)

    @cached_property
    def _strata(self) -> dict[Code | None, IntArray]:
        extents, strata = self.extents(), self.population.strata(self.design.strata)
        if gone := [name for name, rows in strata.items() if not extents[rows].any()]:
            note(f"Nothing is left of stratum {some(gone)}, so it has no points.")
        return {name: rows for name, rows in strata.items() if name not in gone}

    @cached_property
    def _draws(self) -> list[int]:
        asked: Any
        asked, names = (
            self.design.n,
            {name: code for code, name in self.population.class_names.items()},
        )
        if isinstance(asked, tuple):
            asked = tuple((str(names.get(name, name)), number) for name, number in asked)
        draws = allocate(
            self.design,
            asked,
            self._strata,
            lambda name: numbers(self.population, name, least=0),
            self.extents(),
        )
        room = self.extents().sum() / self._territory.node if self.design.spacing else np.inf
        if room < max(sum(draws.values()) / 2, 1):
            raise DesignError(
                f"--spacing {self.design.spacing} leaves room for only about "
                f"{count(round(room), 'point')} "
                f"in {self.population.source}, of {sum(draws.values()):,}. Lower --spacing or --n."
            )
        return [*draws.values()]

    def planned(self) -> int:
        return sum(self._draws) + self.design.reserves * len(self._draws)

    def choose(self, rng: np.random.Generator) -> Any:
        territory, strata, method = self._territory, [*self._strata.values()], self.design.method
        origin = territory.origin(rng)
        limits = territory.pools(strata, origin) if self._is_counted else [np.inf] * len(strata)
        counts = [
            int(min(n + self.design.reserves, most))
            for n, most in zip(self._draws, limits, strict=True)
        ]
        times = territory.candidates(self.planned()) if method == "balanced" else 1
        tried = [int(min(n * times, most)) for n, most in zip(counts, limits, strict=True)]
        found = (territory.systematic if method == "systematic" else territory.random)(
            rng, strata, tried, origin
        )
        # Numbers go round the strata at random, so that a point's number does not give its class.
        ordered = [
            self._ordered(rng, *each) for each in zip(found, self._draws, counts, strict=True)
        ]
        sample, queues = np.vstack([own for own, _ in ordered]), [own for _, own in ordered]
        turns = np.concatenate([np.arange(len(own)) + rng.random(len(own)) for own in queues])
        return np.vstack([rng.permutation(sample), np.vstack(queues)[np.argsort(turns)]])

    def _ordered(
        self, rng: np.random.Generator, xy: FloatArray, draws: int, with_reserves: int
    ) -> tuple[FloatArray, FloatArray]:
        """From a stratum's places to its sample, and its reserves in their order."""
        if self.design.method == "systematic" or len(xy) <= draws:
            return xy, xy[:0]
        if self.design.method == "random":
            xy = rng.permutation(xy)
            return xy[:draws], xy[draws:]
        plane = ground.flattened(ground.to_lonlat(xy, self.population.crs))

        def scheme(rng: np.random.Generator, rows: IntArray, probability: FloatArray) -> IntArray:
            return local_pivotal(rng, plane[rows], probability)

        narrow, wide = (np.full(len(xy), n / len(xy)) for n in (draws, with_reserves))
        sample, spare = schemes.with_reserves(rng, np.arange(len(xy)), narrow, wide, scheme)
        return xy[sample], xy[schemes.spread_order(rng, spare, scheme)]

    def select(self, choice: Any) -> Selection:
        xy, territory = _places(choice), self._territory
        origin = xy[0] if len(xy) else territory.origin(np.random.default_rng(0))
        rows, units, strata = territory.rows(xy, origin), {}, []
        if len(astray := np.flatnonzero(rows < 0) + 1):
            raise DesignError(
                f"This design cannot give point {some(astray)}. Each must lie in the frame, in its "
                "CRS, once; and with a spacing, on the lattice of the first."
            )
        has_random_size = self.design.method == "systematic" and territory.is_square
        pools = territory.pools([*self._strata.values()], origin)
        for (name, frame), asked, pool in zip(
            self._strata.items(), self._draws, pools, strict=True
        ):
            own = np.flatnonzero(np.isin(rows, frame)).tolist()
            most = pool if self._is_counted else np.inf
            wanted, draws = int(min(asked + self.design.reserves, most)), int(min(asked, most))
            if len(own) != wanted and not has_random_size:
                raise DesignError(
                    f"The design draws {count(wanted, 'point')} from {place(name)}, but the sample "
                    f"has {len(own)}. List them all, or change n=."
                )
            # A balanced sample is drawn among random places, and so has some of their variance.
            first_phase = max(
                draws / (wanted * territory.candidates(self.planned()) or 1) - draws / (most or 1),
                0,
            )
            measure = float(self.extents()[frame].sum())
            strata.append(
                {
                    "stratum": name,
                    "asked": asked,
                    "draws": draws,
                    "pool": pool,
                    "measure": measure,
                    "first_phase": first_phase,
                }
            )
            for at in own:
                shape = f"POINT ({float(xy[at, 0])!r} {float(xy[at, 1])!r})"
                units[at] = Unit(
                    at + 1, int(rows[at]), "selected", stratum=name, shape=shape, number=at + 1
                )
        facts = {
            "strata": strata,
            "sizes": territory.sizes(xy).tolist(),
            "bounds": dict(self._outlines()),
        }
        selection = Selection([units[at] for at in sorted(units)], facts)
        for text in self._shortfalls(selection):
            note(text)
        return self.follow(selection, Ledger())

    def _outlines(self) -> Iterator[tuple[str, list[str]]]:
        for name in ("clip", "exclude"):
            if (shapes := getattr(self._bounds, name)) is not None:
                outlines = simplified(ground.reprojected(shapes, ground.WGS84), most=10_000)
                yield name, outlines.to_wkt(rounding_precision=6).tolist()

    def _shortfalls(self, selection: Selection) -> Iterator[str]:
        met = selection.by_stratum()
        if short := [
            f"{place(own['stratum'])} ({len(met.get(own['stratum'], ()))} of {own['asked']})"
            for own in selection.design_state["strata"]
            if own["draws"] < own["asked"] or own["stratum"] not in met
        ]:
            remedy = " To have more, lower --spacing." if self.design.spacing else ""
            yield (
                f"The sample fell short in {some(short)}, where it took every place that "
                "there was. "
                "Symbology again for more would bias it, and with few the interval may "
                f"mislead.{remedy}"
            )

    def _calls(
        self, selection: Selection, returns: Returns
    ) -> Iterator[tuple[IntArray, Calls, int, FloatArray]]:
        """For each stratum with points: those, the reserves called, the sample's size, and π."""
        about = {own["stratum"]: own for own in selection.design_state["strata"]}
        for name, own in selection.by_stratum().items():
            draws, pool = about[name]["draws"], about[name]["pool"]
            size = min(draws, len(own)) if self.design.reserves else len(own)
            response = responses(returns.status(selection.units[at]) for at in own)
            calls = call_reserves(
                response,
                np.full(len(own), size < len(own) or not self._is_counted or draws < pool),
                size,
            )
            yield own, calls, size, np.full(len(own), (draws + len(calls.replaced)) / pool)

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        units, sizes = list(selection.units), np.array(selection.design_state["sizes"])
        for own, calls, draws, chance in self._calls(selection, returns):
            for at, unit in zip(
                own,
                settled([units[at] for at in own], calls, draws, chance, sizes[own]),
                strict=True,
            ):
                units[at] = unit if self.design.reserves else replace(unit, details={})
        return replace(selection, units=units)

    def _lonlat(self, selection: Selection) -> FloatArray:
        points = gpd.GeoSeries.from_wkt([unit.shape for unit in selection.units])
        return ground.to_lonlat(shapely.get_coordinates(points.array), self.population.crs)

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        design, population = self.design, self.population
        on_lattice = design.spacing is not None or (
            design.method == "systematic" and population.kind != "line"
        )
        estimator = point_estimator(
            selection,
            self._lonlat(selection),
            measure_word(population),
            method=design.method,
            finite=population.kind == "raster" and design.spacing is None,
            lattice=on_lattice,
        ).noting(*self._shortfalls(selection))
        if given := " and ".join(f"--{name}" for name in selection.design_state["bounds"]):
            estimator = estimator.noting(
                f"These figures are for the {self.extents().sum():,.1f} "
                f"{measure_word(population)}s that {given} left."
            )
        if not (called := sum(unit.role == "replacement" for unit in selection.units)):
            return estimator
        misses = [calls.misses for _, calls, *_ in self._calls(selection, returns)]
        return inverse_sampled(estimator, misses).noting(stood_in(called))

    def surveyed(self, selection: Selection, shapes: gpd.GeoSeries) -> gpd.GeoSeries:
        outlines = selection.design_state["bounds"]
        if not outlines or shapes.empty:
            return shapes
        clip, exclude = (
            gpd.GeoSeries.from_wkt(outlines[name], crs=4326).make_valid(method="structure")
            if name in outlines
            else None
            for name in ("clip", "exclude")
        )
        extent = shapely.box(*shapes.total_bounds).buffer(1)
        left = shapes.intersection(Bounds(clip, exclude).around(extent, shapes.crs))
        return left.mask(left.is_empty, None)

    def balance(self, selection: Selection) -> float:
        """Against many random places that stand for the ground."""
        if self.population.is_stored:
            raise EstimateError(
                "The balance of points needs their ground. Ask for it before saving."
            )
        rng, strata = np.random.default_rng(0), [*self._strata.values()]
        territory = (
            territory_of(replace(self.design, spacing=None), self.population, self._bounds)
            if self.design.spacing
            else self._territory
        )
        origin = territory.origin(rng)
        limits = (
            territory.pools(strata, origin)
            if self.population.kind == "raster"
            else [np.inf] * len(strata)
        )
        counts = [
            int(min(200 * n, 200_000, most)) for n, most in zip(self._draws, limits, strict=True)
        ]
        places = np.vstack(territory.random(rng, strata, counts, origin))
        due = self._lonlat(selection)[[unit.due for unit in selection.units]]
        plane = ground.flattened(np.vstack([due, ground.to_lonlat(places, self.population.crs)]))
        chance = np.repeat(np.divide(self._draws, counts), counts)
        return voronoi_balance(plane, np.append(np.zeros(len(due)), chance), np.arange(len(due)))

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        return point_drawing(selection, self.population, self.design.strata)


def _places(choice: Any) -> FloatArray:
    try:
        if isinstance(choice, gpd.GeoDataFrame | gpd.GeoSeries):
            choice = choice.get_coordinates()
        xy = np.asarray_chkfinite(choice, dtype=float)
        return xy.reshape(len(xy), 2)
    except (TypeError, ValueError):
        raise DesignError("Give the points as a list of (x, y), in the frame's CRS.") from None
