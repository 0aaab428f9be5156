"""Symbology simple samples, and their variances."""

from collections.abc import Callable

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs import schemes
from spatialsample.designs.simple.design import Simple
from spatialsample.designs.single_stage import SingleStage
from spatialsample.errors import DesignError
from spatialsample.estimation.estimator import Total
from spatialsample.estimation.formulas.spread import difference_variance
from spatialsample.estimation.formulas.stages import sampford_notes, sampford_spread

_SYSTEMATIC = (
    "The standard error is approximate: a systematic sample has no unbiased one, and this one "
    "comes from the differences between successive units."
)


class SimpleMethod(SingleStage[Simple]):
    def scheme(self, rng: np.random.Generator, rows: IntArray, probability: FloatArray) -> IntArray:
        scheme = schemes.sampford if self.design.method == "random" else schemes.systematic
        return scheme(rng, probability)

    def check(self, rows: IntArray, frame: IntArray, probability: FloatArray) -> None:
        if self.design.method == "systematic" and not self.design.reserves:
            free = probability < 1
            hit = np.isin(frame[free], rows)
            # The starts that would reach each unit in its turn must have one in common.
            latest = np.cumsum(probability[free])[hit] - np.arange(hit.sum())
            if hit.any() and (latest - probability[free][hit]).max() > latest.min() - 1e-9:
                raise DesignError(
                    "No start gives these units as a systematic sample in the order of their ids. "
                    'Check the sample, or use method="random".'
                )

    def spread(
        self, rows: IntArray, chosen: FloatArray, everyone: FloatArray
    ) -> Callable[[FloatArray], Total]:
        df = len(rows) - 1
        if self.design.method == "systematic":
            order, fraction = np.argsort(rows), float(chosen.mean())
            return lambda z: Total(0, difference_variance(z[order], fraction), df, (_SYSTEMATIC,))
        spread, notes = sampford_spread(everyone, chosen), sampford_notes(everyone, chosen)
        return lambda z: Total(0, spread(z), df, notes)
