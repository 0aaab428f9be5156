"""Adaptive cluster sampling: the chance of meeting a network, and the variance that follows.

A network is a connected group of units that meet the survey's condition. It is observed whole if
the initial sample meets it, which happens with the probability α. The Horvitz-Thompson total is
then Σ y/α over the networks that were met, with y a network's sum (Thompson 1990).

Everything is derived from miss(A), the probability that the initial sample has no unit of a set A.
Joint probabilities are differences of nearly equal numbers once a frame is large, so they are
worked out in 60-digit decimals, which also cannot overflow.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import cache, lru_cache
from itertools import combinations_with_replacement

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.estimation.formulas.inclusion import midzuno_joint

#: Where a set of units lies: a pair (PSU, number of the set's units in it) for each primary
#: sampling unit that it touches, sorted by PSU. Sets with one footprint are as likely to be met.
Footprint = tuple[tuple[int, int], ...]

_DIGITS = 60
_ZERO = Decimal(0)
_ONE = Decimal(1)


@dataclass(frozen=True, eq=False)
class Stages:
    """How the initial sample is drawn: PSUs in each stratum, and then units in each drawn PSU.

    PSUs are drawn by the Lahiri-Midzuno-Sen scheme, which with equal sizes is simple random
    sampling. Units are drawn by simple random sampling. A one-stage design has a single PSU.
    """

    #: For each PSU, its stratum.
    stratum: IntArray
    #: For each PSU, its number of units.
    units: IntArray
    #: For each PSU, the number of units to draw in it.
    draws: IntArray
    #: For each PSU, the size to which its chance of being drawn first is proportional.
    size: FloatArray
    #: For each stratum, its number of PSUs.
    psus: IntArray
    #: For each stratum, the number of PSUs to draw in it.
    psu_draws: IntArray
    #: For each stratum, the sum of its PSUs' sizes.
    total_size: FloatArray

    def joint(self, psus: IntArray) -> FloatArray:
        """The joint probabilities of some PSUs of one stratum, with their own on the diagonal."""
        stratum = self.stratum[psus[0]]
        shares = self.size[psus] / self.total_size[stratum]
        return midzuno_joint(shares, int(self.psu_draws[stratum]), int(self.psus[stratum]))


def footprint(psus: Sequence[int]) -> Footprint:
    """The footprint of a set of units, from the PSU of each.

    >>> footprint([7, 2, 7])
    ((2, 1), (7, 2))
    """
    return tuple(sorted(Counter(psus).items()))


class Intersections:
    """The probabilities that the initial sample meets networks, each given by its footprint."""

    def __init__(self, stages: Stages) -> None:
        self._stages = stages
        self._miss_cache: dict[Footprint, Decimal] = {}

    def probability(self, network: Footprint) -> float:
        """The probability α of meeting a network."""
        with localcontext(prec=_DIGITS):
            return float(self._meet(network))

    def joint(self, a: Footprint, b: Footprint) -> float:
        """The probability of meeting both of two distinct networks."""
        with localcontext(prec=_DIGITS):
            return float(self._meet_both(a, b))

    def variance(self, networks: Sequence[Footprint], sums: FloatArray) -> float:
        """The unbiased estimate of the variance of Σ y/α (Thompson 1990).

            Σ_k Σ_l y_k y_l (1/(α_k α_l) − 1/α_kl)

        k and l run over the distinct `networks` that the sample met. y_k is a network's sum, given
        in `sums`, and α_kl is the probability of meeting both, with α_kk = α_k.
        """
        # For speed, networks with a sum of 0 drop out, and those of one footprint go together.
        sums_by_footprint: dict[Footprint, list[float]] = defaultdict(list)
        for index in np.flatnonzero(sums).tolist():
            sums_by_footprint[networks[index]].append(float(sums[index]))

        inside_psu: dict[int, list[Footprint]] = defaultdict(list)
        crossing_borders = []
        for network in sums_by_footprint:
            if len(network) == 1:
                ((psu, _),) = network
                inside_psu[psu].append(network)
            else:
                crossing_borders.append(network)

        # Most pairs lie inside two different PSUs, and have a short cut. Sum the others here.
        with localcontext(prec=_DIGITS):
            exact_sums = {
                network: [Decimal(y) for y in network_sums]
                for network, network_sums in sums_by_footprint.items()
            }
            totals = {network: sum(values, _ZERO) for network, values in exact_sums.items()}
            variance = _ZERO
            for first, second in _pairs_without_short_cut(inside_psu, crossing_borders):
                if first == second:
                    variance += self._terms_within_footprint(first, exact_sums[first])
                else:
                    product = totals[first] * totals[second]
                    variance += 2 * product * self._pair_coefficient(first, second)

        psu_totals = {
            psu: sum(float(totals[network]) / self.probability(network) for network in footprints)
            for psu, footprints in inside_psu.items()
        }
        return float(variance) + self._terms_between_psus(psu_totals)

    def _terms_within_footprint(self, network: Footprint, sums: list[Decimal]) -> Decimal:
        """The variance's terms for which k and l both have this footprint, from their `sums`."""
        alpha = self._meet(network)
        sum_of_squares = sum((y * y for y in sums), _ZERO)
        terms = sum_of_squares * (1 - alpha) / alpha**2
        if len(sums) > 1:
            total = sum(sums, _ZERO)
            cross_products = total * total - sum_of_squares
            terms += cross_products * self._pair_coefficient(network, network)
        return terms

    def _pair_coefficient(self, first: Footprint, second: Footprint) -> Decimal:
        """1/(α_k α_l) − 1/α_kl, for two distinct networks."""
        if_independent = self._meet(first) * self._meet(second)
        return 1 / if_independent - 1 / self._meet_both(first, second)

    def _terms_between_psus(self, psu_totals: Mapping[int, float]) -> float:
        """The variance's terms for which k and l lie wholly inside two different PSUs, i and j.

        For those, α_kl/(α_k α_l) is the PSUs' own π_ij/(π_i π_j). So with z_i the Σ y/α of the
        networks inside PSU i, given in `psu_totals`, the terms sum to

            Σ_{i ≠ j} z_i z_j (1 − π_i π_j / π_ij)
        """
        stages = self._stages
        psus = np.array(list(psu_totals), dtype=np.int64)
        z = np.array(list(psu_totals.values()))
        variance = 0.0
        # PSUs of different strata are independent, and add nothing. Nor do those of a stratum in
        # which all are drawn, or only one.
        for stratum in np.unique(stages.stratum[psus]):
            if 1 < stages.psu_draws[stratum] < stages.psus[stratum]:
                in_stratum = stages.stratum[psus] == stratum
                joint = stages.joint(psus[in_stratum])
                coefficients = 1 - np.outer(joint.diagonal(), joint.diagonal()) / joint
                np.fill_diagonal(coefficients, 0)
                variance += float(z[in_stratum] @ coefficients @ z[in_stratum])
        return variance

    def _meet(self, network: Footprint) -> Decimal:
        """α = 1 − miss(A)."""
        return 1 - self._miss(network)

    def _meet_both(self, first: Footprint, second: Footprint) -> Decimal:
        """α_kl = 1 − miss(A) − miss(B) + miss(A and B together), for sets that share no unit."""
        units_by_psu = Counter(dict(first)) + Counter(dict(second))
        union = tuple(sorted(units_by_psu.items()))
        return 1 - self._miss(first) - self._miss(second) + self._miss(union)

    def _miss(self, units: Footprint) -> Decimal:
        """miss(A): the product of the chances of a miss in each stratum, which are independent."""
        if units in self._miss_cache:
            return self._miss_cache[units]
        counts_by_stratum: dict[int, dict[int, int]] = defaultdict(dict)
        for psu, unit_count in units:
            stratum = int(self._stages.stratum[psu])
            counts_by_stratum[stratum][psu] = unit_count
        miss = _ONE
        for stratum, units_by_psu in counts_by_stratum.items():
            miss *= _miss_in_stratum(self._stages, stratum, units_by_psu)
        self._miss_cache[units] = miss
        return miss


def _pairs_without_short_cut(
    inside_psu: Mapping[int, list[Footprint]], crossing_borders: list[Footprint]
) -> list[tuple[Footprint, Footprint]]:
    """Each pair of footprints once, itself included, but for those inside two different PSUs."""
    pairs: list[tuple[Footprint, Footprint]] = []
    for footprints in inside_psu.values():
        pairs.extend(combinations_with_replacement(footprints, 2))
    pairs.extend(combinations_with_replacement(crossing_borders, 2))
    for crossing in crossing_borders:
        for footprints in inside_psu.values():
            pairs.extend((crossing, contained) for contained in footprints)
    return pairs


def _miss_in_stratum(stages: Stages, stratum: int, units_by_psu: Mapping[int, int]) -> Decimal:
    """The probability that one stratum's sample misses a set with so many units in some PSUs.

    This exact form is ours: the inclusion-exclusion of Pal and Patra (2024) takes exponential time.
    The set touches t PSUs. For each, p_i is its chance of being drawn first, and q_i the chance
    that its own sample misses the set. The first PSU drawn is either a touched one or not, so

        miss = Σ_j f_j H(t − 1, j) + (1 − Σ p_i) Σ_j e_j H(t, j)

    j counts the touched PSUs among the later draws, and H(t, j) is the chance that those draws take
    a given j of t PSUs and none of the others. e_j sums the products of every j of the q_i: it is
    the coefficient of xʲ in Π (1 + q_i x). And f_j = Σ_i p_i q_i e_j(the q without q_i).
    """
    # Build the lists of e_j and f_j, by taking in one touched PSU at a time.
    e = [_ONE]
    f = [_ZERO]
    first_is_untouched = _ONE
    for psu, unit_count in units_by_psu.items():
        q = _chance_of_avoiding(int(stages.units[psu]), int(stages.draws[psu]), unit_count)
        p = Decimal(stages.size[psu]) / Decimal(stages.total_size[stratum])
        f = _times_linear_factor(f, q)
        for j, e_j in enumerate(e):
            f[j] += p * q * e_j
        e = _times_linear_factor(e, q)
        first_is_untouched -= p

    touched = len(units_by_psu)
    psu_count = int(stages.psus[stratum])
    later_draws_take = _chance_of_taking(psu_count - 1, int(stages.psu_draws[stratum]) - 1)
    miss = sum((f[j] * later_draws_take(touched - 1, j) for j in range(touched)), _ZERO)
    if touched < psu_count:
        later_draws_miss = sum(e[j] * later_draws_take(touched, j) for j in range(touched + 1))
        miss += first_is_untouched * later_draws_miss
    return miss


def _times_linear_factor(coefficients: list[Decimal], q: Decimal) -> list[Decimal]:
    """Multiply a polynomial in x by 1 + q x. Its coefficients run from the constant upwards."""
    product = [*coefficients, _ZERO]
    for power, coefficient in enumerate(coefficients):
        product[power + 1] += q * coefficient
    return product


@lru_cache(maxsize=100_000)
def _chance_of_avoiding(units: int, draws: int, avoided: int) -> Decimal:
    """C(N − a, n) / C(N, n): the chance that a simple random sample of n avoids a of N units."""
    # The formula is symmetric in n and a, so the product runs over the smaller.
    smaller, larger = sorted((draws, avoided))
    if smaller + larger > units:
        return _ZERO
    chance = _ONE
    for step in range(smaller):
        chance = chance * (units - larger - step) / (units - step)
    return chance


@lru_cache(maxsize=1000)
def _chance_of_taking(units: int, draws: int) -> Callable[[int, int], Decimal]:
    """The function H(t, j), for a simple random sample of `draws` from `units`.

    Of t marked units, it is the chance that the sample takes a given j and none of the others.
    """

    @cache
    def chance_of_exactly(marked: int, taken: int) -> Decimal:
        if taken > draws:
            return _ZERO
        chance = _chance_of_avoiding(units - taken, draws - taken, marked - taken)
        for step in range(taken):
            chance = chance * (draws - step) / (units - step)
        return chance

    return chance_of_exactly
