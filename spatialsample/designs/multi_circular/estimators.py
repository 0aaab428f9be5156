"""The estimators of a multi-circular sample.

Each is a sum of factor × y ÷ π over the sampled units. They differ in the factors:

- "ht" (Horvitz-Thompson) has 1 for every unit, and is unbiased.
- "corrected" has Uthayakumaran's (3.3) on the diagonal of the selected cells.
- "trend" calibrates on the labels, which makes it exact for a linear trend in them.
"""

from dataclasses import dataclass

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.multi_circular.plan import LatticePlan, Start
from spatialsample.errors import EstimateError
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.formulas import circular
from spatialsample.estimation.formulas.spread import difference_variance
from spatialsample.estimation.layout import Layout
from spatialsample.messages.cautions import Caution
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.survey.selection import Selection
from spatialsample.tables.codes import Code

_CORRECTED_NOTE = Caution(
    "The corrected estimator is biased unless the values are proportional to the sum of the "
    "labels: it is wrong even for a constant. Prefer ht or trend."
)
_TREND_NOTE = (
    "The trend estimator is exact for a linear trend in the labels, and otherwise approximate."
)


def circular_estimator(
    plan: LatticePlan, selection: Selection, starts: list[Start], name: str
) -> Estimator:
    """The estimator of this name. With several starts, it is the mean of their totals."""
    notes: list[str] = []
    known_count: dict[Code | None, float] | None = None
    if name == "corrected":
        if not plan.cell_totals().all():
            raise EstimateError(
                "The corrected estimator needs a unit in every cell. Use ht or trend."
            )
        note(_CORRECTED_NOTE)
        notes.append(_CORRECTED_NOTE)
        # The paper's mean divides by the known count; its own weights do not sum to that.
        known_count = {None: plan.frame_size}
    elif name == "trend":
        notes.append(_TREND_NOTE)
    if gap_note := plan.gap_note():
        notes.append(Caution(gap_note))

    rows = np.array([unit.row for unit in selection.units], dtype=np.int64)
    replicates = [_replicate(plan, start, rows, name) for start in starts]
    layout = _layout(plan, starts, rows, selection.weights)

    def breakdown(y: FloatArray, in_domain: BoolArray) -> Breakdown:
        total = _mean_of_replicates([replicate.total(y) for replicate in replicates])
        return Breakdown.of_one_stage({0: total}, layout.sums(layout.weight * y))

    return Estimator(breakdown, layout, stratum_sizes=known_count, notes=tuple(notes))


@dataclass(frozen=True, eq=False)
class _Replicate:
    """The part of a sample that one start selected, ready to give a total of its own."""

    plan: LatticePlan
    #: The labels that the start selects in each dimension.
    selected_labels: list[IntArray]
    #: For each dimension: the variance of the mean selected label, over all starts.
    label_variances: list[float]
    #: Which units of the whole sample it has. The arrays below have an entry for each of those.
    members: BoolArray
    #: For each dimension: the position of each member's label among the selected labels.
    cell_index: tuple[IntArray, ...]
    #: What each member's y ÷ π is multiplied by.
    factor: FloatArray
    #: For "trend" only: the columns on which the factors were calibrated.
    regressors: FloatArray | None

    def total(self, y: FloatArray) -> Total:
        """The total from the whole sample's values, with the approximate variance of one start."""
        probability = self.plan.probability
        value = float(self.factor @ y[self.members] / probability)
        cell_terms = self._cell_terms(y[self.members])
        fitted_terms = 1 if self.regressors is None else self.regressors.shape[1]
        df = cell_terms.size - fitted_terms

        if probability == 1:
            return Total(value, variance=0.0, df=df)
        if df < 1:
            return Total(value, variance=None, df=0, notes=(_one_cell_note(),))
        if self.regressors is None:
            variance = circular.one_start_variance(
                cell_terms, self.selected_labels, self.label_variances, probability
            )
        else:
            # Calibration has taken the trend out already.
            variance = difference_variance(cell_terms, probability)
        return Total(value, variance, df, notes=(_one_start_note(),))

    def _cell_terms(self, values: FloatArray) -> FloatArray:
        """Each selected cell's sum of factor × value ÷ π. For "trend", the values are residuals."""
        if self.regressors is not None:
            coefficients, *_ = np.linalg.lstsq(self.regressors, values)
            values = values - self.regressors @ coefficients
        terms = np.zeros(self.plan.sample_shape)
        np.add.at(terms, self.cell_index, self.factor * values / self.plan.probability)
        return terms


def _replicate(plan: LatticePlan, start: Start, rows: IntArray, name: str) -> _Replicate:
    """Find a start's units among the sample's `rows`, and their factors in this estimator."""
    selected_labels = plan.selected_labels(start)
    members = plan.selected_units(start)[rows]
    member_rows = rows[members]
    cell_index = tuple(
        np.searchsorted(labels, dimension.labels[member_rows])
        for dimension, labels in zip(plan.dimensions, selected_labels, strict=True)
    )

    regressors = None
    if name == "corrected":
        factor = circular.correction(selected_labels, plan.shape)[cell_index]
    elif name == "trend":
        regressors = _trend_regressors(plan, member_rows)
        factor = circular.calibration(regressors, _trend_totals(plan), plan.probability)
    else:
        factor = np.ones(len(member_rows))

    label_variances = [
        circular.label_variance(size, offsets)
        for size, offsets in zip(plan.shape, plan.offsets, strict=True)
    ]
    return _Replicate(
        plan, selected_labels, label_variances, members, cell_index, factor, regressors
    )


def _varying_labels(plan: LatticePlan) -> list[IntArray]:
    """The labels of all the frame's units, in each dimension that has more than one."""
    return [dimension.labels for dimension in plan.dimensions if dimension.size > 1]


def _trend_regressors(plan: LatticePlan, rows: IntArray) -> FloatArray:
    """A column of ones and the columns of labels, for some rows. Refuse too few to fit a trend."""
    label_columns = [labels[rows] for labels in _varying_labels(plan)]
    regressors = np.column_stack([np.ones(len(rows)), *label_columns])
    units, terms = regressors.shape
    if units < terms or np.linalg.matrix_rank(regressors) < terms:
        raise EstimateError(
            "The trend estimator needs units at two or more labels of every dimension. "
            "Use ht, or draw a larger sample."
        )
    return regressors


def _trend_totals(plan: LatticePlan) -> FloatArray:
    """The totals of the trend's regressors over the whole frame."""
    label_totals = [labels.sum() for labels in _varying_labels(plan)]
    return np.array([plan.frame_size, *label_totals], dtype=float)


def _mean_of_replicates(totals: list[Total]) -> Total:
    """The mean of independent totals. Their spread gives an unbiased variance, if two or more."""
    if len(totals) == 1:
        return totals[0]
    values = np.array([total.value for total in totals])
    variance = float(values.var(ddof=1)) / len(values)
    return Total(float(values.mean()), variance, df=len(values) - 1)


def _layout(plan: LatticePlan, starts: list[Start], rows: IntArray, weights: FloatArray) -> Layout:
    """The sample as one stratum, whose clusters are the selected cells, empty ones included."""
    # Each cell gets one number. The shape has room for labels that count from 1.
    shape = [size + 1 for size in plan.shape]
    grids = [np.ix_(*plan.selected_labels(start)) for start in starts]
    selected_cells = np.unique([np.ravel_multi_index(grid, shape) for grid in grids])
    unit_labels = [dimension.labels[rows] for dimension in plan.dimensions]
    cell_of_unit = np.ravel_multi_index(unit_labels, shape)
    return Layout(
        weight=weights,
        cluster=np.searchsorted(selected_cells, cell_of_unit),
        stratum=np.zeros_like(selected_cells),
        probability=np.full(len(selected_cells), plan.probability),
        noun="cell",
    )


def _one_start_note() -> str:
    return (
        "The standard error is approximate: one start has no unbiased one, and this one comes "
        "from a fitted trend and the differences between cells. "
        f"{option('replicates', 2)} or more gives an unbiased one."
    )


def _one_cell_note() -> str:
    return Caution(
        "There is no standard error from one cell. "
        f"Take more labels, or use {option('replicates')}."
    )
