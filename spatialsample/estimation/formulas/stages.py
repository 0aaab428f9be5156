"""Totals and their variances for samples drawn without replacement, in one stage or two.

π_i is the probability that unit i is in the sample, π_ij that both i and j are, and z_i = y_i/π_i
is a unit's expanded value. In two stages, the first draws primary sampling units (PSUs).
"""

from collections.abc import Callable, Sequence

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.estimation.estimator import Total, add_strata
from spatialsample.estimation.formulas.inclusion import sampford_joint
from spatialsample.messages.cautions import Caution

#: A variance formula: it takes the sample's expanded values z, and gives the variance of Σ z.
Spread = Callable[[FloatArray], float]

ONE_UNIT = Caution(
    "There is no standard error from a single unit. Draw at least 2 in each stratum and PSU."
)
ONE_PSU = Caution("There is no standard error from a single PSU. Draw at least 2 in each stratum.")

#: Above this sample size, the exact variance of a draw by size takes too long: it sums all pairs.
MOST_PAIRED = 2000
_HAJEK_NOTE = (
    f"With over {MOST_PAIRED:,} drawn by size in a stratum, the variance is Hájek's "
    "approximation to the exact one."
)
#: How many rows of the matrix of pairs are held in memory at once.
_ROWS_AT_ONCE = 500


def simple_total(y: FloatArray, units: float) -> Total:
    """The total N ȳ from a simple random sample of n, out of N = `units` (Cochran 1977).

    Its variance is N (N − n) s² / n, where ȳ and s² are the sample's mean and variance.

    >>> simple_total(np.array([1.0, 3.0]), units=10)
    Total(value=20.0, variance=80.0, df=1, notes=())
    """
    n = len(y)
    value = units * float(y.mean())
    if n >= units:
        return Total(value, variance=0.0, df=n - 1)
    if n == 1:
        return Total(value, variance=None, df=0, notes=(ONE_UNIT,))
    variance = units * (units - n) * float(y.var(ddof=1)) / n
    return Total(value, variance, df=n - 1)


def yates_grundy(probability: FloatArray, joint: Callable[[slice], FloatArray]) -> Spread:
    """The unbiased variance formula of Yates and Grundy (1953), for a sample of fixed size.

        Σ over pairs of (π_i π_j / π_ij − 1) · (z_i − z_j)²

    `probability` has the sample's π_i, and `joint` gives a slice of the rows of its matrix π_ij.
    """

    def variance_of(z: FloatArray) -> float:
        variance = 0.0
        for start in range(0, len(z), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            coefficients = np.outer(probability[rows], probability) / joint(rows) - 1
            terms = coefficients * np.subtract.outer(z[rows], z) ** 2
            # The matrix has each pair twice.
            variance += float(terms.sum()) / 2
        return variance

    return variance_of


def hajek(z: FloatArray, probability: FloatArray, everyone: FloatArray) -> float:
    """The Yates-Grundy variance, with Hájek's (1964) approximation to the joint probabilities.

        π_i π_j / π_ij − 1 ≈ (1 − π_i)(1 − π_j) / d        d = Σ π (1 − π) over the frame

    The sum over pairs is then a sum of squares weighted by 1 − π, which is quick. `probability`
    has π for the sample, and `everyone` for the frame.
    """
    weights = 1 - probability
    weighted_mean = weights @ z / weights.sum()
    sum_of_squares = weights @ (z - weighted_mean) ** 2
    d = everyone @ (1 - everyone)
    return float(sum_of_squares * weights.sum() / d)


def sampford_notes(everyone: FloatArray, chosen: FloatArray) -> tuple[str, ...]:
    """A note for the user if `sampford_spread`, given the same arguments, is only approximate."""
    if np.count_nonzero(chosen < 1) <= MOST_PAIRED:
        return ()
    if np.ptp(everyone[everyone < 1]) == 0:
        return ()
    return (_HAJEK_NOTE,)


def sampford_spread(everyone: FloatArray, chosen: FloatArray) -> Spread:
    """The Yates-Grundy variance formula for a sample drawn by Sampford's (1967) design.

    `everyone` has π for the frame, and `chosen` for the sample. A unit taken for certain adds no
    variance, and is left out.
    """
    is_drawn = chosen < 1
    drawn_count = int(is_drawn.sum())
    sample_probability = chosen[is_drawn]
    frame_probability = everyone[everyone < 1]
    if drawn_count < 2:
        return lambda z: 0.0
    if np.ptp(frame_probability) == 0:
        # With equal probabilities the design is simple random sampling.
        unsampled_share = 1 - frame_probability[0]
        return lambda z: float(unsampled_share * drawn_count * z[is_drawn].var(ddof=1))
    if drawn_count > MOST_PAIRED:
        return lambda z: hajek(z[is_drawn], sample_probability, frame_probability)

    joint = sampford_joint(frame_probability, sample_probability)
    variance_of = yates_grundy(sample_probability, lambda rows: joint.left[rows] @ joint.right.T)
    return lambda z: variance_of(z[is_drawn])


def expanded(within: Sequence[Total], probability: FloatArray) -> Total:
    """The total Σ τ_i/π_i over sampled PSUs, with only the second stage's variance, Σ v_i/π_i.

    `within` has each PSU's estimated total τ_i with its variance v_i, and `probability` its π_i.
    """
    return add_strata(
        psu_total.scaled(value=1 / pi, variance=1 / pi)
        for psu_total, pi in zip(within, probability, strict=True)
    )


def two_stage_total(within: Sequence[Total], probability: FloatArray, spread: Spread) -> Total:
    """A stratum's total from a two-stage sample, with its unbiased variance.

    It is what `expanded` gives, plus the variance between PSUs: the formula `spread` applied to the
    τ_i/π_i. Pal and Patra's (2024) (11) and (20) have Σ v_i for Σ v_i/π_i, and so are biased.
    """
    total = expanded(within, probability)
    drawn_count = int(np.count_nonzero(probability < 1))
    if drawn_count == 0:
        return total
    if drawn_count == 1:
        return total.without_variance(ONE_PSU)
    psu_totals = np.array([psu_total.value for psu_total in within])
    variance_between = spread(psu_totals / probability)
    return total.with_more_variance(variance_between, df=drawn_count - 1)
