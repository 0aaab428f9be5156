"""Reserves: which are called, and what that does to the weights and to the variance.

A reserve is called for each unit that is lost or ineligible, until enough have answered. The
number of visits then depends on what they find, which is known as inverse sampling.

A stratum's queue is its sample followed by its reserves, in the order in which they are called.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.estimation.adjustments.response import ANSWERED, INELIGIBLE, REFUSED, UNREACHED
from spatialsample.estimation.estimator import Breakdown, Estimator, Total


@dataclass(frozen=True, eq=False)
class Calls:
    """The reserves that one stratum has called, and their effect on its weights."""

    #: For each reserve that is called, the place in the queue of the unit that it replaces.
    replaced: list[int]
    #: For each unit of the queue, the factor on the weight that it would have, had all the visited
    #: units been drawn as the sample. It is 0 for a unit that does not count.
    factor: FloatArray
    #: The number of ineligible units met before the last answer, or 0 if the reserves ran out.
    misses: int


class _Replacements(NamedTuple):
    #: The place in the queue of each unit that a reserve replaces.
    places: list[int]
    #: Whether a reserve was needed when none was left.
    ran_out: bool


def call_reserves(response: IntArray, free: BoolArray, draws: int) -> Calls:
    """Work out which of one stratum's reserves are called, and the factors on its weights.

    For each unit of the queue, `response` says what became of it, and `free` that it was drawn by
    chance. The first `draws` are the sample. A unit taken for certain is like no reserve, so none
    replaces it, and it keeps its weight.

    Take a stratum of N units, in which the n-th answer came from the m-th unit resolved, and k
    refused. Each answer has the weight N (n − 1 + k) / ((m − 1) n), after Murthy (1957). If the
    reserves run out first, the number of visits is fixed after all, and each unit has N / m.

    >>> call_reserves(np.array([ANSWERED, INELIGIBLE, ANSWERED]), np.ones(3, bool), draws=2).factor
    array([0.75, 1.5 , 0.75])
    """
    wants_one_answer = bool(free[:draws].sum() == 1)
    replacements = _find_replacements(response, free, draws, wants_one_answer)
    is_due = np.arange(len(free)) < draws + len(replacements.places)
    visited = is_due & free
    replaced = np.zeros_like(free)
    replaced[replacements.places] = True

    # Some replaced units count as if they had never been drawn. The rest of the visited are the m.
    passed_over = replaced & (response == UNREACHED)
    if wants_one_answer:
        passed_over |= replaced & (response == INELIGIBLE)
    resolved = visited & ~passed_over

    # A refusal that was replaced is one of the k, and gives its weight to those of the n.
    takers = visited & ((response == ANSWERED) | ((response == REFUSED) & ~replaced))
    givers = replaced & (response == REFUSED) & takers.any()

    misses = 0
    if not replacements.ran_out:
        misses = int((replaced & resolved & (response == INELIGIBLE)).sum())
    # After a miss the last visit was bound to be an answer, so it says nothing about the eligible
    # share. This is the − 1 in n − 1 and m − 1.
    stopping_visit = 1 if misses else 0

    keeps_weight = resolved & ~givers
    factor = keeps_weight * visited.sum() / max(resolved.sum() - stopping_visit, 1)
    factor[takers] *= (takers.sum() + givers.sum() - stopping_visit) / max(takers.sum(), 1)
    return Calls(replacements.places, np.where(free, factor, 1.0), misses)


def _find_replacements(
    response: IntArray, free: BoolArray, draws: int, wants_one_answer: bool
) -> _Replacements:
    """Go down the queue, and call the next reserve for each unit that gave no answer."""
    places: list[int] = []
    for place, outcome in enumerate(response.tolist()):
        due_count = draws + len(places)
        if place >= due_count:
            break
        if outcome == ANSWERED or not free[place]:
            continue
        # For one answer, Murthy's weight would be 0, unless a refusal has shown that one belongs.
        if wants_one_answer and outcome == INELIGIBLE and REFUSED not in response[:place]:
            continue
        if due_count == len(response):
            return _Replacements(places, ran_out=True)
        places.append(place)
    return _Replacements(places, ran_out=False)


def inverse_sampled(estimator: Estimator, misses: Sequence[int]) -> Estimator:
    """Add the variance that comes from not knowing how many visits the answers would take.

    `misses` has the `Calls.misses` of each stratum. With n answers and j misses in m visits, the
    eligible share has the relative variance j / ((n − 1)(m − 2)) (Finney 1949). The design's
    formula is for a fixed sample size, and finds only j / (n (m − 1)). So the stratum's total Y
    gains the variance Y² times the difference, times the finite population correction.
    """
    layout = estimator.layout

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        fixed_size = estimator.breakdown(y, inside)

        def add_variance(stratum: int, total: Total) -> Total:
            clusters = layout.clusters[stratum]
            drawn = clusters[layout.probability[clusters] < 1]
            m = len(drawn)
            j = misses[stratum]
            n = m - j
            if j == 0 or n < 2:
                return total
            relative_variance = j / ((n - 1) * (m - 2)) - j / (n * (m - 1))
            unsampled_share = 1 - layout.probability[drawn].mean()
            drawn_total = fixed_size.z[drawn].sum()
            variance = drawn_total**2 * relative_variance * unsampled_share
            return total.with_more_variance(float(variance))

        return fixed_size.changed(add_variance)

    return replace(estimator, breakdown=breakdown)
