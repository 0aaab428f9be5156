"""Symbology multi-circular samples, and estimating from them."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.multi_circular.design import MultiCircular
from spatialsample.designs.multi_circular.lattice import Dimension, lattice
from spatialsample.designs.multi_circular.symbology import lattice_drawing
from spatialsample.designs.sizes import numbers
from spatialsample.errors import DesignError, EstimateError
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.formulas import circular
from spatialsample.estimation.formulas.spread import difference_variance
from spatialsample.estimation.layout import Layout
from spatialsample.messages.notes import note
from spatialsample.output.symbology import Symbology
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Returns
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit

_ONE_START = (
    "The standard error is approximate: one start has no unbiased one, and this one comes from a "
    "fitted trend and the differences between cells. --replicates 2 or more gives an unbiased one."
)
_ONE_CELL = "There is no standard error from one cell. Take more labels, or use --replicates."
_CORRECTED = (
    "The corrected estimator is biased unless the values are proportional to the sum of the "
    "labels: it is wrong even for a constant. Prefer ht or trend."
)
_TREND = "The trend estimator is exact for a linear trend in the labels, and otherwise approximate."


class CircularMethod(Method[MultiCircular]):
    @cached_property
    def _dims(self) -> list[Dimension]:
        dims = lattice(self.population, self.design.dims)
        for dim, n in zip(dims, self.design.n, strict=True):
            if n > dim.size:
                raise DesignError(
                    f"--n asks for {n} labels of {dim.name}, which has {dim.size}. Lower it."
                )
        return dims

    @cached_property
    def _shape(self) -> list[int]:
        return [dim.size for dim in self._dims]

    @cached_property
    def _probability(self) -> float:
        return math.prod(self.design.n) / math.prod(self._shape)

    @cached_property
    def _steps(self) -> list[IntArray]:
        plans = zip(self._shape, self.design.n, strict=True)
        return [circular.offsets(labels, n, self.design.step) for labels, n in plans]

    @cached_property
    def _gaps(self) -> tuple[str, ...]:
        """A note, if the step from the last label round to the first is over twice the others."""
        wide = [
            f"{dim.size - steps[-1] - 1} of the {dim.size} labels of {dim.name}"
            for dim, steps in zip(self._dims, self._steps, strict=True)
            if len(steps) > 1 and dim.size - steps[-1] > 2 * steps[1]
        ]
        said = (
            f"The paper's step skips {' and '.join(wide)} in one stretch, so the estimate may be "
            "far off and its interval may mislead. Draw with --step even."
        )
        return (said,) if wide else ()

    def planned(self) -> int:
        cells = max(math.prod(self.design.n), round(self._probability * len(self.population)))
        return cells * self.design.replicates

    def choose(self, rng: np.random.Generator) -> Any:
        for text in self._gaps:
            note(text)
        return rng.integers(
            1, self._shape, (self.design.replicates, len(self._shape)), endpoint=True
        )

    def select(self, choice: Any) -> Selection:
        starts = self._starts(choice)
        times = sum(map(self._taken, starts), np.zeros(len(self.population), dtype=np.int64))
        if not times.any():
            note(
                "Every selected cell is empty, so there is nothing to visit. Use fewer, "
                "larger cells."
            )
        p, units = self._probability, []
        for row in np.flatnonzero(times).tolist():
            labels = [int(dim.labels[row]) for dim in self._dims]
            role, weight = "start" if labels in starts else "selected", times[row] / len(starts) / p
            details = {"lattice_cell": f"({', '.join(map(str, labels))})"}
            units.append(
                Unit(self.population.ids[row], row, role, p, float(weight), details=details)
            )
        return Selection(units, {"starts": starts})

    def _starts(self, choice: Any) -> list[list[int]]:
        try:
            starts = np.array(choice, dtype=float).reshape(self.design.replicates, len(self._shape))
        except (TypeError, ValueError):
            starts = np.zeros((1, 1))
        if not ((starts >= 1) & (starts <= self._shape) & (starts % 1 == 0)).all():
            raise DesignError(
                f"A start is a label in each dimension, from 1 up to {tuple(self._shape)}. "
                f"Give {self.design.replicates} of them."
            )
        return list(starts.astype(int).tolist())

    def _chosen(self, start: list[int]) -> list[IntArray]:
        plans = zip(start, self._shape, self._steps, strict=True)
        return [circular.circular_labels(*plan) for plan in plans]

    def _taken(self, start: list[int]) -> BoolArray:
        pairs = zip(self._dims, self._chosen(start), strict=True)
        taken = [np.isin(np.arange(dim.size + 1), own)[dim.labels] for dim, own in pairs]
        return np.asarray(np.all(taken, axis=0))

    def _cell_totals(self, values: FloatArray | None) -> FloatArray:
        cell = np.ravel_multi_index([dim.labels - 1 for dim in self._dims], self._shape)
        return np.bincount(cell, values, math.prod(self._shape)).reshape(self._shape).astype(float)

    def exact_variance(self, variable: str) -> float:
        cells = self._cell_totals(numbers(self.population, variable))
        return circular.design_variance(cells, self._steps) / self.design.replicates

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        if name == "corrected" and not self._cell_totals(None).all():
            raise EstimateError(
                "The corrected estimator needs a unit in every cell. Use ht or trend."
            )
        if name == "corrected":
            note(_CORRECTED)
        rows = np.array([unit.row for unit in selection.units], dtype=np.int64)
        replicates = [
            self._replicate(start, rows, name) for start in selection.design_state["starts"]
        ]

        layout = self._layout(selection, rows)

        def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
            total, *others = totals = [replicate(y) for replicate in replicates]
            if others:
                values = np.array([each.value for each in totals])
                variance = float(values.var(ddof=1)) / len(values)
                total = Total(float(values.mean()), variance, len(others))
            return Breakdown.of_one_stage({0: total}, layout.sums(layout.weight * y))

        # The paper's mean divides by the known count; its own weights do not sum to that.
        sizes: dict[Any, float] | None = (
            {None: len(self.population)} if name == "corrected" else None
        )
        notes = {"corrected": (_CORRECTED,), "trend": (_TREND,)}.get(name, ())
        return Estimator(breakdown, layout, sizes, notes=(*notes, *self._gaps))

    def _layout(self, selection: Selection, rows: IntArray) -> Layout:
        """The clusters are the selected cells, empty ones included."""
        grids = (np.ix_(*self._chosen(start)) for start in selection.design_state["starts"])
        shape = [size + 1 for size in self._shape]
        cells = np.unique([np.ravel_multi_index(grid, shape) for grid in grids])
        own = np.ravel_multi_index([dim.labels[rows] for dim in self._dims], shape)
        return Layout(
            selection.weights,
            np.searchsorted(cells, own),
            np.zeros_like(cells),
            np.full(len(cells), self._probability),
            noun="cell",
        )

    def _replicate(
        self, start: list[int], rows: IntArray, name: str
    ) -> Callable[[FloatArray], Total]:
        own, chosen, p = self._taken(start)[rows], self._chosen(start), self._probability
        labels = [dim.labels[rows[own]] for dim in self._dims]
        cell = tuple(np.searchsorted(each, its) for each, its in zip(chosen, labels, strict=True))
        factor, x = np.ones(own.sum()), np.zeros((own.sum(), 0))
        if name == "corrected":
            factor = circular.correction(chosen, self._shape)[cell]
        elif name == "trend":
            varying = [at for at, size in enumerate(self._shape) if size > 1]
            x = np.column_stack([factor, *(labels[at] for at in varying)])
            if len(x) < x.shape[1] or np.linalg.matrix_rank(x) < x.shape[1]:
                raise EstimateError(
                    "The trend estimator needs units at two or more labels of every dimension. "
                    "Use ht, or draw a larger sample."
                )
            known = [len(self.population), *(self._dims[at].labels.sum() for at in varying)]
            factor = circular.calibration(x, np.array(known, dtype=float), p)

        drifts = list(map(circular.label_variance, self._shape, self._steps))

        def total(y: FloatArray) -> Total:
            value, z = float(factor @ y[own] / p), np.zeros(self.design.n)
            residual = y[own] - x @ np.linalg.lstsq(x, y[own])[0] if x.size else y[own]
            np.add.at(z, cell, factor * residual / p)
            df = z.size - max(x.shape[1], 1)
            if p == 1:
                return Total(value, 0.0, df)
            if df < 1:
                return Total(value, None, 0, (_ONE_CELL,))
            if name == "trend":
                return Total(value, difference_variance(z, p), df, (_ONE_START,))
            return Total(
                value, circular.one_start_variance(z, chosen, drifts, p), df, (_ONE_START,)
            )

        return total

    def inclusion(self, selection: Selection) -> FloatArray:
        return np.full(len(self.population), 1 - (1 - self._probability) ** self.design.replicates)

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        starts = selection.design_state["starts"]
        chosen = [self._chosen(start) for start in starts]
        return lattice_drawing(selection.units, self.population, self._dims, starts, chosen)
