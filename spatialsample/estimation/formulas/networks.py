"""The chance that an initial sample meets a network, and the Horvitz-Thompson total from it.

Joint probabilities are differences of nearly equal numbers once a frame is large, so they are
worked out in 60-digit decimals, which also cannot overflow.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import cache, lru_cache
from itertools import combinations_with_replacement

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.estimation.formulas.inclusion import midzuno_joint

#: A set of units, as pairs of a PSU and the number of the set's units in it, by PSU.
Footprint = tuple[tuple[int, int], ...]

_DIGITS = 60
_ZERO = Decimal(0)


@dataclass(frozen=True, eq=False)
class Stages:
    """PSUs by Lahiri-Midzuno-Sen in each stratum, then a simple random sample in each of those.

    Equal sizes give simple random sampling of PSUs. One stage is a single PSU.
    """

    #: For each PSU: its stratum, its units, how many of them are drawn, and its size.
    stratum: IntArray
    units: IntArray
    draws: IntArray
    size: FloatArray
    #: For each stratum: its PSUs, how many of them are drawn, and their summed size.
    psus: IntArray
    psu_draws: IntArray
    total_size: FloatArray

    def joint(self, psus: IntArray) -> FloatArray:
        """Joint probabilities of some PSUs of one stratum, with their own on the diagonal."""
        stratum = self.stratum[psus[0]]
        shares = self.size[psus] / self.total_size[stratum]
        return midzuno_joint(shares, int(self.psu_draws[stratum]), int(self.psus[stratum]))


def footprint(psus: Sequence[int]) -> Footprint:
    """The footprint of units that lie in these PSUs."""
    return tuple(sorted(Counter(psus).items()))


class Intersections:
    """Probabilities that the initial sample meets sets of units."""

    def __init__(self, stages: Stages) -> None:
        self._stages = stages
        self._missed: dict[Footprint, Decimal] = {}

    def probability(self, network: Footprint) -> float:
        """α = 1 − miss(A)."""
        with localcontext(prec=_DIGITS):
            return float(1 - self._miss(network))

    def joint(self, a: Footprint, b: Footprint) -> float:
        """The probability of meeting both of two distinct networks."""
        with localcontext(prec=_DIGITS):
            return float(self._both(a, b))

    def variance(self, networks: Sequence[Footprint], sums: FloatArray) -> float:
        """Σ_k Σ_l y_k y_l (1/(α_k α_l) − 1/α_kl), over the distinct networks of a sample.

        Networks with a sum of zero drop out, and those with one footprint are taken together.
        """
        alike: dict[Footprint, list[float]] = defaultdict(list)
        for at in np.flatnonzero(sums).tolist():
            alike[networks[at]].append(float(sums[at]))
        by_psu: dict[int, list[Footprint]] = defaultdict(list)
        for network in alike:
            if len(network) == 1:
                by_psu[network[0][0]].append(network)
        crossing = [network for network in alike if len(network) > 1]
        pairs = [
            *(pair for own in (*by_psu.values(), crossing) for pair in _pairs(own)),
            *((a, b) for a in crossing for own in by_psu.values() for b in own),
        ]
        with localcontext(prec=_DIGITS):
            exact = {a: [Decimal(y) for y in values] for a, values in alike.items()}
            totals = {a: sum(values, _ZERO) for a, values in exact.items()}
            variance = _ZERO
            for a, b in pairs:
                products = totals[a] * totals[b]
                if a == b:
                    squares, alpha = sum(y * y for y in exact[a]), 1 - self._miss(a)
                    variance += squares * (1 - alpha) / alpha**2
                    products = (products - squares) / 2
                if a != b or len(exact[a]) > 1:
                    apart = (1 - self._miss(a)) * (1 - self._miss(b))
                    variance += 2 * products * (1 / apart - 1 / self._both(a, b))
        expanded = {
            psu: sum(float(totals[a]) / self.probability(a) for a in own)
            for psu, own in by_psu.items()
        }
        return float(variance) + self._between(expanded)

    def _between(self, expanded: dict[int, float]) -> float:
        """The terms for networks that lie in two different PSUs: there α_kl/(α_k α_l) is theirs."""
        psus, z = np.array([*expanded], dtype=np.int64), np.array([*expanded.values()])
        stages, variance = self._stages, 0.0
        for stratum in np.unique(stages.stratum[psus]):
            if 1 < stages.psu_draws[stratum] < stages.psus[stratum]:
                own = stages.stratum[psus] == stratum
                joint = stages.joint(psus[own])
                factor = 1 - np.outer(joint.diagonal(), joint.diagonal()) / joint
                np.fill_diagonal(factor, 0)
                variance += float(z[own] @ factor @ z[own])
        return variance

    def _both(self, a: Footprint, b: Footprint) -> Decimal:
        union = tuple(sorted((Counter(dict(a)) + Counter(dict(b))).items()))
        return 1 - self._miss(a) - self._miss(b) + self._miss(union)

    def _miss(self, units: Footprint) -> Decimal:
        if units not in self._missed:
            parts: dict[int, list[tuple[int, int]]] = defaultdict(list)
            for part in units:
                parts[int(self._stages.stratum[part[0]])].append(part)
            missed = Decimal(1)
            for stratum, own in parts.items():
                missed *= self._miss_in(stratum, own)
            self._missed[units] = missed
        return self._missed[units]

    def _miss_in(self, stratum: int, parts: list[tuple[int, int]]) -> Decimal:
        """Sum over j, the number of the touched PSUs that are drawn, with hypergeometric weights.

        plain[j] is the elementary symmetric polynomial e_j of the chances q of a miss in a PSU,
        and first[j] is Σ p_i q_i e_j(q without i), for the case that a touched PSU is drawn first.
        """
        stages = self._stages
        plain, first, outside = [Decimal(1)], [_ZERO], Decimal(1)
        for psu, count in parts:
            q = _avoided(int(stages.units[psu]), int(stages.draws[psu]), count)
            share = Decimal(stages.size[psu]) / Decimal(stages.total_size[stratum])
            first = [
                a + share * q * b for a, b in zip(_times(first, q), [*plain, _ZERO], strict=True)
            ]
            plain, outside = _times(plain, q), outside - share
        touched = len(parts)
        rest = _subsets(int(stages.psus[stratum]) - 1, int(stages.psu_draws[stratum]) - 1)
        missed = sum((first[j] * rest(touched - 1, j) for j in range(touched)), _ZERO)
        if touched < stages.psus[stratum]:
            missed += outside * sum(plain[j] * rest(touched, j) for j in range(touched + 1))
        return missed


def _pairs(networks: list[Footprint]) -> list[tuple[Footprint, Footprint]]:
    return list(combinations_with_replacement(networks, 2))


def _times(polynomial: list[Decimal], q: Decimal) -> list[Decimal]:
    """The coefficients once multiplied by 1 + q x."""
    return [a + q * b for a, b in zip([*polynomial, _ZERO], [_ZERO, *polynomial], strict=True)]


@lru_cache(maxsize=100_000)
def _avoided(units: int, draws: int, count: int) -> Decimal:
    """C(N − a, n) / C(N, n): the chance that n of N units avoid a given ones."""
    fewer, more = sorted((draws, count))
    chance = Decimal(units - more >= fewer)
    for step in range(fewer if chance else 0):
        chance = chance * (units - more - step) / (units - step)
    return chance


@lru_cache(maxsize=1000)
def _subsets(units: int, draws: int) -> Callable[[int, int], Decimal]:
    """The chance that a simple random sample has just a given j of t given units."""

    @cache
    def chance(t: int, j: int) -> Decimal:
        if j > draws:
            return _ZERO
        result = _avoided(units - j, draws - j, t - j)
        for step in range(j):
            result = result * (draws - step) / (units - step)
        return result

    return chance
