"""What a survey stores about each plot, under "plots" in `Selection.design_state`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from spatialsample.survey.selection import Selection, Unit


class PlotRecord(NamedTuple):
    """What the estimators need to know of one plot. The names are the keys that are stored."""

    #: The square metres to cut, and those of the whole field.
    area: float
    field_area: float
    #: The field's chance of selection.
    field_probability: float | None
    #: The share of the field that no plot can cover.
    uncovered: float
    #: Where the plot starts, along the field and across it. None if nobody measured the field.
    offset: Sequence[float] | None = None
    #: Only for a field that a team measured: its length and breadth, and the plot's, in metres.
    sides: Sequence[float] | None = None
    cuts: Sequence[float] | None = None


def read_plots(selection: Selection) -> list[PlotRecord]:
    """The record of each unit of a sample, in the order of the units."""
    stored = selection.design_state["plots"]
    return [PlotRecord(**stored[str(unit.id)]) for unit in selection.units]


def plots_state(units: Sequence[Unit], records: Sequence[PlotRecord]) -> dict[str, Any]:
    """The part of `Selection.design_state` that holds the records of these units."""
    stored = {}
    for unit, record in zip(units, records, strict=True):
        entries = record._asdict().items()
        stored[str(unit.id)] = {key: value for key, value in entries if value is not None}
    return {"plots": stored}
