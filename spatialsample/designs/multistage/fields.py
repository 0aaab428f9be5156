"""Multistage sampling from a frame that has every field, so that all stages are drawn at once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs import schemes
from spatialsample.designs.crop_cut.estimators import plot_estimator
from spatialsample.designs.crop_cut.harvest import M2_PER_HECTARE, Harvest
from spatialsample.designs.crop_cut.placing import PolygonPlots
from spatialsample.designs.crop_cut.questions import PLOT_QUESTIONS, plot_fault
from spatialsample.designs.crop_cut.state import plots_state, read_plots
from spatialsample.designs.crop_cut.symbology import plot_symbology
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.multistage.state import (
    SampledVillage,
    read_villages,
    village_index,
    villages_state,
)
from spatialsample.designs.multistage.two_stage import VillageSample, whole_fields
from spatialsample.designs.multistage.village_layer import (
    VILLAGE_ID,
    VILLAGE_NAME,
    copied_column,
    with_villages,
)
from spatialsample.designs.multistage.villages import (
    CropAreas,
    VillagesMethod,
    plot_estimator_name,
    with_reserves_marked,
)
from spatialsample.designs.primary_units import PrimaryUnits, outlines
from spatialsample.designs.sizes import numbers
from spatialsample.errors import DesignError
from spatialsample.estimation.estimator import Estimator
from spatialsample.frame.population import Population, Row
from spatialsample.messages.cautions import Assumption
from spatialsample.messages.faults import Fault
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.output.symbology import Overlay, Symbol, Symbology
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Ledger, Returns
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import Code

#: This projection keeps areas anywhere on the earth.
_EQUAL_AREA_EPSG = 6933
#: What `PrimaryUnits.of_row` has for a field that lies in no village.
_NO_VILLAGE = -1


class FieldsMethod(VillagesMethod):
    """Each unit is a field of the frame, or a plot in it. A village is a group of those fields."""

    def __init__(self, design: Multistage, population: Population) -> None:
        # The frame of a saved survey has been joined to its villages already.
        if design.psu_layer is not None and not population.has(VILLAGE_ID):
            population = with_villages(population, design)
        super().__init__(design, population)
        self.part_noun = "plot" if design.plot else "field"
        self._placer: PolygonPlots | None = None
        if design.plot:
            self._placer = PolygonPlots(population, design.plot, design.placement, design.plots)
            self.questions = PLOT_QUESTIONS

    # The villages, which are groups of rows of the frame.

    @cached_property
    def _villages(self) -> PrimaryUnits:
        strata = self._frame_column(self.design.strata) if self.design.strata else None
        if self.design.psu_layer is None:
            return PrimaryUnits.of(self.population, self.design.psu, strata)
        in_a_village = self.population.column(VILLAGE_ID).notna().to_numpy()
        return PrimaryUnits.of(self.population, VILLAGE_ID, strata, in_a_village)

    def _frame_column(self, name: str) -> str:
        """Where a column that the user named is: in its copy, if it came from the villages."""
        copy = copied_column(name)
        return copy if self.population.has(copy) else name

    @property
    def villages_by_stratum(self) -> Mapping[Code | None, IntArray]:
        return self._villages.strata

    @property
    def village_ids(self) -> Sequence[Code | None]:
        return self._villages.labels

    def village_totals(self, column: str) -> FloatArray:
        field_values = numbers(self.population, self._frame_column(column), least=0)
        return self._villages.sums(field_values)

    def village_sizes(self, column: str) -> FloatArray:
        cache = self.population.cache
        key = ("psu sizes", self._villages, column)
        if key not in cache:
            sizes = self.village_totals(column)
            self._villages.refuse_empty(sizes, column)
            cache[key] = sizes
        return np.asarray(cache[key])

    def default_crop_areas(self) -> CropAreas:
        if not self.population.has_polygons or self.population.unplaced.any():
            return CropAreas("their number of fields", self._villages.counts.astype(float))
        shapes = self.population.table.geometry
        metres_per_unit = self.population.plane_scale
        if metres_per_unit:
            square_metres = shapely.area(shapes.array) * metres_per_unit**2
        else:
            square_metres = shapely.area(shapes.to_crs(_EQUAL_AREA_EPSG).array)
        hectares = self._villages.sums(square_metres / M2_PER_HECTARE)
        return CropAreas("the area of their fields", hectares)

    def field_counts(self, selection: Selection, returns: Returns) -> list[float]:
        return [float(self._field_count(village)) for village in read_villages(selection)]

    def _field_count(self, village: SampledVillage) -> int:
        return int(self._villages.counts[village.position])

    def column_behind(self, by: str) -> str:
        """Strata and villages that came from a layer of villages are in hidden columns."""
        if by in ("stratum", self.design.strata):
            copied_strata = copied_column(self.design.strata or "")
            if self.population.has(copied_strata):
                return copied_strata
        elif by == "psu" and self.population.has(VILLAGE_ID):
            return VILLAGE_ID
        return super().column_behind(by)

    def extents(self) -> FloatArray:
        """A field in no village cannot be drawn, and so is no part of the population."""
        return np.where(self._villages.of_row == _NO_VILLAGE, 0.0, 1.0)

    # Drawing.

    def planned(self) -> int:
        fields_per_village = float(np.minimum(self._villages.counts, self.design.n).mean())
        return round(self.planned_villages() * fields_per_village) * self.design.plots

    def choose_inside(self, rng: np.random.Generator, positions: list[int]) -> Any:
        wanted = self.design.n
        rows: list[int] = []
        too_small = []
        for position in positions:
            village_rows = self._villages.rows[position]
            if len(village_rows) < wanted:
                too_small.append(self.village_ids[position])
            draws = min(wanted, len(village_rows))
            rows += village_rows[schemes.simple_random(rng, len(village_rows), draws)].tolist()
        if too_small:
            note(
                f"Every field was taken in village {some(too_small)}, which has fewer than "
                f"{wanted}."
            )
        if self._placer is None:
            return [Row(row) for row in rows]
        return self._placer.choose(rng, rows)

    def select(self, choice: Any) -> Selection:
        """The sample for a choice of fields' ids, or of {field id: offsets of its plots}."""
        rows = self.population.distinct_rows(choice)
        fields = self._select_fields(rows)
        if self._placer is None:
            return self.follow(fields, Ledger())

        if not isinstance(choice, Mapping):
            note("The plots were placed anew. To replay them too, give {field id: (r, s)}.")
            choice = self._placer.choose(np.random.default_rng(0), rows)
        plots = _plots_in(fields.units, self._placer, dict(zip(rows, choice.values(), strict=True)))
        selection = Selection(plots.units, fields.design_state | plots.design_state)
        return self.follow(selection, Ledger())

    def with_villages(
        self, selection: Selection, villages: list[SampledVillage], inside: Any
    ) -> Selection:
        rows = self.population.distinct_rows(inside)
        rows_by_village = self._rows_by_village(rows)
        new_fields = []
        for cluster, village in enumerate(villages, 1):
            if village_rows := rows_by_village.get(village.position):
                new_fields += self._fields_of_village(village, cluster, village_rows)

        state = villages_state(villages)
        if self._placer is None:
            fields = Selection([*selection.units, *new_fields], state)
            return replace(fields, units=self._fields_with_planned_weights(fields))

        records = []
        for plot, record in zip(selection.units, read_plots(selection), strict=True):
            probability = self._field_probability(villages[village_index(plot)])
            records.append(record._replace(field_probability=probability))
        offsets = dict(zip(rows, inside.values(), strict=True))
        new_plots = _plots_in(new_fields, self._placer, offsets)
        plots = [*selection.units, *new_plots.units]
        return Selection(plots, state | plots_state(plots, [*records, *read_plots(new_plots)]))

    def _rows_by_village(self, rows: list[int]) -> dict[int, list[int]]:
        rows_by_village = defaultdict(list)
        for row in rows:
            rows_by_village[int(self._villages.of_row[row])].append(row)
        return rows_by_village

    def _select_fields(self, rows: list[int]) -> Selection:
        """The fields in these rows, village by village. A sample that no draw gives is refused."""
        rows_by_village = self._rows_by_village(rows)
        if _NO_VILLAGE in rows_by_village:
            ids = [self.population.ids[row] for row in rows_by_village[_NO_VILLAGE]]
            raise DesignError(
                f"Field {some(ids)} is in no village, so the design cannot draw it. Check the "
                f"sample and {option('psu_layer')}."
            )

        villages = self.checked_villages(list(rows_by_village))
        fields = []
        for cluster, village in enumerate(villages, 1):
            fields += self._fields_of_village(village, cluster, rows_by_village[village.position])
        return Selection(fields, villages_state(villages))

    def _fields_of_village(
        self, village: SampledVillage, cluster: int, rows: list[int]
    ) -> list[Unit]:
        """The fields in these rows, which must be all that were drawn in the village."""
        village_id = self.village_ids[village.position]
        field_count = self._field_count(village)
        expected = min(self.design.n, field_count)
        if len(rows) != expected:
            raise DesignError(
                f"The design draws {count(expected, 'field')} in village {village_id}, but "
                f"the sample has {len(rows)}. List them all, or change {option('n')}."
            )

        details = {"psu": village_id}
        if self.population.has(VILLAGE_NAME):
            names = self.population.column(VILLAGE_NAME).iloc[rows]
            details["psu_name"] = names.fillna("").iloc[0] or None

        probability = village.probability * expected / field_count
        return [
            Unit(
                self.population.ids[row],
                row,
                role="field",
                probability=probability,
                weight=1 / probability,
                cluster=cluster,
                stratum=village.stratum,
                details=details,
            )
            for row in rows
        ]

    # Following the returns.

    def fault(self, values: Mapping[str, Cell]) -> Fault | None:
        if self._placer is None:
            return None
        return plot_fault(values)

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        """Weight the units as if no reserve had been called, and then call those that are due."""
        units = selection.units
        if self._placer is not None:
            units = Harvest(self._placer, selection, returns).weighted_units()
        elif self.design.reserves:
            units = self._fields_with_planned_weights(selection)
        return self.with_reserves_called(replace(selection, units=units), returns)

    def _fields_with_planned_weights(self, selection: Selection) -> list[Unit]:
        """The fields, without what earlier calls on reserves did to their weights."""
        villages = read_villages(selection)
        fields = []
        for field in selection.units:
            probability = self._field_probability(villages[village_index(field)])
            fields.append(replace(field, probability=probability, weight=1 / probability))
        return fields

    def _field_probability(self, village: SampledVillage) -> float:
        """The chance of each field of a village, before any reserve is called."""
        return village.probability * min(self.design.n / self._field_count(village), 1)

    # Estimating.

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        self.check_estimator(name)
        samples = self._village_samples(selection)
        harvest = None if self._placer is None else Harvest(self._placer, selection, returns)

        if name == "sukhatme":
            # The mean is per field, or with plots per hectare. The frame has the total of either.
            if harvest is None:
                extents = np.ones(len(selection.units))
                total_extent = float(self._villages.counts.sum())
            else:
                extents = harvest.hectares()
                total_extent = float(self.default_crop_areas().by_village.sum())
            estimator = self.sukhatme(
                selection, returns, samples, extents, total_extent, options.area
            )
        else:
            by_field = whole_fields if harvest is None else harvest.by_field()
            estimator = self.two_stage(selection, returns, samples, by_field, options.area)

        if left_out := int(np.count_nonzero(self._villages.of_row == _NO_VILLAGE)):
            wording = f"These figures leave out {count(left_out, 'field')} in no village."
            estimator = estimator.noting(Assumption(wording))
        if harvest is None:
            return estimator
        return plot_estimator(estimator, harvest, plot_estimator_name(name))

    def _village_samples(self, selection: Selection) -> list[VillageSample]:
        village_of_unit = np.array([village_index(unit) for unit in selection.units])
        samples = []
        for index, village in enumerate(read_villages(selection)):
            units = np.flatnonzero(village_of_unit == index)
            samples.append(VillageSample.of(self._field_count(village), units, self.design.plots))
        return samples

    # The map.

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        units = selection.units
        village_rows = [
            self._villages.rows[village.position] for village in read_villages(selection)
        ]
        hulls = outlines(self.population, village_rows, hull=True)
        villages = Overlay("Fields of a selected village", hulls, "dashed")

        if self._placer is None:
            coloured_villages = replace(villages, clusters=range(1, len(village_rows) + 1))
            symbols = [Symbol("Selected field", "ring")] * len(units)
            hint = "Numbers and colours tell the villages apart."
            symbology = Symbology(symbols, [coloured_villages], hint)
        else:
            plots = plot_symbology(units, self._placer)
            symbology = replace(plots, overlays=[villages, *plots.overlays])
        return with_reserves_marked(symbology, units)


def _plots_in(fields: list[Unit], placer: PolygonPlots, offsets: Mapping[int, Any]) -> Selection:
    """The plots of these fields. `offsets` is by row of the frame."""
    return placer.select(fields, [offsets[field.row] for field in fields])
