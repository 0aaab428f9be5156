"""Sukhatme's analysis of strata, villages and fields. Numbers in brackets are his equations."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

import numpy as np

from spatialsample._arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Stratum:
    name: int | str | None
    #: Villages in the population, and the crop area or whatever stands for it.
    villages: int
    area: float


@dataclass(frozen=True)
class MeanSquares:
    """The nested analysis of variance: between strata, villages in strata, fields in villages."""

    pc: float
    cv: float
    vf: float
    df: tuple[int, int, int]
    #: The effective number of fields in a village, (16).
    m_bar: float

    @property
    def sigma2_cv(self) -> float:
        """(15), which is (13) when every village has as many fields. It may be negative."""
        return (self.cv - self.vf) / self.m_bar

    def naive_gain(self, fields: float) -> float:
        """(49), the gain from stratification if strata were endless. It exaggerates.

        >>> round(MeanSquares(1855.9, 874.4, 435.9, (77, 64, 142), m_bar=2).naive_gain(2), 3)
        0.609
        """
        k = self.df[0] + 1
        between = (self.pc - self.cv) / ((sum(self.df) + 1) / k)
        return (k - 1) / k * between / (self.sigma2_cv + self.vf / fields)


@dataclass(frozen=True, eq=False)
class Nested:
    """A two-stage sample. Its arrays have one entry for each stratum."""

    squares: MeanSquares
    #: Villages sampled, the unweighted mean of their means, and the harmonic mean of their fields.
    n: IntArray
    means: FloatArray
    fields: FloatArray

    @classmethod
    def of(cls, y: FloatArray, village: IntArray, stratum: IntArray) -> Nested:
        """From each value's village, and each village's stratum, both numbered from 0.

        A mean square with no degrees of freedom is 0.
        """
        m, n = np.bincount(village), np.bincount(stratum)
        means = np.bincount(village, y) / m
        held = np.bincount(stratum, m)
        pooled = np.bincount(stratum, m * means) / held
        df = (len(n) - 1, len(m) - len(n), len(y) - len(m))
        sums = (
            held @ (pooled - y.mean()) ** 2,
            m @ (means - pooled[stratum]) ** 2,
            ((y - means[village]) ** 2).sum(),
        )
        pc, cv, vf = (float(total / d) if d else 0.0 for total, d in zip(sums, df, strict=True))
        m_bar = float((held - np.bincount(stratum, m**2) / held).sum() / df[1]) if df[1] else 1.0
        squares = MeanSquares(pc, cv, vf, df, m_bar)
        return cls(squares, n, np.bincount(stratum, means) / n, n / np.bincount(stratum, 1 / m))

    def sigma2_pv(self, villages: IntArray) -> float:
        """(40), the variance between the true means of villages when strata are ignored."""
        total = villages.sum()
        terms = villages / self.n * (1 - villages / total)
        between = villages @ (self.means - villages @ self.means / total) ** 2
        error = self.squares.sigma2_cv * terms.sum() + self.squares.vf * (terms / self.fields).sum()
        return float(self.squares.sigma2_cv + (between - error) / (total - 1))


def mean_variance(
    between: float,
    within: float,
    shares: FloatArray | float,
    villages: IntArray | int,
    n: IntArray | int,
    fields: FloatArray | float,
    village_size: float = inf,
) -> float:
    """The variance of a mean from n of N villages in each stratum, and so many fields in each.

    With shares N_j/N this is (7) and (18); with shares of the area, (12); with one stratum, (19).
    """
    first = 1 / np.asarray(n) - 1 / np.asarray(villages)
    second = 1 / (np.asarray(n) * fields) - 1 / (np.asarray(villages) * village_size)
    return float(np.sum(np.square(shares) * (between * first + within * second)))
