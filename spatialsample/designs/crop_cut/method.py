"""Cutting plots in every field of a frame."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.designs.crop_cut import harvest
from spatialsample.designs.crop_cut.design import CropCut
from spatialsample.designs.crop_cut.harvest import Harvest
from spatialsample.designs.crop_cut.placing import Placing
from spatialsample.designs.crop_cut.symbology import plot_drawing
from spatialsample.errors import DesignError
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.layout import Layout
from spatialsample.frame.population import Population
from spatialsample.messages.phrases import some
from spatialsample.output.symbology import Symbology
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Ledger, Returns
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell

_ONE_PLOT = "There is no standard error from one plot in a field. Draw with --plots 2 or more."


class CropCutMethod(Method[CropCut]):
    questions = harvest.QUESTIONS

    def __init__(self, design: CropCut, population: Population) -> None:
        super().__init__(design, population)
        self._placing = Placing(population, design.plot, design.placement, design.plots)

    def planned(self) -> int:
        return len(self.population) * self.design.plots

    def choose(self, rng: np.random.Generator) -> Any:
        return self._placing.choose(rng, list(range(len(self.population))))

    def select(self, choice: Any) -> Selection:
        if not isinstance(choice, Mapping):
            raise DesignError("Give the plots by field, as {field id: (r, s)}.")
        offsets = dict(zip(self.population.distinct_rows(choice), choice.values(), strict=True))
        ids = self.population.ids
        if missing := [code for row, code in enumerate(ids) if row not in offsets]:
            raise DesignError(
                f"This design cuts in every field, but {some(missing)} has no plot. Give its "
                "offsets, or leave it out of the frame."
            )
        fields = [Unit(code, row, "field", 1.0) for row, code in enumerate(ids)]
        units, facts = self._placing.units(fields, [offsets[field.row] for field in fields])
        return self.follow(Selection(units, {"plots": facts}), Ledger())

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        return replace(selection, units=Harvest(self._placing, selection, returns).weighted())

    def fault(self, values: Mapping[str, Cell]) -> str | None:
        return harvest.fault(values)

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        cuts, plots = Harvest(self._placing, selection, returns), self.design.plots
        by_field = cuts.by_field()

        hectares = by_field(cuts.hectares())[0]
        fields = np.arange(len(hectares))
        layout = Layout(
            selection.weights,
            np.repeat(fields, plots),
            np.zeros_like(fields),
            np.ones(len(fields)),
            noun="field",
            extent=hectares,
        )

        def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
            values, variances = by_field(y)
            total = Total(float(values.sum()), float(variances.sum()), len(y) - len(fields))
            total = total.without_variance(_ONE_PLOT) if plots == 1 else total
            return Breakdown({0: total}, values, variances)

        return cuts.on_plots(Estimator(breakdown, layout, {None: float(hectares.sum())}), name)

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        return plot_drawing(selection.units, self._placing)
