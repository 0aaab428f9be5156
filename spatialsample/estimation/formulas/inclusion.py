"""Inclusion probabilities of the schemes that select with unequal probabilities.

π_i is the probability that unit i is in the sample. The joint probability π_ij, that both i and j
are, is what an unbiased variance needs.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spatialsample._arrays import FloatArray

#: A probability from here up is 1, but for rounding.
_CERTAIN = 1 - 1e-12

#: Half of how far the size of a Poisson sample can plausibly stray from its mean: so many standard
#: deviations, plus a margin for small samples.
_STANDARD_DEVIATIONS = 6
_MARGIN = 20
#: A term that is smaller than e to the minus this is lost in rounding.
_NEGLIGIBLE_EXPONENT = 45


class JointFactors(NamedTuple):
    """Two thin matrices, with a row for each unit, such that π_ij is `left[i] @ right[j]`."""

    left: FloatArray
    right: FloatArray


def proportional_inclusion(sizes: FloatArray, draws: int) -> FloatArray:
    """Inclusion probabilities proportional to size (PPS): π = draws · size / Σ size.

    A unit whose π would reach 1 is taken for certain, and the draws that are left are shared again
    among the others, as R's `inclusionprobabilities` does.

    >>> proportional_inclusion(np.array([1.0, 1.0, 2.0, 20.0]), draws=2)
    array([0.25, 0.25, 0.5 , 1.  ])
    """
    probability = np.ones(len(sizes))
    by_chance = np.ones(len(sizes), dtype=bool)
    while by_chance.any():
        certain_count = len(sizes) - np.count_nonzero(by_chance)
        draws_per_size = (draws - certain_count) / sizes[by_chance].sum()
        proportional = sizes[by_chance] * draws_per_size
        is_below_one = proportional < _CERTAIN
        probability[by_chance] = np.where(is_below_one, proportional, 1)
        if is_below_one.all():
            break
        by_chance = probability < 1
    return probability


def midzuno_inclusion(shares: FloatArray, draws: int, units: int) -> FloatArray:
    """The probability that each of some units is in a Lahiri-Midzuno-Sen sample (Midzuno 1952).

    That scheme takes m = `draws` of M = `units`: the first in proportion to size, and the rest with
    equal probabilities. With p_i a unit's share of the total size, given in `shares`,

        π_i = p_i + (1 − p_i)(m − 1)/(M − 1)

    With equal shares this is simple random sampling.

    >>> midzuno_inclusion(np.array([0.5, 0.3, 0.2]), draws=2, units=3)
    array([0.75, 0.65, 0.6 ])
    """
    if draws == units:
        return np.ones(len(shares))
    return shares + (1 - shares) * (draws - 1) / (units - 1)


def midzuno_joint(shares: FloatArray, draws: int, units: int) -> FloatArray:
    """The matrix of joint probabilities under that scheme, with π_i on its diagonal.

    In the symbols of `midzuno_inclusion`,

        π_ij = (m − 1)/(M − 1) · ((M − m)(p_i + p_j) + m − 2)/(M − 2)
    """
    shape = (len(shares), len(shares))
    if draws == units:
        joint = np.ones(shape)
    elif 1 < draws < units:
        numerator = (units - draws) * np.add.outer(shares, shares) + draws - 2
        joint = (draws - 1) / (units - 1) * numerator / (units - 2)
    else:
        joint = np.zeros(shape)
    np.fill_diagonal(joint, midzuno_inclusion(shares, draws, units))
    return joint


def sampford_joint(everyone: FloatArray, chosen: FloatArray) -> JointFactors:
    """The joint probabilities of Sampford's (1967) design, for pairs of distinct sampled units.

    `everyone` has π for each unit of the frame that is not certain, and `chosen` for the sampled
    ones. The result is in two factors, since the whole matrix may be too large to hold.

    Sampford's design is a Poisson sample, in which each unit enters independently, given that its
    size is n, and weighted by Σ (1 − π) over its members. So π_ij is the coefficient of zⁿ in

        G(z) · u_i u_j · (S(z) + (1 − π_i)(1 − u_i) + (1 − π_j)(1 − u_j))

    divided by the coefficient of zⁿ in G(z) S(z). Here, over the frame,

        G(z) = Π (1 − π + π z)      generates the probabilities of each size of a Poisson sample
        u    = π z / (1 − π + π z)  times G, keeps only the samples that have that unit
        S(z) = Σ (1 − π) u          times G, weights each sample as Sampford does

    A coefficient of zⁿ is the mean of polynomial ÷ zⁿ over roots of unity: a discrete Fourier
    transform. Only the few roots near 1 matter, so the cost is linear in the size of the frame.
    """
    # Units with the same π are taken together.
    pi, unit_counts = np.unique(everyone, return_counts=True)
    sample_size = round(float(unit_counts @ pi))
    size_variance = float(unit_counts @ (pi * (1 - pi)))
    angles = _angles_of_roots(len(everyone), size_variance)
    roots = np.exp(1j * angles)

    # G(z) / zⁿ and S(z), at each root z.
    generating = np.empty_like(roots)
    sampford_weight = np.empty_like(roots)
    for index, root in enumerate(roots):
        factors = 1 + pi * (root - 1)
        log_product = unit_counts @ np.log(factors)
        generating[index] = np.exp(log_product - 1j * sample_size * angles[index])
        sampford_weight[index] = unit_counts @ ((1 - pi) * pi * root / factors)
    # Each root but the first stands for its complex conjugate too.
    generating[1:] *= 2
    generating /= (generating @ sampford_weight).real

    # With h = u (S/2 + (1 − π)(1 − u)), the polynomial is G · (u_i h_j + h_i u_j). These arrays
    # have a row for each sampled unit, and a column for each root.
    u = np.outer(chosen, roots) / (1 + np.outer(chosen, roots - 1))
    h = u * (sampford_weight / 2 + (1 - chosen)[:, None] * (1 - u))
    left = np.hstack([u * generating, h * generating])
    right = np.hstack([h, u])
    # Only the real part of their product is wanted: Re(a b) = Re a · Re b − Im a · Im b.
    return JointFactors(np.hstack([left.real, -left.imag]), np.hstack([right.real, right.imag]))


def _angles_of_roots(unit_count: int, size_variance: float) -> NDArray[np.floating]:
    """The angles of the roots of unity that matter, on the upper half of the circle.

    `size_variance` is Σ π (1 − π), the variance of the size of a Poisson sample.
    """
    # The transform confuses sizes that differ by the number of roots. So there are more roots than
    # there are units, or else so many that any size confused with n is far too unlikely to matter.
    half_reach = math.ceil(_STANDARD_DEVIATIONS * math.sqrt(size_variance)) + _MARGIN
    half_count = min(unit_count // 2 + 1, half_reach)
    # An odd number keeps −1 out of the roots, so that no factor 1 − π + π z is zero.
    root_count = 2 * half_count + 1
    angles = 2 * np.pi * np.arange(half_count + 1) / root_count
    # Away from 1, the polynomials shrink as exp(−decay).
    decay = (size_variance - 1) * (1 - np.cos(angles))
    return np.asarray(angles[decay < _NEGLIGIBLE_EXPONENT])
