"""Drawing random and systematic samples, and their variances."""

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs import schemes
from spatialsample.designs.simple.design import Simple
from spatialsample.designs.single_stage import SingleStage, VarianceFormula
from spatialsample.errors import DesignError
from spatialsample.estimation.estimator import Total
from spatialsample.estimation.formulas.spread import difference_variance
from spatialsample.estimation.formulas.stages import sampford_notes, sampford_spread
from spatialsample.messages.options import option
from spatialsample.survey.added import Room
from spatialsample.survey.selection import Selection
from spatialsample.tables.codes import Code

_SYSTEMATIC_NOTE = (
    "The standard error is approximate: a systematic sample has no unbiased one, and this one "
    "comes from the differences between successive units."
)
#: A range of starts that is narrower than this is only rounding error.
_TOLERANCE = 1e-9


class SimpleMethod(SingleStage[Simple]):
    """Carries out a `Simple` design."""

    def scheme(self, rng: np.random.Generator, rows: IntArray, probability: FloatArray) -> IntArray:
        if self.design.method == "random":
            return schemes.sampford(rng, probability)
        return schemes.systematic(rng, probability)

    def room(self, selection: Selection) -> dict[Code | None, Room]:
        if self.design.method == "systematic":
            raise self.cannot_grow("a systematic sample")
        return super().room(selection)

    def refuse_impossible(
        self, sample_rows: IntArray, stratum_rows: IntArray, stratum_probability: FloatArray
    ) -> None:
        """Refuse a systematic sample that no start gives. One with reserves is not checked."""
        if self.design.method != "systematic" or self.design.reserves:
            return
        uncertain = stratum_probability < 1
        probability = stratum_probability[uncertain]
        is_sampled = np.isin(stratum_rows[uncertain], sample_rows)
        if not is_sampled.any():
            return

        # Each sampled unit is reached, in its turn, from a range of starts.
        steps_before = np.arange(is_sampled.sum())
        latest_start = np.cumsum(probability)[is_sampled] - steps_before
        earliest_start = latest_start - probability[is_sampled]
        # Those ranges must have a start in common.
        if earliest_start.max() > latest_start.min() - _TOLERANCE:
            raise DesignError(
                "No start gives these units as a systematic sample in the order of their ids. "
                f"Check the sample, or use {option('method', 'random')}."
            )

    def variance_formula(
        self, rows: IntArray, probability: FloatArray, stratum_probability: FloatArray
    ) -> VarianceFormula:
        if self.design.method == "systematic":
            return _successive_differences(rows, probability)
        return _yates_grundy(probability, stratum_probability)


def _successive_differences(rows: IntArray, probability: FloatArray) -> VarianceFormula:
    """The approximate variance of a systematic sample, from its units in the frame's order."""
    frame_order = np.argsort(rows)
    sampling_fraction = float(probability.mean())

    def formula(expanded: FloatArray) -> Total:
        variance = difference_variance(expanded[frame_order], sampling_fraction)
        return Total(0, variance, df=len(rows) - 1, notes=(_SYSTEMATIC_NOTE,))

    return formula


def _yates_grundy(probability: FloatArray, stratum_probability: FloatArray) -> VarianceFormula:
    """The Yates-Grundy variance of a sample that was drawn by Sampford's design."""
    variance_of = sampford_spread(stratum_probability, probability)
    notes = sampford_notes(stratum_probability, probability)

    def formula(expanded: FloatArray) -> Total:
        return Total(0, variance_of(expanded), df=len(probability) - 1, notes=notes)

    return formula
