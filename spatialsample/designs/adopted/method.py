"""An adopted sample at work: its estimator and its map. It draws nothing."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any, Self

import geopandas as gpd
import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.adopted import adding
from spatialsample.designs.adopted.design import Adopted
from spatialsample.designs.adopted.estimator import cluster_estimator
from spatialsample.designs.adopted.state import AdoptedState
from spatialsample.designs.points.from_frame import unit_of_measure
from spatialsample.designs.points.symbology import POINT, strata_overlays
from spatialsample.designs.reserves import SYMBOLS
from spatialsample.errors import DesignError, EstimateError
from spatialsample.estimation.estimator import Denominator, Estimator
from spatialsample.frame import ground
from spatialsample.frame.population import MEASURE, Population
from spatialsample.messages.cautions import Assumption
from spatialsample.messages.options import option
from spatialsample.output.symbology import Symbology
from spatialsample.survey.added import Room
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Returns
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.codes import Code

_LEAST_MEAN_WEIGHT = 1.05


class AdoptedMethod(Method[Adopted]):
    """With no `frame`, the population that it works on is just the sample's own rows."""

    def __init__(self, design: Adopted, population: Population) -> None:
        super().__init__(design, population)
        self.lists_population = design.source == "frame"
        self._are_points = not design.traits.selects_units
        #: The raster of its points, if the user has given that again.
        self.given_layers: Mapping[str, Any] = {}
        if self._are_points:
            self.blind = ("stratum", "probability", "weight")

    @property
    def id_column(self) -> str | None:
        return self.design.id

    def choose(self, rng: np.random.Generator) -> Any:
        raise DesignError("This sample was drawn elsewhere, and its design cannot draw another.")

    def select(self, choice: Selection) -> Selection:
        return choice

    def planned(self) -> int:
        return 0

    def room(self, selection: Selection) -> dict[Code | None, Room]:
        if not self.lists_population:
            raise DesignError(
                "This sample was adopted without its frame, so there is nothing to draw more from. "
                f"Adopt it again with {option('frame')}."
            )
        if self.design.psu:
            raise self.cannot_grow("an adopted sample of clusters")
        return adding.room(selection)

    def with_layers(self, layers: Mapping[str, Any]) -> Self:
        if not self._are_points:
            return super().with_layers(layers)
        method = copy(self)
        method.given_layers = layers
        return method

    def extended(
        self, selection: Selection, returns: Returns, counts: Any, rng: np.random.Generator
    ) -> Selection:
        return self.select_more(selection, returns, self.choose_more(selection, counts, rng))

    def choose_more(
        self, selection: Selection, counts: Any, rng: np.random.Generator
    ) -> list[Unit]:
        """Draw among the rest with equal chances, and well spread if the sample itself is."""
        if self._are_points:
            return adding.more_points(
                rng, self.design, self.population, selection, counts, self.given_layers
            )
        return adding.more_units(rng, self.design, self.population, selection, counts)

    def select_more(self, selection: Selection, returns: Returns, choice: list[Unit]) -> Selection:
        return adding.with_more(selection, choice)

    def extents(self) -> FloatArray:
        """With no frame, a row stands for as much of the population as its weight says."""
        if self.population.has(MEASURE):
            return self.population.column(MEASURE).to_numpy(dtype=float)
        return super().extents()

    def inclusion(self, selection: Selection) -> FloatArray:
        if self._are_points:
            return super().inclusion(selection)
        probability = np.zeros(len(self.population))
        sampled = selection.by_stratum()
        for stratum, rows in self.population.strata(self.design.strata).items():
            probability[rows] = len(sampled[stratum]) / len(rows)
        return probability

    def balance(self, selection: Selection) -> float:
        if self._are_points or not self.lists_population:
            raise EstimateError(
                f"The balance of an adopted sample needs a {option('frame')} that lists all units."
            )
        return super().balance(selection)

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        noun = "point" if self._are_points else "unit"
        places = ground.earth_centred(self._lonlat(selection)) if self.design.balanced else None
        estimator = cluster_estimator(selection, noun, places)
        has_counts = any(AdoptedState.of(selection).fractions)
        # A weight that was only stated may be on any scale, so 1 need not mean a census.
        estimator = replace(estimator, density=self._are_points or not has_counts)
        if self._are_points:
            measure = unit_of_measure(self.population) if self.lists_population else "hectare"
            estimator = replace(estimator, per=Denominator(measure, np.ones(len(selection.units))))

        described = Assumption(
            f"The design is as you described it, which the data cannot confirm. {self.design}."
        )
        return estimator.noting(described, *self._caution_on_scale(selection))

    def _caution_on_scale(self, selection: Selection) -> list[str]:
        """Many published files have weights that were scaled to a mean of 1."""
        if self.design.source != "weight" or selection.weights.mean() > _LEAST_MEAN_WEIGHT:
            return []
        wording = (
            "The weights add up to no more than the sample's size. Means and shares hold, but "
            "totals are not the population's. For those, give weights that were not scaled."
        )
        return [Assumption(wording, scope="totals")]

    def second_stage(
        self, selection: Selection, returns: Returns
    ) -> tuple[IntArray, FloatArray] | None:
        sizes = AdoptedState.of(selection).cluster_sizes
        return None if sizes is None else (np.arange(len(sizes)), np.array(sizes, dtype=float))

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        if not self._are_points:
            return Symbology([SYMBOLS["selected"]] * len(selection.units))
        overlays = strata_overlays(self.population, self.design.strata)
        return Symbology([POINT] * len(selection.units), overlays)

    def _lonlat(self, selection: Selection) -> FloatArray:
        units = selection.units
        if not any(unit.shape for unit in units):
            return self.population.lonlat[[unit.row for unit in units]]
        points = gpd.GeoSeries.from_wkt([unit.shape for unit in units])
        return ground.to_lonlat(ground.sites(points), self.population.crs)
