"""Calling a reserve for each lost or ineligible unit, which makes a draw inverse sampling."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.estimation.adjustments.response import ANSWERED, INELIGIBLE, REFUSED, UNREACHED
from spatialsample.estimation.estimator import Breakdown, Estimator, Total


@dataclass(frozen=True, eq=False)
class Calls:
    #: For each reserve that is called, the place in the queue of the unit that it replaces.
    replaced: list[int]
    #: The factor on the weight that each unit would have, had all the visited been the sample.
    factor: FloatArray
    #: The ineligible units met before the last answer, or 0 if the reserves ran out first.
    misses: int


def call_reserves(response: IntArray, free: BoolArray, draws: int) -> Calls:
    """For one stratum's sample and then its reserves. None is like a unit that is not `free`.

    If the n-th answer is the m-th unit resolved, and k refused, it has weight
    N (n − 1 + k)/((m − 1) n), after Murthy. If the reserves run out first, all have N/m.

    >>> call_reserves(np.array([ANSWERED, INELIGIBLE, ANSWERED]), np.ones(3, bool), draws=2).factor
    array([0.75, 1.5 , 0.75])
    """
    wanted, replaced, short = int(free[:draws].sum()), list[int](), False
    for at, outcome in enumerate(response.tolist()):
        if at >= draws + len(replaced) or not free[at] or outcome == ANSWERED:
            continue
        # For one unit, Murthy's weight would be 0; unless a refusal has shown that one belongs.
        if wanted == 1 and outcome == INELIGIBLE and REFUSED not in response[:at]:
            continue
        short = draws + len(replaced) == len(response)
        replaced += [at] * (not short)
    visited, gone = (np.arange(len(free)) < draws + len(replaced)) & free, np.zeros_like(free)
    gone[replaced] = True
    passed = gone & ((response == UNREACHED) | ((response == INELIGIBLE) & (wanted == 1)))
    known = visited & ((response == ANSWERED) | ((response == REFUSED) & ~gone))
    refused = gone & (response == REFUSED) & known.any()
    misses = 0 if short else int((gone & ~passed & (response == INELIGIBLE)).sum())
    last = misses > 0
    factor = (
        (visited & ~passed & ~refused) * visited.sum() / max((visited & ~passed).sum() - last, 1)
    )
    factor[known] *= (known.sum() + refused.sum() - last) / max(known.sum(), 1)
    return Calls(replaced, np.where(free, factor, 1.0), misses)


def inverse_sampled(estimator: Estimator, misses: Sequence[int]) -> Estimator:
    """With the variance that comes from not knowing how many visits the n answers would take.

    With j misses in a stratum's m visits, the eligible share has the relative variance
    j/((n − 1)(m − 2)). A formula for a fixed size finds only j/(n (m − 1)).
    """
    layout = estimator.layout

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        found = estimator.breakdown(y, inside)

        def widened(stratum: int, total: Total) -> Total:
            own = layout.clusters[stratum]
            own, j = own[layout.probability[own] < 1], misses[stratum]
            if not j or (n := len(own) - j) < 2:
                return total
            share = j / ((n - 1) * (len(own) - 2)) - j / (n * (len(own) - 1))
            unsampled = 1 - layout.probability[own].mean()
            return total.with_more_variance(float(found.z[own].sum() ** 2 * share * unsampled))

        return found.changed(widened)

    return replace(estimator, breakdown=breakdown)
