"""Inclusion probabilities of the schemes that select with unequal probabilities."""

import math

import numpy as np

from spatialsample._arrays import FloatArray


def proportional_inclusion(sizes: FloatArray, draws: int) -> FloatArray:
    """Probabilities proportional to size. A unit whose share would pass 1 is taken for certain.

    >>> proportional_inclusion(np.array([1.0, 1.0, 2.0, 20.0]), draws=2)
    array([0.25, 0.25, 0.5 , 1.  ])
    """
    probability, free = np.ones(len(sizes)), np.ones(len(sizes), dtype=bool)
    while free.any():
        left = draws - (len(sizes) - np.count_nonzero(free))
        shares = sizes[free] * (left / sizes[free].sum())
        probability[free] = np.where(shares < 1 - 1e-12, shares, 1)
        if (shares < 1 - 1e-12).all():
            break
        free = probability < 1
    return probability


def midzuno_inclusion(shares: FloatArray, draws: int, units: int) -> FloatArray:
    """Probability that each of these primary units enters a Lahiri-Midzuno-Sen sample.

    It is drawn first, in proportion to its size, or among the equal-probability rest. With equal
    shares this is simple random sampling.

    >>> midzuno_inclusion(np.array([0.5, 0.3, 0.2]), draws=2, units=3)
    array([0.75, 0.65, 0.6 ])
    """
    if draws == units:
        return np.ones(len(shares))
    return shares + (1 - shares) * (draws - 1) / (units - 1)


def midzuno_joint(shares: FloatArray, draws: int, units: int) -> FloatArray:
    """Probability that two of these primary units both enter, with π_i on the diagonal."""
    joint = np.full((len(shares),) * 2, float(draws == units))
    if 1 < draws < units:
        pair = (units - draws) * np.add.outer(shares, shares) + draws - 2
        joint = (draws - 1) / (units - 1) * pair / (units - 2)
    np.fill_diagonal(joint, midzuno_inclusion(shares, draws, units))
    return joint


def sampford_joint(everyone: FloatArray, chosen: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Thin matrices A and B, such that A Bᵀ has Sampford's joint probabilities off its diagonal.

    `everyone` has the probability of each unit that is not certain, and `chosen` some of them.
    Sampford's design is a Poisson sample of size n, weighted by Σ (1 − π) over its members. So each
    probability is the coefficient of zⁿ in a polynomial, read off at roots of unity. Only the few
    roots near 1 matter, and the cost is linear in the size of the frame.
    """
    values, repeats = np.unique(everyone, return_counts=True)
    draws, spread = round(float(repeats @ values)), float(repeats @ (values * (1 - values)))
    # Odd, so that no factor 1 − π + π z is zero; and so large that no other size folds onto n.
    points = 2 * min(len(everyone) // 2 + 1, math.ceil(6 * math.sqrt(spread)) + 20) + 1
    angles = 2 * np.pi * np.arange(points // 2 + 1) / points
    angles = angles[(spread - 1) * (1 - np.cos(angles)) < 45]
    roots = np.exp(1j * angles)
    whole, marked = np.empty_like(roots), np.empty_like(roots)
    for at, root in enumerate(roots):
        factor = 1 + values * (root - 1)
        whole[at] = np.exp(repeats @ np.log(factor) - 1j * draws * angles[at])
        marked[at] = repeats @ ((1 - values) * values * root / factor)
    # Each root but the first stands for its conjugate too.
    whole[1:] *= 2
    whole /= (whole @ marked).real
    present = np.outer(chosen, roots) / (1 + np.outer(chosen, roots - 1))
    half = present * (marked / 2 + (1 - chosen)[:, None] * (1 - present))
    a, b = np.hstack([present * whole, half * whole]), np.hstack([half, present])
    return np.hstack([a.real, -a.imag]), np.hstack([b.real, b.imag])
