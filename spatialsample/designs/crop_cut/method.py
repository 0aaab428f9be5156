"""The crop-cutting design at work: plots in every field of a frame."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.designs.crop_cut.design import CropCut
from spatialsample.designs.crop_cut.estimators import plot_estimator
from spatialsample.designs.crop_cut.harvest import Harvest
from spatialsample.designs.crop_cut.placing import PolygonPlots
from spatialsample.designs.crop_cut.questions import PLOT_QUESTIONS, plot_fault
from spatialsample.designs.crop_cut.symbology import plot_symbology
from spatialsample.errors import DesignError
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.layout import Layout
from spatialsample.frame.population import Population
from spatialsample.messages.cautions import Caution
from spatialsample.messages.faults import Fault
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.output.symbology import Symbology
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Ledger, Returns
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell


class CropCutMethod(Method[CropCut]):
    """Every field is in the sample, so the only random choice is where its plots go."""

    questions = PLOT_QUESTIONS

    def __init__(self, design: CropCut, population: Population) -> None:
        super().__init__(design, population)
        self._placer = PolygonPlots(population, design.plot, design.placement, design.plots)

    def planned(self) -> int:
        return len(self.population) * self.design.plots

    def choose(self, rng: np.random.Generator) -> Any:
        every_row = list(range(len(self.population)))
        return self._placer.choose(rng, every_row)

    def select(self, choice: Any) -> Selection:
        """The sample for a choice of {field id: offsets of its plots}."""
        if not isinstance(choice, Mapping):
            raise DesignError("Give the plots by field, as {field id: (r, s)}.")
        rows = self.population.distinct_rows(choice)
        offsets_by_row = dict(zip(rows, choice.values(), strict=True))

        fields = [
            Unit(field_id, row, role="field", probability=1.0)
            for row, field_id in enumerate(self.population.ids)
        ]
        missing = [field.id for field in fields if field.row not in offsets_by_row]
        if missing:
            raise DesignError(
                f"This design cuts in every field, but {some(missing)} has no plot. Give its "
                "offsets, or leave it out of the frame."
            )
        offsets = [offsets_by_row[field.row] for field in fields]
        return self.follow(self._placer.select(fields, offsets), Ledger())

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        """Weight the plots by the areas and the drying ratios that have been reported."""
        harvest = Harvest(self._placer, selection, returns)
        return replace(selection, units=harvest.weighted_units())

    def fault(self, values: Mapping[str, Cell]) -> Fault | None:
        return plot_fault(values)

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        """The sum of the fields' production. All its variance is from the plots within fields."""
        harvest = Harvest(self._placer, selection, returns)
        by_field = harvest.by_field()
        plots = self.design.plots

        # Each field is a cluster that is certain to be selected, and all are in one stratum.
        field_hectares = by_field(harvest.hectares()).values
        field_count = len(field_hectares)
        field_numbers = np.arange(field_count)
        layout = Layout(
            weight=selection.weights,
            cluster=np.repeat(field_numbers, plots),
            stratum=np.zeros_like(field_numbers),
            probability=np.ones(field_count),
            noun="field",
            extent=field_hectares,
        )

        def breakdown(harvests: FloatArray, in_domain: BoolArray) -> Breakdown:
            production, variances = by_field(harvests)
            df = len(harvests) - field_count
            total = Total(float(production.sum()), float(variances.sum()), df)
            if plots == 1:
                reason = Caution(
                    "There is no standard error from one plot in a field. Draw with "
                    f"{option('plots', 2)} or more."
                )
                total = total.without_variance(reason)
            return Breakdown({0: total}, production, variances)

        stratum_sizes: dict[int | str | None, float] = {None: float(field_hectares.sum())}
        return plot_estimator(Estimator(breakdown, layout, stratum_sizes), harvest, name)

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        return plot_symbology(selection.units, self._placer)
