"""Totals and unbiased variances for samples drawn without replacement, in one stage or two."""

from collections.abc import Callable, Sequence

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.estimation.estimator import Total, add_strata
from spatialsample.estimation.formulas.inclusion import sampford_joint

#: The variance of a total, from the expanded values y/π of the sample.
Spread = Callable[[FloatArray], float]

ONE_UNIT = "There is no standard error from a single unit. Draw at least 2 in each stratum and PSU."
ONE_PSU = "There is no standard error from a single PSU. Draw at least 2 in each stratum."
#: Above this, the exact variance of a draw by size would take too long: it sums over all pairs.
MOST_PAIRED = 2000
_HAJEK = (
    f"With over {MOST_PAIRED:,} drawn by size in a stratum, the variance is Hájek's "
    "approximation to the exact one."
)
_BLOCK = 500


def simple_total(y: FloatArray, units: float) -> Total:
    """N ȳ from a simple random sample, with variance N (N − n) s² / n.

    >>> simple_total(np.array([1.0, 3.0]), units=10)
    Total(value=20.0, variance=80.0, df=1, notes=())
    """
    n, value = len(y), units * float(y.mean())
    if n >= units:
        return Total(value, 0.0, n - 1)
    if n == 1:
        return Total(value, None, 0, (ONE_UNIT,))
    return Total(value, units * (units - n) * float(y.var(ddof=1)) / n, n - 1)


def yates_grundy(probability: FloatArray, joint: Callable[[slice], FloatArray]) -> Spread:
    """Σ over pairs of (π_i π_j − π_ij)/π_ij · (z_i − z_j)². `joint` gives some rows of π_ij."""

    def spread(z: FloatArray) -> float:
        variance = 0.0
        for start in range(0, len(z), _BLOCK):
            rows = slice(start, start + _BLOCK)
            factor = np.outer(probability[rows], probability) / joint(rows) - 1
            variance += float((factor * np.subtract.outer(z[rows], z) ** 2).sum()) / 2
        return variance

    return spread


def hajek(z: FloatArray, probability: FloatArray, everyone: FloatArray) -> float:
    """Yates-Grundy with Hájek's (1964) π_i π_j/π_ij − 1 = (1 − π_i)(1 − π_j)/d, d = Σ π (1 − π).

    The sum over pairs is then a weighted sum of squares.
    """
    free = 1 - probability
    squares = free @ (z - free @ z / free.sum()) ** 2
    return float(squares * free.sum() / (everyone @ (1 - everyone)))


def sampford_notes(everyone: FloatArray, chosen: FloatArray) -> tuple[str, ...]:
    is_large = np.count_nonzero(chosen < 1) > MOST_PAIRED and np.ptp(everyone[everyone < 1]) > 0
    return (_HAJEK,) * bool(is_large)


def sampford_spread(everyone: FloatArray, chosen: FloatArray) -> Spread:
    """The Yates-Grundy variance under Sampford's design, which with equal π is the simple one."""
    free, frame = chosen < 1, everyone[everyone < 1]
    if free.sum() < 2:
        return lambda z: 0.0
    if np.ptp(frame) == 0:
        return lambda z: float((1 - frame[0]) * free.sum() * z[free].var(ddof=1))
    if free.sum() > MOST_PAIRED:
        return lambda z: hajek(z[free], chosen[free], frame)
    a, b = sampford_joint(frame, chosen[free])
    spread = yates_grundy(chosen[free], lambda rows: a[rows] @ b.T)
    return lambda z: spread(z[free])


def expanded(within: Sequence[Total], probability: FloatArray) -> Total:
    """Σ τ_i/π_i over sampled PSUs, with the part of its variance that is Σ v_i/π_i."""
    pairs = zip(within, probability, strict=True)
    return add_strata(each.scaled(1 / p, 1 / p) for each, p in pairs)


def two_stage_total(within: Sequence[Total], probability: FloatArray, spread: Spread) -> Total:
    """Σ τ_i/π_i over a stratum's sampled PSUs, with variance `spread` + Σ v_i/π_i.

    Pal and Patra's (11) and (20) leave out that 1/π_i, and so are biased.
    """
    inner = expanded(within, probability)
    drawn = int(np.count_nonzero(probability < 1))
    if drawn == 0:
        return inner
    if drawn == 1:
        return inner.without_variance(ONE_PSU)
    between = spread(np.array([each.value for each in within]) / probability)
    return inner.with_more_variance(between, df=drawn - 1)
