"""Selection schemes: ways to draw a fixed number of units without replacement.

A scheme gives the positions of the units that it drew, in ascending order.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import FloatArray, IntArray

#: Takes some rows of the frame and their inclusion probabilities, and draws positions among them.
Scheme = Callable[[np.random.Generator, IntArray, FloatArray], IntArray]

#: Probabilities whose sum is this near to a whole number add up to it, but for rounding.
_ROUNDING = 1e-7


class SampleAndReserves(NamedTuple):
    """The rows of a sample, and those of its reserves."""

    sample: IntArray
    reserves: IntArray


def simple_random(rng: np.random.Generator, units: int, draws: int) -> IntArray:
    """Draw this many of the units, with equal probabilities."""
    return np.sort(rng.choice(units, draws, replace=False))


def midzuno(rng: np.random.Generator, sizes: FloatArray, draws: int) -> IntArray:
    """Lahiri-Midzuno-Sen: draw the first in proportion to size, and the rest at random."""
    first = rng.choice(len(sizes), p=sizes / sizes.sum())
    rest = simple_random(rng, len(sizes) - 1, draws - 1)
    # The rest were numbered without the first, so those that come after it move up by one.
    rest[rest >= first] += 1
    return np.sort(np.append(rest, first))


def sampford(rng: np.random.Generator, probability: FloatArray) -> IntArray:
    """Draw by Sampford's (1967) design, which keeps the inclusion probabilities π exactly.

    Each unit is drawn on its own with its π, and one is forced in, chosen in proportion to
    π (1 − π). That is repeated until it gives the right number of units.
    """
    draws = round(probability.sum())
    all_equal = np.ptp(probability) == 0
    if all_equal:
        return simple_random(rng, len(probability), draws)

    cumulative = np.cumsum(probability * (1 - probability))
    if cumulative[-1] == 0:
        # Every probability is 0 or 1, so nothing is left to chance.
        return np.flatnonzero(probability)
    while True:
        taken = rng.random(len(probability)) < probability
        forced = np.searchsorted(cumulative, rng.random() * cumulative[-1], side="right")
        taken[forced] = True
        if np.count_nonzero(taken) == draws:
            return np.flatnonzero(taken)


def systematic(rng: np.random.Generator, probability: FloatArray) -> IntArray:
    """Lay the probabilities end to end, and step along them by 1 from a random start."""
    certain = np.flatnonzero(probability >= 1)
    uncertain = np.flatnonzero(probability < 1)
    ends = np.cumsum(probability[uncertain])
    draws = round(probability[uncertain].sum())
    stops = rng.random() + np.arange(draws)
    hits = np.searchsorted(ends, stops, side="right")
    # Rounding may put the last stop just past the last end.
    hits = np.minimum(hits, len(uncertain) - 1)
    return np.sort(np.concatenate([certain, uncertain[hits]]))


class RoundedProbabilities(NamedTuple):
    """Two sets of probabilities with whole sums, of which some others are the weighted mean."""

    down: FloatArray
    up: FloatArray
    chance_of_up: float


def rounded_probabilities(probability: FloatArray) -> RoundedProbabilities:
    """Move probabilities so that they add up to the whole numbers on either side of their sum.

    Each moves in proportion to the most that it could, without passing 0 or 1.

    >>> rounded_probabilities(np.array([0.5, 0.5, 0.5])).up.round(3)
    array([0.667, 0.667, 0.667])
    """
    fraction = float(probability.sum() % 1)
    if not _ROUNDING < fraction < 1 - _ROUNDING:
        return RoundedProbabilities(probability, probability, 0.0)
    leeway = np.minimum(probability / fraction, (1 - probability) / (1 - fraction))
    share = leeway / leeway.sum()
    down = probability - fraction * share
    up = probability + (1 - fraction) * share
    return RoundedProbabilities(down.clip(0, 1), up.clip(0, 1), fraction)


def of_any_size(
    rng: np.random.Generator, rows: IntArray, probability: FloatArray, scheme: Scheme
) -> IntArray:
    """Draw rows with probabilities whose sum need not be whole. It is rounded at random."""
    rounded = rounded_probabilities(probability)
    probability = rounded.up if rng.random() < rounded.chance_of_up else rounded.down
    # A scheme might never finish on what is 0 or 1 but for rounding, so those are settled here.
    is_taken = probability > 1 - _ROUNDING
    undecided = np.flatnonzero((probability > _ROUNDING) & ~is_taken)
    draws = round(probability[undecided].sum())
    if draws == len(undecided):
        is_taken[undecided] = True
    elif draws > 0:
        is_taken[undecided[scheme(rng, rows[undecided], probability[undecided])]] = True
    return rows[is_taken]


def spread_order(rng: np.random.Generator, rows: IntArray, scheme: Scheme) -> IntArray:
    """Order the rows so that the first half, quarter and so on are each a sample by the scheme.

    Reserves in this order are well spread, however few of them are called.
    """
    if len(rows) <= 2:
        return rng.permutation(rows)
    half = len(rows) // 2
    drawn = scheme(rng, rows, np.full(len(rows), half / len(rows)))
    first_half = spread_order(rng, rows[drawn], scheme)
    second_half = spread_order(rng, np.delete(rows, drawn), scheme)
    return np.append(first_half, second_half)


def with_reserves(
    rng: np.random.Generator,
    rows: IntArray,
    sample_probability: FloatArray,
    overall_probability: FloatArray,
    scheme: Scheme,
) -> SampleAndReserves:
    """Draw a sample and its reserves together, and then the sample from among those.

    A row is in the sample with its `sample_probability`, and in either the sample or the reserves
    with its `overall_probability`.
    """
    drawn = scheme(rng, rows, overall_probability)
    has_reserves = round(overall_probability.sum()) != round(sample_probability.sum())
    if not has_reserves:
        return SampleAndReserves(sample=rows[drawn], reserves=rows[:0])
    probability_once_drawn = sample_probability[drawn] / overall_probability[drawn]
    kept = scheme(rng, rows[drawn], probability_once_drawn)
    return SampleAndReserves(sample=rows[drawn[kept]], reserves=rows[np.delete(drawn, kept)])
