"""Plots in fields that a team has picked and measured, each field taken as a rectangle.

Along each side of the field, a random number chooses where the plot starts:

- `clipped` divides the side into lengths of the plot, and takes the piece in which a random point
  falls. A piece's chance is then in proportion to its length, so harvest ÷ area cut is unbiased.
- `inside` takes any position that fits, on cells of about 1 m or 1 ft, as `crop_cut.cells` does.

Each rule is written in Python, in words for paper, and as a formula for the sheet and the form.
They must agree. In a formula, `{name}` is the row's value in that column.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.designs.crop_cut.design import Placement
from spatialsample.designs.crop_cut.harvest import CellChances
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.designs.crop_cut.state import PlotRecord, read_plots
from spatialsample.designs.multistage.picking import rounded_up, rounded_up_formula
from spatialsample.output.calculations import Step
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell

#: The columns in which a team enters the size of a field.
LENGTH = "length"
BREADTH = "breadth"
FIELD_AREA = "field_area"
MEASUREMENT_COLUMNS = (LENGTH, BREADTH, FIELD_AREA)

#: The columns with a plot's two random numbers.
RANDOM_ALONG = "random_along"
RANDOM_ACROSS = "random_across"
RANDOM_COLUMNS = (RANDOM_ALONG, RANDOM_ACROSS)

#: The columns that are worked out from those: where the plot starts, and how much to cut.
START_ALONG = "start_along"
PLOT_AREA = "plot_m2"
PLOT_COLUMNS = (START_ALONG, "start_across", "cut_along", "cut_across", PLOT_AREA)

#: Rounding must not lose a cell, or a plot, that fits exactly.
_SLACK = 0.000001


class MeasuredField(NamedTuple):
    """A field's size as the team entered it, in metres and square metres."""

    length: float
    breadth: float
    #: Only if it is not length × breadth.
    area: float | None


class PlacedPlot(NamedTuple):
    #: The values of the `PLOT_COLUMNS`, for the team.
    columns: dict[str, Cell]
    #: What the estimators need.
    record: PlotRecord


class _Stretch(NamedTuple):
    """The part of one side of a field that a plot takes up."""

    #: Where it starts, in steps from the corner.
    offset: int
    #: Where it starts and how long it is, in metres.
    start: float
    cut: float


@dataclass(frozen=True)
class _PlotSide:
    """The length or the width of the plot, and how it is laid along that side of a field."""

    metres: float
    #: Into how many cells it is divided, if it is an inside plot's.
    cells: int
    inside: bool

    @property
    def step(self) -> float:
        """The metres between one possible start and the next: a cell, or the whole side."""
        return self.metres / self.cells if self.inside else self.metres

    def cells_in(self, field_side: float) -> int:
        """The number of whole cells along the field's side."""
        return int(field_side / self.step + _SLACK)

    def stretch(self, random: float, field_side: float) -> _Stretch:
        """The stretch that a random number chooses. It ends at the border if it would pass it."""
        if self.inside:
            starts: float = self.cells_in(field_side) - self.cells + 1
        else:
            starts = field_side / self.step
        offset = max(rounded_up(random * starts) - 1, 0)
        start = offset * self.step
        return _Stretch(offset, start, min(self.metres, field_side - start))

    def start_formula(self, random: str, field_side: str) -> str:
        """The start of `stretch`, as a formula of two other formulas."""
        step = f"{self.step:.15g}"
        if self.inside:
            starts = f"(int({field_side} / {step} + {_SLACK:f}) - {self.cells - 1})"
        else:
            starts = f"({field_side} / {step})"
        chosen = rounded_up_formula(f"{random} * {starts}")
        return f"max({chosen} - 1, 0) * {step}"

    def rule_in_words(self, random_column: str, side_column: str) -> str:
        """The help of the column for the field's side, with `stretch` for working on paper."""
        step = f"{self.step:.4g} m"
        if self.inside:
            product = (
                f"Round the {side_column} down to a multiple of {step}. "
                f"{random_column} × ({side_column} − {self.metres - self.step:.4g})"
            )
        else:
            product = f"{random_column} × {side_column}"
        return (
            f"The field's {side_column}, in metres. On paper: {product}, taken down to the "
            f"multiple of {step} below it, is the plot's start from the south-west corner. It runs "
            f"{self.metres:.4g} m, or to the border."
        )

    def coverable_share(self, field_side: float, cut: float) -> float:
        """The share of the field's side that some plot can cover. Part of a cell may be left."""
        if self.inside and cut < field_side:
            return self.cells_in(field_side) * self.step / field_side
        return 1

    def cell_chances(self, offset: float, field_side: float, cut: float) -> CellChances:
        """The chances along this side alone, of the cells of an inside plot.

        Of L cells, cell i is covered by g = min(i, L − i + 1, a, L − a + 1) of the L − a + 1
        positions of a plot that is a cells long (Aggarwal).
        """
        if cut >= field_side - _SLACK:
            # The plot spans the field, so every cell is certain.
            field_cells = math.ceil(field_side / self.step - _SLACK)
            return CellChances(np.ones(field_cells), field_cells)

        field_cells = self.cells_in(field_side)
        positions = field_cells - self.cells + 1
        from_start = np.arange(offset, offset + self.cells) + 1
        from_nearer_end = np.minimum(from_start, field_cells - from_start + 1)
        covering: FloatArray = np.minimum(from_nearer_end, min(self.cells, positions))
        return CellChances(covering / positions, field_cells)


class RectanglePlots:
    """Places plots in fields of which only the length and the breadth are known."""

    def __init__(self, plot: str, placement: Placement, plots: int) -> None:
        self.size = PlotSize.parse(plot)
        self.plots_per_field = plots
        self.inside = placement == "inside"
        self._along = self._side(self.size.length)
        self._across = self._side(self.size.width)
        #: In square metres. A field that is no larger is cut whole.
        self.plot_area = self._along.metres * self._across.metres
        #: The help of each of the `MEASUREMENT_COLUMNS`.
        self.questions = {
            LENGTH: self._along.rule_in_words(RANDOM_ALONG, LENGTH),
            BREADTH: self._across.rule_in_words(RANDOM_ACROSS, BREADTH),
            FIELD_AREA: "The field's square metres, if that is not length × breadth. A field of "
            f"up to {self.plot_area:.4g} m² is cut whole.",
        }

    def _side(self, units: float) -> _PlotSide:
        """A side of this many metres or feet."""
        cells = max(round(units), 1)
        return _PlotSide(units * self.size.metres_per_unit, cells, self.inside)

    def place(self, plot: Unit, field: MeasuredField, field_probability: float) -> PlacedPlot:
        """Place a plot in its field, by the random numbers in its details."""
        rectangle_area = field.length * field.breadth
        field_area = field.area or rectangle_area
        if rectangle_area <= self.plot_area + _SLACK:
            along = _Stretch(offset=0, start=0.0, cut=field.length)
            across = _Stretch(offset=0, start=0.0, cut=field.breadth)
            area_cut = field_area
        else:
            along = self._along.stretch(_random_in(plot, RANDOM_ALONG), field.length)
            across = self._across.stretch(_random_in(plot, RANDOM_ACROSS), field.breadth)
            area_cut = along.cut * across.cut

        values = (along.start, across.start, along.cut, across.cut, area_cut)
        columns: dict[str, Cell] = dict(zip(PLOT_COLUMNS, map(_rounded, values), strict=True))

        coverable_along = self._along.coverable_share(field.length, along.cut)
        coverable_across = self._across.coverable_share(field.breadth, across.cut)
        record = PlotRecord(
            area=area_cut,
            field_area=field_area,
            field_probability=field_probability,
            uncovered=max(1 - coverable_along * coverable_across, 0),
            offset=[along.offset, across.offset],
            sides=[field.length, field.breadth],
            cuts=[along.cut, across.cut],
        )
        return PlacedPlot(columns, record)

    def formulas(self, measurements: Mapping[str, str]) -> dict[str, str]:
        """`place` as formulas: one for each of the `PLOT_COLUMNS`.

        `measurements` has a formula for each of the `MEASUREMENT_COLUMNS`. The area may give 0.
        """
        length = measurements[LENGTH]
        breadth = measurements[BREADTH]
        area = measurements[FIELD_AREA]
        is_cut_whole = f"{length} * {breadth} <= {self.plot_area + _SLACK:.15g}"

        starts = []
        cuts = []
        for plot_side, random_column, field_side in (
            (self._along, RANDOM_ALONG, length),
            (self._across, RANDOM_ACROSS, breadth),
        ):
            start = plot_side.start_formula(f"{{{random_column}}}", field_side)
            cut = f"min({plot_side.metres:.15g}, {field_side} - {start})"
            starts.append(f"if({is_cut_whole}, 0, {start})")
            cuts.append(f"if({is_cut_whole}, {field_side}, {cut})")

        field_area = f"if({area} > 0, {area}, {length} * {breadth})"
        area_cut = f"if({is_cut_whole}, {field_area}, {' * '.join(cuts)})"
        formulas = map(_rounded_formula, (*starts, *cuts, area_cut))
        return dict(zip(PLOT_COLUMNS, formulas, strict=True))

    def form_steps(self) -> list[Step]:
        """The steps by which a form asks for the field's size, and says where to cut."""
        steps = [
            Step("ask", LENGTH, f"The field's {LENGTH}, in metres."),
            Step("ask", BREADTH, f"The field's {BREADTH}, in metres."),
            Step("ask", FIELD_AREA),
        ]
        is_measured = f"{{{LENGTH}}} * {{{BREADTH}}} > 0"
        answers = {name: f"{{{name}}}" for name in MEASUREMENT_COLUMNS}
        for name, formula in self.formulas(answers).items():
            steps.append(Step("calculate", name, formula, is_measured))
        where_to_cut = (
            "From the south-west corner, go {start_along} m along the length and "
            "{start_across} m across. From there, cut {cut_along} m by {cut_across} m."
        )
        steps.append(Step("note", "plot", where_to_cut, is_measured))
        return steps

    def cell_chances(self, selection: Selection) -> Iterator[CellChances]:
        """For each plot of a sample of inside plots, the chances of its cells."""
        for record in read_plots(selection):
            if record.offset is None or record.sides is None or record.cuts is None:
                # Nobody measured the field, so there is nothing to correct.
                yield CellChances(np.ones((1, 1)), 1)
                continue
            offset_along, offset_across = record.offset
            length, breadth = record.sides
            cut_along, cut_across = record.cuts
            along = self._along.cell_chances(offset_along, length, cut_along)
            across = self._across.cell_chances(offset_across, breadth, cut_across)
            # The two starts are independent, so a cell's chance is the product.
            yield CellChances(
                np.outer(along.probabilities, across.probabilities),
                along.coverable_cells * across.coverable_cells,
            )


def _random_in(plot: Unit, column: str) -> float:
    random = plot.details[column]
    assert isinstance(random, float)
    return random


def _rounded(value: float) -> float:
    """Round to four decimals by hand, since spreadsheets and Python round a half differently."""
    return int(value * 10000 + 0.5001) / 10000


def _rounded_formula(value: str) -> str:
    """`_rounded`, as a formula."""
    return f"int({value} * 10000 + 0.5001) / 10000"
