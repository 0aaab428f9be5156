"""Ways to draw a fixed number of distinct positions."""

from collections.abc import Callable

import numpy as np

from spatialsample._arrays import FloatArray, IntArray


def simple_random(rng: np.random.Generator, units: int, draws: int) -> IntArray:
    return np.sort(rng.choice(units, draws, replace=False))


def midzuno(rng: np.random.Generator, sizes: FloatArray, draws: int) -> IntArray:
    """The first in proportion to size, and the rest by simple random sampling."""
    first = rng.choice(len(sizes), p=sizes / sizes.sum())
    rest = simple_random(rng, len(sizes) - 1, draws - 1)
    return np.sort(np.append(rest + (rest >= first), first))


def sampford(rng: np.random.Generator, probability: FloatArray) -> IntArray:
    """Sampford's design, which keeps the given probabilities exactly.

    One unit is drawn in proportion to π (1 − π), and the others each on its own, until that gives
    the right number.
    """
    draws = round(probability.sum())
    if np.ptp(probability) == 0:
        return simple_random(rng, len(probability), draws)
    spread = np.cumsum(probability * (1 - probability))
    if spread[-1] == 0:
        return np.flatnonzero(probability)
    while True:
        taken = rng.random(len(probability)) < probability
        taken[np.searchsorted(spread, rng.random() * spread[-1], side="right")] = True
        if np.count_nonzero(taken) == draws:
            return np.flatnonzero(taken)


def systematic(rng: np.random.Generator, probability: FloatArray) -> IntArray:
    """Lay the probabilities end to end, and step along them by 1 from a random start."""
    free = np.flatnonzero(probability < 1)
    ends = np.cumsum(probability[free])
    steps = rng.random() + np.arange(round(probability[free].sum()))
    hit = free[np.minimum(np.searchsorted(ends, steps, side="right"), len(free) - 1)]
    return np.sort(np.concatenate([np.flatnonzero(probability >= 1), hit]))


def spread_order(
    rng: np.random.Generator,
    rows: IntArray,
    scheme: Callable[[np.random.Generator, IntArray, FloatArray], IntArray],
) -> IntArray:
    """An order in which the first half, quarter and so on are each a sample by that scheme."""
    if len(rows) < 3:
        return rng.permutation(rows)
    half = scheme(rng, rows, np.full(len(rows), len(rows) // 2 / len(rows)))
    return np.append(
        spread_order(rng, rows[half], scheme), spread_order(rng, np.delete(rows, half), scheme)
    )


def with_reserves(
    rng: np.random.Generator,
    rows: IntArray,
    narrow: FloatArray,
    wide: FloatArray,
    scheme: Callable[[np.random.Generator, IntArray, FloatArray], IntArray],
) -> tuple[IntArray, IntArray]:
    """A sample with the probabilities `narrow`, and the rest of one with `wide` that holds it."""
    drawn = scheme(rng, rows, wide)
    if round(wide.sum()) == round(narrow.sum()):
        return rows[drawn], rows[:0]
    kept = scheme(rng, rows[drawn], narrow[drawn] / wide[drawn])
    return rows[drawn[kept]], rows[np.delete(drawn, kept)]
