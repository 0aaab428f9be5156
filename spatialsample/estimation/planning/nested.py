"""The nested analysis of variance of a two-stage sample: strata, villages in them, fields in those.

It follows Sukhatme, "Efficiency of Sub-sampling Designs in Yield Surveys". Numbers in brackets are
his equations. His subscripts name two levels, of p (the province, or whole population), c (a
circle, or stratum), v (a village) and f (a field). So cv reads "within circles, between villages".
"""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

import numpy as np

from spatialsample._arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Stratum:
    """What the frame knows of a stratum."""

    name: int | str | None
    #: Its number of villages in the population.
    villages: int
    #: Its crop area, or whatever stands for that.
    area: float


@dataclass(frozen=True)
class MeanSquares:
    """The table of the nested analysis of variance."""

    #: The mean square between strata.
    pc: float
    #: The mean square between the villages of a stratum.
    cv: float
    #: The mean square between the fields of a village. It estimates their variance σ²_vf.
    vf: float
    #: The degrees of freedom of those three, in that order.
    df: tuple[int, int, int]
    #: The effective number of sampled fields in a village, m̄ (16).
    m_bar: float

    @property
    def sigma2_cv(self) -> float:
        """The variance σ²_cv between the true means of a stratum's villages. It may be negative.

        This is (15), which becomes (13) when every village has the same number of sampled fields.
        """
        return (self.cv - self.vf) / self.m_bar

    def naive_gain(self, fields: float) -> float:
        """The relative gain in precision from stratifying, with so many `fields` in each village.

            (k − 1)/k · σ²_pc / (σ²_cv + σ²_vf / fields)        (49)

        σ²_pc is the variance between the k strata. The formula takes each stratum to have endless
        villages, and so exaggerates.

        >>> round(MeanSquares(1855.9, 874.4, 435.9, (77, 64, 142), m_bar=2).naive_gain(2), 3)
        0.609
        """
        df_strata, _, _ = self.df
        k = df_strata + 1
        fields_per_stratum = (sum(self.df) + 1) / k
        sigma2_pc = (self.pc - self.cv) / fields_per_stratum
        return (k - 1) / k * sigma2_pc / (self.sigma2_cv + self.vf / fields)


@dataclass(frozen=True, eq=False)
class Nested:
    """A stratified two-stage sample, summed up in its mean squares and a few figures by stratum."""

    squares: MeanSquares
    #: For each stratum, the number of villages sampled.
    n: IntArray
    #: For each stratum, the unweighted mean of its villages' means.
    means: FloatArray
    #: For each stratum, the harmonic mean of the numbers of fields sampled in its villages.
    fields: FloatArray

    @classmethod
    def of(cls, y: FloatArray, village: IntArray, stratum: IntArray) -> Nested:
        """Analyse the fields' values `y`.

        `village` has each field's village, and `stratum` each village's stratum, both from 0.
        """
        fields_in_village = np.bincount(village)
        villages_in_stratum = np.bincount(stratum)
        village_means = np.bincount(village, y) / fields_in_village
        return cls(
            squares=_mean_squares(y, village, stratum, village_means),
            n=villages_in_stratum,
            means=np.bincount(stratum, village_means) / villages_in_stratum,
            fields=villages_in_stratum / np.bincount(stratum, 1 / fields_in_village),
        )

    def sigma2_pv(self, villages: IntArray) -> float:
        """The variance σ²_pv between the true means of all villages, with strata ignored (40).

        `villages` has each stratum's number of villages in the population. To the variance within
        strata it adds the sum of squares between their means, less what sampling error puts there.
        """
        sigma2_cv = self.squares.sigma2_cv
        all_villages = villages.sum()
        overall_mean = villages @ self.means / all_villages
        between_strata = villages @ (self.means - overall_mean) ** 2

        error_weights = villages / self.n * (1 - villages / all_villages)
        error_of_villages = sigma2_cv * error_weights.sum()
        error_of_fields = self.squares.vf * (error_weights / self.fields).sum()
        sampling_error = error_of_villages + error_of_fields
        return float(sigma2_cv + (between_strata - sampling_error) / (all_villages - 1))


def _mean_squares(
    y: FloatArray, village: IntArray, stratum: IntArray, village_means: FloatArray
) -> MeanSquares:
    """The analysis of variance for `Nested.of`. A mean square with no degrees of freedom is 0."""
    fields_in_village = np.bincount(village)
    fields_in_stratum = np.bincount(stratum, fields_in_village)
    stratum_means = np.bincount(stratum, fields_in_village * village_means) / fields_in_stratum

    between_strata = fields_in_stratum @ (stratum_means - y.mean()) ** 2
    between_villages = fields_in_village @ (village_means - stratum_means[stratum]) ** 2
    between_fields = ((y - village_means[village]) ** 2).sum()

    df_strata = len(stratum_means) - 1
    df_villages = len(village_means) - len(stratum_means)
    df_fields = len(y) - len(village_means)

    m_bar = 1.0
    if df_villages:
        # (16): with m the fields of a village, sum Σ m − Σ m² / Σ m over the strata.
        squared_counts = np.bincount(stratum, fields_in_village**2)
        m_bar = float((fields_in_stratum - squared_counts / fields_in_stratum).sum() / df_villages)
    return MeanSquares(
        pc=_mean_square(between_strata, df_strata),
        cv=_mean_square(between_villages, df_villages),
        vf=_mean_square(between_fields, df_fields),
        df=(df_strata, df_villages, df_fields),
        m_bar=m_bar,
    )


def _mean_square(sum_of_squares: float | FloatArray, df: int) -> float:
    return float(sum_of_squares / df) if df else 0.0


def mean_variance(
    between: float,
    within: float,
    shares: FloatArray | float,
    villages: IntArray | int,
    n: IntArray | int,
    fields: FloatArray | float,
    village_size: float = inf,
) -> float:
    """The variance of the mean of a stratified two-stage sample.

        Σ W² · [σ²_b (1/n − 1/N) + σ²_w (1/(n m) − 1/(N M))]

    σ²_b is the variance `between` villages, and σ²_w that `within` them. Each stratum has the
    weight W in `shares`, and N `villages` of which `n` are sampled. In each of those, m `fields`
    are sampled out of M = `village_size`.

    With W the share of all villages this is (7) and (18), and with W the share of the area it is
    (12). With one stratum it is (19).
    """
    sampled = np.asarray(n)
    in_population = np.asarray(villages)
    first_stage = 1 / sampled - 1 / in_population
    second_stage = 1 / (sampled * fields) - 1 / (in_population * village_size)
    stratum_variances = between * first_stage + within * second_stage
    return float(np.sum(np.square(shares) * stratum_variances))
