"""Drawing multi-circular samples."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.designs.multi_circular.design import MultiCircular
from spatialsample.designs.multi_circular.estimators import circular_estimator
from spatialsample.designs.multi_circular.plan import LatticePlan, Start, plan_lattice
from spatialsample.designs.multi_circular.symbology import lattice_symbology
from spatialsample.designs.sizes import numbers
from spatialsample.errors import DesignError
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.formulas import circular
from spatialsample.messages.notes import note
from spatialsample.output.symbology import Symbology
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Returns
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit


@dataclass(frozen=True)
class _DesignState:
    """What the design keeps in `Selection.design_state`."""

    #: The start of each replicate.
    starts: list[Start]

    @classmethod
    def read(cls, selection: Selection) -> Self:
        return cls(selection.design_state["starts"])

    def to_json(self) -> dict[str, Any]:
        return {"starts": self.starts}


class CircularMethod(Method[MultiCircular]):
    """Carries out a `MultiCircular` design."""

    @cached_property
    def _plan(self) -> LatticePlan:
        return plan_lattice(self.design, self.population)

    def planned(self) -> int:
        """The expected number of units, or the number of selected cells if that is more."""
        cells = math.prod(self.design.n)
        expected_units = round(self._plan.probability * len(self.population))
        return max(cells, expected_units) * self.design.replicates

    def choose(self, rng: np.random.Generator) -> Any:
        """Draw the starts: a row for each replicate, with a label for each dimension."""
        if gap_note := self._plan.gap_note():
            note(gap_note)
        shape = self._plan.shape
        return rng.integers(1, shape, size=(self.design.replicates, len(shape)), endpoint=True)

    def select(self, choice: Any) -> Selection:
        plan = self._plan
        starts = self._read_starts(choice)
        times_selected = np.zeros(len(self.population), dtype=np.int64)
        for start in starts:
            times_selected += plan.selected_units(start)
        if not times_selected.any():
            note(
                "Every selected cell is empty, so there is nothing to visit. Use fewer, "
                "larger cells."
            )

        units = []
        for row in np.flatnonzero(times_selected).tolist():
            cell = [int(dimension.labels[row]) for dimension in plan.dimensions]
            unit = Unit(
                id=self.population.ids[row],
                row=row,
                role="start" if cell in starts else "selected",
                probability=plan.probability,
                # The estimate is the mean of the replicates' totals.
                weight=float(times_selected[row] / len(starts) / plan.probability),
                details={"lattice_cell": f"({', '.join(map(str, cell))})"},
            )
            units.append(unit)
        return Selection(units, _DesignState(starts).to_json())

    def _read_starts(self, choice: Any) -> list[Start]:
        """One start for each replicate. Refuse anything else."""
        shape = self._plan.shape
        refusal = DesignError(
            f"A start is a label in each dimension, from 1 up to {tuple(shape)}. "
            f"Give {self.design.replicates} of them."
        )
        try:
            labels = np.array(choice, dtype=float).reshape(self.design.replicates, len(shape))
        except (TypeError, ValueError):
            raise refusal from None
        is_a_label = (labels >= 1) & (labels <= shape) & (labels % 1 == 0)
        if not is_a_label.all():
            raise refusal
        starts: list[Start] = labels.astype(int).tolist()
        return starts

    def exact_variance(self, variable: str) -> float:
        """The variance of the `ht` total of a column, over all starts (Uthayakumaran's 2.3)."""
        cell_totals = self._plan.cell_totals(numbers(self.population, variable))
        return circular.design_variance(cell_totals, self._plan.offsets) / self.design.replicates

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        starts = _DesignState.read(selection).starts
        return circular_estimator(self._plan, selection, starts, name)

    def inclusion(self, selection: Selection) -> FloatArray:
        missed_by_every_start = (1 - self._plan.probability) ** self.design.replicates
        return np.full(len(self.population), 1 - missed_by_every_start)

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        starts = _DesignState.read(selection).starts
        return lattice_symbology(selection.units, self.population, self._plan, starts)
