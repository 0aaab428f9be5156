"""The last stage of a listing: placing and weighting plots, as teams measure their fields."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from spatialsample.designs.crop_cut.harvest import MOST_TIMES_OFF, Harvest
from spatialsample.designs.crop_cut.state import PlotRecord, plots_state
from spatialsample.designs.multistage.imputation import closest_group_means
from spatialsample.designs.multistage.rectangles import (
    BREADTH,
    FIELD_AREA,
    LENGTH,
    MEASUREMENT_COLUMNS,
    START_ALONG,
    MeasuredField,
    RectanglePlots,
)
from spatialsample.designs.multistage.shared_values import shared_value
from spatialsample.errors import ReturnsError
from spatialsample.messages.faults import Fault
from spatialsample.survey.ledger import ABSENT, Returns
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell


def measurement_fault(values: Mapping[str, Cell]) -> Fault | None:
    """What is wrong with the size of a field on one row, with the remedy; or None."""
    for name in MEASUREMENT_COLUMNS:
        if name not in values:
            continue
        size = values[name]
        if not (isinstance(size, int | float) and size > 0):
            message = f"has {name} {size}. Give a number above 0, or leave it empty."
            return Fault("a size that no field can have", message, name)
    return None


def is_placed(plot: Unit) -> bool:
    """Whether the plot has its place, which it gets once its field is measured."""
    return plot.details[START_ALONG] is not None


def with_plots(selection: Selection, returns: Returns, placer: RectanglePlots) -> Selection:
    """Place the plot of each unit whose field is measured, and turn fields' weights into plots'.

    The units come field by field, with their field's probability if its village has been listed.
    """
    plots = []
    records: list[PlotRecord | None] = []
    for first in range(0, len(selection.units), placer.plots_per_field):
        plots_of_field = selection.units[first : first + placer.plots_per_field]
        field = _measured_field(plots_of_field, returns)
        for plot in plots_of_field:
            if field is None:
                plots.append(plot)
                records.append(None)
            else:
                placed = placer.place(plot, field, _field_probability(plot))
                plots.append(replace(plot, details={**plot.details, **placed.columns}))
                records.append(placed.record)

    all_records = _with_stand_ins(plots, records, placer.plot_area)
    selection = Selection(plots, selection.design_state | plots_state(plots, all_records))
    return replace(selection, units=_weighted_plots(selection, returns, placer))


def _field_probability(plot: Unit) -> float:
    """1 stands in until the village is listed. The weight that it gives is never kept."""
    return plot.probability or 1


def _measured_field(plots: Sequence[Unit], returns: Returns) -> MeasuredField | None:
    """The size of the field that these plots share, or None until both its sides are on record."""
    field_name = f"field {plots[0].tag}"
    length = shared_value(plots, returns, LENGTH, field_name)
    breadth = shared_value(plots, returns, BREADTH, field_name)
    area = shared_value(plots, returns, FIELD_AREA, field_name)
    if not (length and breadth):
        return None
    if area and not 1 / MOST_TIMES_OFF < area / (length * breadth) < MOST_TIMES_OFF:
        raise ReturnsError(
            f"Nothing was recorded: the {FIELD_AREA} of {field_name} is over {MOST_TIMES_OFF} "
            "times off its length × breadth. Give it in square metres, and those in metres."
        )
    return MeasuredField(length, breadth, area)


def _with_stand_ins(
    plots: list[Unit], records: list[PlotRecord | None], plot_area: float
) -> list[PlotRecord]:
    """Fill in a record for each plot whose field nobody measured, so that it can have a weight.

    Its field gets the mean area of those in its village; or else its stratum, or the whole sample.
    """
    field_areas = [None if record is None else record.field_area for record in records]
    groups = [(("village", plot.cluster), ("stratum", plot.stratum), "sample") for plot in plots]
    mean_areas = closest_group_means(field_areas, groups)

    filled = []
    for plot, record, mean_area in zip(plots, records, mean_areas, strict=True):
        if record is None:
            record = PlotRecord(
                area=plot_area,
                field_area=mean_area or plot_area,
                field_probability=_field_probability(plot),
                uncovered=0,
            )
        filled.append(record)
    return filled


def _weighted_plots(selection: Selection, returns: Returns, placer: RectanglePlots) -> list[Unit]:
    """The plots, each with its weight, or with none while that depends on returns to come."""
    weighted_plots = Harvest(placer, selection, returns).weighted_units()
    plots = []
    for plot, weighted in zip(selection.units, weighted_plots, strict=True):
        village_is_listed = bool(plot.weight)
        # A field that is lost or ineligible will never be measured, so its stand-in is final.
        area_is_final = is_placed(plot) or returns.status(plot) in ABSENT
        if village_is_listed and area_is_final:
            plots.append(weighted)
        else:
            plots.append(replace(plot, probability=None, weight=None))
    return plots
