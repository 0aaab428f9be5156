"""The steps that a design takes through a frame's lattice, and the cells that a start gives."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.multi_circular.design import MultiCircular, counts_refusal
from spatialsample.designs.multi_circular.lattice import (
    Dimension,
    build_lattice,
    separate_dimensions,
)
from spatialsample.errors import DesignError
from spatialsample.estimation.formulas import circular
from spatialsample.frame.population import Population
from spatialsample.messages.options import option

#: A label for each dimension, counted from 1.
Start = list[int]


@dataclass(frozen=True, eq=False)
class LatticePlan:
    """A design laid over a frame. Only the start is still left to chance."""

    dimensions: list[Dimension]
    #: For each dimension: how many labels on from the start each selected label lies.
    offsets: list[IntArray]
    #: The number of units in the frame.
    frame_size: int

    @cached_property
    def shape(self) -> list[int]:
        """The number of labels in each dimension."""
        return [dimension.size for dimension in self.dimensions]

    @cached_property
    def sample_shape(self) -> list[int]:
        """The number of labels that one start selects in each dimension."""
        return [len(offsets) for offsets in self.offsets]

    @cached_property
    def probability(self) -> float:
        """The probability that one start selects a cell. It is the same for all."""
        return math.prod(self.sample_shape) / math.prod(self.shape)

    def selected_labels(self, start: Start) -> list[IntArray]:
        """The labels that a start selects in each dimension, in ascending order."""
        return [
            circular.circular_labels(first_label, size, offsets)
            for first_label, size, offsets in zip(start, self.shape, self.offsets, strict=True)
        ]

    def selected_units(self, start: Start) -> BoolArray:
        """For each unit of the frame: whether a start selects its cell."""
        is_selected = np.ones(self.frame_size, dtype=bool)
        for dimension, labels in zip(self.dimensions, self.selected_labels(start), strict=True):
            label_is_selected = np.isin(np.arange(dimension.size + 1), labels)
            is_selected &= label_is_selected[dimension.labels]
        return is_selected

    def cell_totals(self, values: FloatArray | None = None) -> FloatArray:
        """The sum of the units' values in each cell, or with no values its number of units."""
        indices = [dimension.labels - 1 for dimension in self.dimensions]
        cell_of_unit = np.ravel_multi_index(indices, self.shape)
        totals = np.bincount(cell_of_unit, values, minlength=math.prod(self.shape))
        return totals.reshape(self.shape).astype(float)

    def gap_note(self) -> str | None:
        """A warning, if the step from the last label round to the first is over twice the rest."""
        gaps = []
        for dimension, offsets in zip(self.dimensions, self.offsets, strict=True):
            if len(offsets) == 1:
                continue
            usual_step = offsets[1]
            last_step = dimension.size - offsets[-1]
            if last_step > 2 * usual_step:
                gaps.append(f"{last_step - 1} of the {dimension.size} labels of {dimension.name}")
        if not gaps:
            return None
        return (
            f"The paper's step skips {' and '.join(gaps)} in one stretch, so the estimate may be "
            f"far off and its interval may mislead. Draw with {option('step', 'even')}."
        )


def plan_lattice(design: MultiCircular, population: Population) -> LatticePlan:
    """Lay a design over a frame. Refuse counts that do not fit its dimensions."""
    dims = separate_dimensions(design.dims, population)
    if len(dims) != len(design.n):
        raise counts_refusal(dims)

    dimensions = build_lattice(population, dims)
    offsets = []
    for dimension, draws in zip(dimensions, design.n, strict=True):
        if draws > dimension.size:
            raise DesignError(
                f"{option('n')} asks for {draws} labels of {dimension.name}, which has "
                f"{dimension.size}. Lower it."
            )
        offsets.append(circular.offsets(dimension.size, draws, design.step))
    return LatticePlan(dimensions, offsets, frame_size=len(population))
