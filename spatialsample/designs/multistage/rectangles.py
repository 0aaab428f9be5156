"""Plots in fields that a team has picked and measured, each taken as a rectangle.

Along each side a random number chooses the start. `clipped` cuts the side into lengths of the plot,
and takes the one in which a random point falls. Its chance is then in proportion to its length, so
harvest ÷ area cut is unbiased. `inside` takes any position that fits, on cells as `Cells` has them.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.designs.crop_cut.design import Placement
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.designs.multistage.picking import rounded_up, rounding_up
from spatialsample.output.calculations import Step
from spatialsample.survey.selection import Selection
from spatialsample.tables.cells import Cell

LENGTH, BREADTH, FIELD_AREA = MEASURES = ("length", "breadth", "field_area")
RANDOMS = ("random_along", "random_across")
RESULTS = ("start_along", "start_across", "cut_along", "cut_across", "plot_m2")
_SLACK = 0.000001


@dataclass(frozen=True)
class _Side:
    """One side of the plot, in metres."""

    metres: float
    cells: int
    inside: bool

    @property
    def step(self) -> float:
        return self.metres / self.cells if self.inside else self.metres

    def held(self, side: float) -> int:
        """The whole cells along that side of a field."""
        return int(side / self.step + _SLACK)

    def offset(self, random: float, side: float) -> int:
        places = self.held(side) - self.cells + 1 if self.inside else side / self.step
        return max(rounded_up(random * places) - 1, 0)

    def start_formula(self, random: str, side: str) -> str:
        places = f"{side} / {self.step:.15g}"
        places = (
            f"(int({places} + {_SLACK:f}) - {self.cells - 1})" if self.inside else f"({places})"
        )
        return f"max({rounding_up(f'{random} * {places}')} - 1, 0) * {self.step:.15g}"

    def rule(self, random: str, name: str) -> str:
        step = f"{self.step:.4g} m"
        product = f"({name} − {self.metres - self.step:.4g})" if self.inside else name
        rounded = f"Round the {name} down to a multiple of {step}. " * self.inside
        return (
            f"The field's {name}, in metres. On paper: {rounded}{random} × {product}, taken down "
            "to the "
            f"multiple of {step} below it, is the plot's start from the south-west corner. It runs "
            f"{self.metres:.4g} m, or to the border."
        )

    def chances(self, offset: int, side: float, cut: float) -> tuple[FloatArray, int]:
        """Aggarwal's g ÷ the number of positions, for each cell of the plot; and all the cells."""
        if cut >= side - _SLACK:
            cells = math.ceil(side / self.step - _SLACK)
            return np.ones(cells), cells
        held, at = self.held(side), np.arange(offset, offset + self.cells) + 1
        places = held - self.cells + 1
        return np.minimum(np.minimum(at, held - at + 1), min(self.cells, places)) / places, held


class Rectangles:
    def __init__(self, plot: str, placement: Placement, plots: int) -> None:
        self.size, self.plots, self.inside = PlotSize.parse(plot), plots, placement == "inside"
        self._sides = [
            _Side(side * self.size.metres, max(round(side), 1), self.inside)
            for side in (self.size.length, self.size.width)
        ]
        self.area = self._sides[0].metres * self._sides[1].metres
        self.questions = {
            LENGTH: self._sides[0].rule(RANDOMS[0], LENGTH),
            BREADTH: self._sides[1].rule(RANDOMS[1], BREADTH),
            FIELD_AREA: "The field's square metres, if that is not length × breadth. A field of "
            f"up to {self.area:.4g} m² is cut whole.",
        }

    def placed(
        self, randoms: list[float], sides: tuple[float, float], area: float | None
    ) -> tuple[dict[str, Cell], dict[str, Any]]:
        """A plot's columns, and its facts for `Harvest`."""
        whole, own = (
            sides[0] * sides[1] <= self.area + _SLACK,
            list(zip(self._sides, randoms, sides, strict=True)),
        )
        offset = [0 if whole else each.offset(random, side) for each, random, side in own]
        starts = [at * each.step for at, each in zip(offset, self._sides, strict=True)]
        cuts = [
            side if whole else min(each.metres, side - start)
            for (each, _, side), start in zip(own, starts, strict=True)
        ]
        area = area or sides[0] * sides[1]
        cut = area if whole else cuts[0] * cuts[1]
        reached = [
            each.held(side) * each.step / side if self.inside and part < side else 1
            for (each, _, side), part in zip(own, cuts, strict=True)
        ]
        # Spreadsheets and Python would round a half differently.
        columns: dict[str, Cell] = {
            name: int(value * 10000 + 0.5001) / 10000
            for name, value in zip(RESULTS, (*starts, *cuts, cut), strict=True)
        }
        facts = {"offset": offset, "sides": [*sides], "cuts": cuts, "area": cut, "field_area": area}
        return columns, facts | {"uncovered": max(1 - math.prod(reached), 0)}

    def chances(self, selection: Selection) -> Iterator[tuple[FloatArray, int]]:
        for unit in selection.units:
            plot = selection.design_state["plots"][str(unit.id)]
            if "sides" not in plot:
                yield np.ones((1, 1)), 1
                continue
            own = zip(self._sides, plot["offset"], plot["sides"], plot["cuts"], strict=True)
            (g, length), (h, breadth) = (each.chances(*rest) for each, *rest in own)
            yield np.outer(g, h), length * breadth

    def formulas(self, given: Mapping[str, str]) -> dict[str, str]:
        """Of the `RESULTS`, from the formulas of the `MEASURES`, of which the last may be 0."""
        length, breadth, area = (given[name] for name in MEASURES)
        whole, starts, cuts = f"{length} * {breadth} <= {self.area + _SLACK:.15g}", [], []
        for each, random, side in zip(self._sides, RANDOMS, (length, breadth), strict=True):
            start = each.start_formula(f"{{{random}}}", side)
            starts.append(f"if({whole}, 0, {start})")
            cuts.append(f"if({whole}, {side}, min({each.metres:.15g}, {side} - {start}))")
        cut = f"if({whole}, if({area} > 0, {area}, {length} * {breadth}), {cuts[0]} * {cuts[1]})"
        return {
            name: f"int({text} * 10000 + 0.5001) / 10000"
            for name, text in zip(RESULTS, (*starts, *cuts, cut), strict=True)
        }

    def in_a_form(self) -> list[Step]:
        measured = f"{{{LENGTH}}} * {{{BREADTH}}} > 0"
        formulas = self.formulas({name: f"{{{name}}}" for name in MEASURES})
        return [
            *(Step("ask", name, f"The field's {name}, in metres.") for name in (LENGTH, BREADTH)),
            Step("ask", FIELD_AREA),
            *(Step("calculate", name, text, measured) for name, text in formulas.items()),
            Step(
                "note",
                "plot",
                "From the south-west corner, go {start_along} m along the length and "
                "{start_across} m across. From there, cut {cut_along} m by {cut_across} m.",
                measured,
            ),
        ]
