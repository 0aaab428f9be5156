"""Multistage sampling from a frame of villages, whose fields or households the teams list.

Only the villages can be drawn in the office. Each gets random numbers, which settle the later
stages as the returns come in:

1. The team lists the village's fields or households, and reports how many there are. The random
   numbers then pick from that list (`village_lists`, by the rule in `picking`).
2. With plots, the team measures each picked field. More random numbers then place its plots
   (`listed_plots`, by the rule in `rectangles`).

The sheet and the form do the same arithmetic for the team in the village (`calculations`).
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spatialsample._arrays import FloatArray, IntArray, positions_by_number
from spatialsample.designs.crop_cut.estimators import plot_estimator
from spatialsample.designs.crop_cut.harvest import ByField, FieldTotals, Harvest
from spatialsample.designs.crop_cut.questions import HARVESTED_AREA, PLOT_QUESTIONS, plot_fault
from spatialsample.designs.multistage import picking
from spatialsample.designs.multistage.calculations import listing_calculations
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.multistage.listed_plots import is_placed, measurement_fault, with_plots
from spatialsample.designs.multistage.rectangles import (
    PLOT_AREA,
    PLOT_COLUMNS,
    RANDOM_COLUMNS,
    RectanglePlots,
)
from spatialsample.designs.multistage.shared_values import rivals_in_words
from spatialsample.designs.multistage.state import SampledVillage, village_index, villages_state
from spatialsample.designs.multistage.two_stage import VillageSample, whole_fields
from spatialsample.designs.multistage.village_lists import (
    PSU_PROBABILITY,
    VillageList,
    item_noun,
    picked_twice,
    picked_units,
    randoms_per_village,
    slot_noun,
    village_lists,
)
from spatialsample.designs.multistage.villages import (
    CropAreas,
    VillagesMethod,
    plot_estimator_name,
    with_reserves_marked,
)
from spatialsample.designs.sizes import numbers, sizes
from spatialsample.errors import DesignError, EstimateError, InputError, ReturnsError
from spatialsample.estimation.estimator import Estimator
from spatialsample.frame.population import Population, Row
from spatialsample.messages.faults import Fault
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, plural, some
from spatialsample.output.calculations import Calculations
from spatialsample.output.symbology import Symbol, Symbology
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Ledger, Rehearsal, Returns
from spatialsample.survey.selection import UNIT_COLUMNS, Selection, Unit
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import Code
from spatialsample.tables.keys import fold

#: The column for the length of a list is named after what is listed, so it cannot be any of these.
_COLUMNS_IN_USE = (
    *UNIT_COLUMNS,
    *RANDOM_COLUMNS,
    *PLOT_COLUMNS,
    PSU_PROBABILITY,
    picking.RANDOM,
    picking.LIST_NUMBER,
    picking.TURN,
    "reserve",
    "replaces",
    "notes",
)


class _Lists(NamedTuple):
    """The villages' lists, with the two things that they follow from. Neither ever changes."""

    selection: Selection
    returns: Returns
    lists: list[VillageList]


class ListingMethod(VillagesMethod):
    """Each unit is one pick from a village's list, or a plot in it. A short list gives fewer."""

    def __init__(self, design: Multistage, population: Population) -> None:
        super().__init__(design, population)
        self.part_noun = slot_noun(design)
        # Results spell only regular plurals, so another noun keeps the default, "unit".
        if design.plot or design.listing == plural(self.part_noun):
            self.noun = self.part_noun

        self._latest_lists: _Lists | None = None
        self._placer: RectanglePlots | None = None
        plot_questions = {}
        instructions = {
            picking.LIST_NUMBER: f"The team picked by the earlier number of {design.listing}. If "
            "the list was longer, some had no chance, and the estimate takes them to be like the "
            "rest."
        }
        if design.plot:
            self._placer = RectanglePlots(design.plot, design.placement, design.plots)
            plot_questions = self._placer.questions | PLOT_QUESTIONS
            instructions[PLOT_AREA] = (
                f"If the team cut the earlier area, record that as {HARVESTED_AREA}."
            )

        if fold(design.listing) in (*_COLUMNS_IN_USE, *plot_questions, fold(population.id_column)):
            raise InputError(
                f"{option('listing')} cannot be {design.listing}, which is a column of the sample. "
                "Choose another word."
            )
        self.questions = {design.listing: picking.rule_in_words(design.listing), **plot_questions}
        self.instructions = instructions
        self.village_count = design.listing

    # The villages, which are the rows of the frame.

    @property
    def village_ids(self) -> Sequence[Code]:
        return self.population.ids

    @cached_property
    def villages_by_stratum(self) -> Mapping[Code | None, IntArray]:
        return self.population.strata(self.design.strata)

    def village_totals(self, column: str) -> FloatArray:
        return numbers(self.population, column, least=0)

    def village_sizes(self, column: str) -> FloatArray:
        return sizes(self.population, column)

    def default_crop_areas(self) -> CropAreas:
        return CropAreas("their number of villages", np.ones(len(self.population)))

    def field_counts(self, selection: Selection, returns: Returns) -> list[float]:
        return [village_list.length or 0 for village_list in self._lists(selection, returns)]

    def _lists(self, selection: Selection, returns: Returns) -> list[VillageList]:
        """One estimate asks for them several times, so the latest are kept."""
        latest = self._latest_lists
        if latest is None or latest.selection is not selection or latest.returns is not returns:
            lists = village_lists(self.design, self.population, selection, returns)
            latest = self._latest_lists = _Lists(selection, returns, lists)
        return latest.lists

    # Drawing.

    def planned(self) -> int:
        return self.planned_villages() * self.design.n * self.design.plots

    def choose_inside(self, rng: np.random.Generator, positions: list[int]) -> Any:
        randoms = self._draw_randoms(rng, len(positions))
        return dict(zip(map(Row, positions), randoms, strict=True))

    def _draw_randoms(self, rng: np.random.Generator, villages: int) -> list[list[float]]:
        """Each village's random numbers: above 0, up to 1, and short enough to use on paper."""
        scale = 10**picking.DIGITS
        shape = (villages, randoms_per_village(self.design))
        whole_numbers = rng.integers(1, scale, shape, endpoint=True)
        randoms: list[list[float]] = (whole_numbers / scale).tolist()
        return randoms

    def select(self, choice: Any) -> Selection:
        """The sample for a choice of {village id: random numbers}, or of only the villages' ids."""
        rows = self.population.distinct_rows(choice)
        if isinstance(choice, Mapping):
            randoms = [self._checked_randoms(replayed) for replayed in choice.values()]
        else:
            # The seed is fixed, so that the same villages always replay as the same sample.
            randoms = self._draw_randoms(np.random.default_rng(0), len(rows))
        randoms_by_row = dict(zip(rows, randoms, strict=True))

        villages = [
            village._replace(randoms=randoms_by_row[village.position])
            for village in self.checked_villages(rows)
        ]
        # `follow` makes the units from the villages.
        return self.follow(Selection([], villages_state(villages)), Ledger())

    def with_villages(
        self, selection: Selection, villages: list[SampledVillage], inside: Any
    ) -> Selection:
        randoms_by_row = dict(
            zip(self.population.distinct_rows(inside), inside.values(), strict=True)
        )
        with_randoms = [
            village._replace(randoms=village.randoms or randoms_by_row[village.position])
            for village in villages
        ]
        return Selection([], villages_state(with_randoms))

    def _checked_randoms(self, replayed: Any) -> list[float]:
        """One village's random numbers, which a user may have given."""
        randoms = [float(number) for number in replayed]
        needed = randoms_per_village(self.design)
        if len(randoms) != needed or not all(0 < random <= 1 for random in randoms):
            raise DesignError(
                f"Give the ids of the villages, or {needed} random numbers up to 1 for each."
            )
        return randoms

    # Following the returns.

    def fault(self, values: Mapping[str, Cell]) -> Fault | None:
        listing = self.design.listing
        if listing in values:
            length = values[listing]
            if not (isinstance(length, int) and length >= 0):
                message = (
                    f"has {listing} {length}. Give the number of {listing} on the village's list."
                )
                return Fault("a count that is not a whole number", message, listing)
        if self._placer is None:
            return None
        return measurement_fault(values) or plot_fault(values)

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        """Make the units afresh from the stored villages, and from all the returns so far."""
        if isinstance(returns, Rehearsal):
            raise ReturnsError(
                f"A frame of villages has no {self.design.listing} to rehearse with. "
                "Record returns."
            )
        units = []
        for village_list in self._lists(selection, returns):
            units += picked_units(self.design, village_list)
        selection = replace(selection, units=units)
        if self._placer is not None:
            selection = with_plots(selection, returns, self._placer)
        return self.with_reserves_called(selection, returns)

    def for_next_round(self, selection: Selection, returns: Returns) -> Selection:
        """Keep the length of each village's list, so that the same places on it are picked."""
        if disputes := self.disputes(selection, returns):
            raise ReturnsError("\n".join(disputes))
        lists = self._lists(selection, returns)
        villages = [one.village._replace(earlier_length=one.reported_length) for one in lists]
        return replace(selection, design_state=selection.design_state | villages_state(villages))

    def progress(self, selection: Selection, returns: Returns) -> list[str]:
        lines = self.disputes(selection, returns)
        if unlisted := self._unlisted_villages(selection, returns):
            lines.append(f"No count of {self.design.listing} yet for village {some(unlisted)}.")
        if unmeasured := self._unmeasured_plots(selection, returns):
            lines.append(_ask_for_measurements(unmeasured))
        return lines

    def disputes(self, selection: Selection, returns: Returns) -> list[str]:
        disputed = [one for one in self._lists_in_use(selection, returns) if one.is_disputed]
        if not disputed:
            return []
        listing = self.design.listing
        lines = [f"The number of {listing} differs within {count(len(disputed), 'village')}:"]
        for village_list in disputed:
            line = (
                f"  {village_list.village_id} has {rivals_in_words(village_list.tags_by_length)}."
            )
            for tags in picked_twice(self.design, village_list):
                line += f" {tags} were sent to the same {item_noun(self.design)} on the list."
            lines.append(line)
        lines.append(
            f"An estimate needs one number for each. Record a table with the columns id and "
            f"{listing}, and one row for each of these villages, with {option('replace', True)}."
        )
        return ["\n".join(lines)]

    def _lists_in_use(self, selection: Selection, returns: Returns) -> list[VillageList]:
        # A village that does not count, such as a reserve that was not called, has weights of 0.
        clusters_in_use = {unit.cluster for unit in selection.units if unit.weight != 0}
        return [one for one in self._lists(selection, returns) if one.cluster in clusters_in_use]

    def _unlisted_villages(self, selection: Selection, returns: Returns) -> list[str]:
        """The ids of the villages whose weights still wait for the length of their list."""
        unlisted = []
        for village_list in self._lists_in_use(selection, returns):
            needs_no_list = village_list.is_lost or village_list.is_ineligible
            if not (village_list.tags_by_length or needs_no_list):
                unlisted.append(village_list.village_id)
        return unlisted

    def _unmeasured_plots(self, selection: Selection, returns: Returns) -> list[str]:
        """The tags of the plots that were cut, but whose field's size is not on record."""
        if self._placer is None:
            return []
        return [
            plot.tag
            for plot in selection.units
            if plot.due and not is_placed(plot) and returns.status(plot) == "observed"
        ]

    # Estimating.

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        self.check_estimator(name)
        self._require_every_weight(selection, returns)
        samples = self._village_samples(selection, returns)

        # `extents` is what each unit adds to the denominator of the mean: 1, or a plot's hectares.
        harvest = None
        by_field: ByField = whole_fields
        extents = np.ones(len(selection.units))
        if self._placer is not None:
            harvest = Harvest(self._placer, selection, returns)
            by_field = harvest.by_field()
            extents = harvest.hectares()

        if name == "sukhatme":
            estimator = self._sukhatme_with_estimated_extent(
                selection, returns, samples, by_field, extents, options.area
            )
        else:
            estimator = self.two_stage(selection, returns, samples, by_field, options.area)

        # A row of the frame is a whole village, and what part of it a unit is remains unknown.
        estimator = replace(estimator, portion=None)
        if harvest is None:
            return estimator
        return plot_estimator(estimator, harvest, plot_estimator_name(name))

    def _require_every_weight(self, selection: Selection, returns: Returns) -> None:
        """Refuse to estimate while a weight still waits for a list or for a field's size."""
        listing = self.design.listing
        if disputes := self.disputes(selection, returns):
            raise EstimateError("\n".join(disputes))
        if unlisted := self._unlisted_villages(selection, returns):
            raise EstimateError(
                f"The number of {listing} is missing for {count(len(unlisted), 'village')} "
                f"({some(unlisted)}). Record it in the column {listing}."
            )
        if unmeasured := self._unmeasured_plots(selection, returns):
            raise EstimateError(_ask_for_measurements(unmeasured))

    def _village_samples(self, selection: Selection, returns: Returns) -> list[VillageSample]:
        """Each village's units. One whose list is empty or unknown has none that count."""
        lengths = self.field_counts(selection, returns)
        village_of_unit = np.array(list(map(village_index, selection.units)), dtype=np.int64)
        units_by_village = positions_by_number(village_of_unit, len(lengths))
        samples = []
        for length, units in zip(lengths, units_by_village, strict=True):
            counted_units = units if length else np.empty(0, dtype=np.int64)
            samples.append(VillageSample.of(length, counted_units, self.design.plots))
        return samples

    def _sukhatme_with_estimated_extent(
        self,
        selection: Selection,
        returns: Returns,
        samples: list[VillageSample],
        by_field: ByField,
        extents: FloatArray,
        area_column: str | None,
    ) -> Estimator:
        """Sukhatme's mean, times the population's number of fields, or their hectares.

        A frame of villages does not have that extent. So it is estimated from the sample, and the
        two-stage estimator gives the error that this adds to the total.
        """
        total_extent = float(selection.weights @ extents)
        sukhatme = self.sukhatme(selection, returns, samples, extents, total_extent, area_column)

        def extent_by_field(in_domain: FloatArray) -> FieldTotals:
            return by_field(in_domain * extents)

        size = self.two_stage(selection, returns, samples, extent_by_field, area_column=None)
        return replace(sukhatme, size=size)

    # The sheet, the form and the map.

    def calculations(self, selection: Selection, units: list[Unit]) -> Calculations:
        return listing_calculations(self.design, self._placer, selection, units)

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        symbols = [Symbol("Selected village", "disc")] * len(selection.units)
        symbology = Symbology(symbols, hint="The sheet has the random numbers.")
        return with_reserves_marked(symbology, selection.units)


def _ask_for_measurements(tags: list[str]) -> str:
    return f"The field's length or breadth is missing for {some(tags)}. Record both, in metres."
