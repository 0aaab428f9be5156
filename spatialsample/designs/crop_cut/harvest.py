"""Scaling the harvest of plots up to the production of their fields."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple, Protocol

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.designs.crop_cut.questions import DRYING_RATIO, HARVESTED_AREA
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.designs.crop_cut.state import PlotRecord, read_plots
from spatialsample.errors import ReturnsError
from spatialsample.messages.phrases import some
from spatialsample.survey.ledger import Ledger, Returns
from spatialsample.survey.selection import Selection, Unit

M2_PER_HECTARE = 10_000
#: An area that is more than this many times off was probably given in another unit.
MOST_TIMES_OFF = 10


class CellChances(NamedTuple):
    """What the corrections of an inside plot need to know."""

    #: For each cell of the plot, its chance of being cut, π.
    probabilities: FloatArray
    #: The number of cells of the field that some plot can cover.
    coverable_cells: int


class FieldTotals(NamedTuple):
    """Each sampled field's estimated total, and the variance of that (NaN if it is unknown)."""

    values: FloatArray
    variances: FloatArray


#: Takes a value for each unit of the sample, and gives the totals of the fields.
ByField = Callable[[FloatArray], FieldTotals]


class PlotPlacer(Protocol):
    """A way to place plots: in polygons, or in fields that a team has measured."""

    size: PlotSize
    plots_per_field: int
    #: Whether a plot must lie wholly in its field.
    inside: bool

    def cell_chances(self, selection: Selection) -> Iterator[CellChances]:
        """For each plot of a sample of inside plots, the chances of its cells."""


@dataclass(frozen=True, eq=False)
class Harvest:
    """The plots of a sample, with what the teams reported of them.

    The plots come field by field, the same number in each. Arrays have one entry for each plot.
    """

    placer: PlotPlacer
    selection: Selection
    returns: Returns

    @cached_property
    def records(self) -> list[PlotRecord]:
        return read_plots(self.selection)

    @cached_property
    def field_areas(self) -> FloatArray:
        """The square metres of each plot's field."""
        return np.array([record.field_area for record in self.records], dtype=float)

    @cached_property
    def _planned_areas(self) -> FloatArray:
        """The square metres that the team was told to cut."""
        return np.array([record.area for record in self.records], dtype=float)

    def reported(self, column: str) -> FloatArray:
        """What the teams entered in a column, with NaN for a blank. A rehearsal has only blanks."""
        units = self.selection.units
        if not isinstance(self.returns, Ledger):
            return np.full(len(units), np.nan)
        return np.array([self.returns.value(unit, column) for unit in units], dtype=float)

    def _drying_ratios(self) -> FloatArray:
        """Dry weight ÷ fresh weight, which is 1 if no team reported any.

        Fresh and dry weights must not mix, so a plot with no ratio takes the mean of the others.
        """
        ratios = self.reported(DRYING_RATIO)
        if np.isnan(ratios).all():
            return np.ones(len(ratios))
        return np.nan_to_num(ratios, nan=float(np.nanmean(ratios)))

    def expansion(self) -> FloatArray:
        """What to multiply each plot's harvest by, to get its field's production."""
        reported_areas = self.reported(HARVESTED_AREA)
        areas_cut = np.where(np.isnan(reported_areas), self._planned_areas, reported_areas)
        return self.field_areas / areas_cut * self._drying_ratios()

    def hectares(self) -> FloatArray:
        """What to divide each plot's harvest by, to get a yield: hectares cut ÷ drying ratio."""
        return self.field_areas / M2_PER_HECTARE / self.expansion()

    def weighted_units(self) -> list[Unit]:
        """The plots with their probabilities and weights. Only the weight has the drying ratio."""
        self._refuse_implausible_areas()
        field_probabilities = np.array(
            [record.field_probability for record in self.records], dtype=float
        )
        weights = self.expansion() / field_probabilities / self.placer.plots_per_field
        probabilities = self._drying_ratios() / weights
        return [
            replace(unit, probability=float(probability), weight=float(weight))
            for unit, probability, weight in zip(
                self.selection.units, probabilities, weights, strict=True
            )
        ]

    def _refuse_implausible_areas(self) -> None:
        """Refuse a harvested area that cannot be in square metres."""
        size = self.placer.size
        full_plot_area = size.length * size.width * size.metres_per_unit**2
        reported_areas = self.reported(HARVESTED_AREA)
        too_small = reported_areas < self._planned_areas / MOST_TIMES_OFF
        too_large = reported_areas > full_plot_area * MOST_TIMES_OFF
        tags = [unit.tag for unit in compress(self.selection.units, too_small | too_large)]
        if tags:
            raise ReturnsError(
                f"Nothing was recorded: {HARVESTED_AREA} is over {MOST_TIMES_OFF} times off the "
                f"size of plot {some(tags)}. Give it in square metres, as plot_m2 is."
            )

    def by_field(self) -> ByField:
        """The function from the plots' harvests to each field's production, with its variance.

        Each plot gives an independent estimate of its field's production, and their mean is taken.
        A single plot gives no variance.
        """
        expansion = self.expansion()
        plots = self.placer.plots_per_field

        def field_totals(harvests: FloatArray) -> FieldTotals:
            estimates = (harvests * expansion).reshape(-1, plots)
            if plots == 1:
                variances = np.full(len(estimates), np.nan)
            else:
                variances = estimates.var(axis=1, ddof=1) / plots
            return FieldTotals(estimates.mean(axis=1), variances)

        return field_totals
