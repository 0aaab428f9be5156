"""Reserves: spare units, which are called in their order as selected ones are lost.

A stratum's *queue* is its sample, followed by its reserves in the order in which they are called.
`call_reserves` works out which are called. This module turns that into roles and weights.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.designs.queues import Inclusion, Queue
from spatialsample.estimation.adjustments.inverse import Calls, call_reserves
from spatialsample.estimation.adjustments.response import ANSWERED, UNREACHED
from spatialsample.messages.phrases import count
from spatialsample.output.conventions import BLUE, GREY, VERMILION
from spatialsample.output.symbology import Symbol
from spatialsample.survey.selection import Unit
from spatialsample.tables.cells import Cell

#: How the map shows each role.
SYMBOLS = {
    "selected": Symbol("Selected unit", "dot", BLUE),
    "reserve": Symbol("Reserve, not yet needed", "hollow", GREY),
    "replacement": Symbol("Reserve in use", "diamond", VERMILION),
}


def units_after_calls(
    units: list[Unit], calls: Calls, draws: int, chance: FloatArray, sizes: FloatArray | float = 1.0
) -> list[Unit]:
    """One stratum's queue of units, with their roles and weights after the reserves are called.

    The first `draws` are the sample. `chance` has the inclusion probabilities after the calls.
    A unit's weight is its size ÷ its probability, times the factor that the calls give it.
    """
    due = draws + len(calls.replaced)
    details = _queue_details([unit.tag for unit in units], calls, draws)
    weights = sizes * calls.factor / chance

    updated = []
    for position, (unit, weight) in enumerate(zip(units, weights, strict=True)):
        if position < draws:
            role = "selected"
        elif position < due:
            role = "replacement"
        else:
            role = "reserve"
        probability = float(chance[position] / calls.factor[position]) if weight else None
        updated.append(
            replace(
                unit,
                role=role,
                probability=probability,
                weight=float(weight),
                details=details[position],
                due=position < due,
            )
        )
    return updated


@dataclass(frozen=True)
class ClusterAfterCalls:
    """The probability and role of a cluster, such as a village, after the reserves are called."""

    #: The probability that the estimator divides by, or 0 if the cluster does not count.
    probability: float
    #: False for a reserve that has not been called.
    due: bool = True
    #: Its turn as a reserve and the cluster that it replaces, as columns for its units.
    details: Mapping[str, Cell] = field(default_factory=dict)

    def update(self, unit: Unit, planned: float, role: str) -> Unit:
        """Bring one of the cluster's units up to date.

        The unit comes with the probability and weight that it has if the cluster's probability is
        `planned`. It takes the `role` if the cluster is due.
        """
        change = self.probability / planned
        probability = unit.probability
        weight = unit.weight
        if change == 0:
            probability = None
            weight = 0.0
        if probability:
            probability = probability * change
        if weight:
            weight = weight / change
        return replace(
            unit,
            role=role if self.due else "reserve",
            probability=probability,
            weight=weight,
            details={**unit.details, **self.details},
            due=self.due,
        )


def clusters_after_calls(
    names: Sequence[str], lost: BoolArray, queue: Queue, inclusion: Inclusion
) -> list[ClusterAfterCalls]:
    """Call a reserve for each lost cluster in one stratum's queue, and give every cluster's state.

    `inclusion` gives the probabilities of the queue's own clusters.
    """
    draws = queue.sample_length
    response = np.where(lost, UNREACHED, ANSWERED)
    replaceable = queue.probabilities(inclusion) < 1
    calls = call_reserves(response, replaceable, draws)
    due = draws + len(calls.replaced)

    probability = queue.probabilities(inclusion, called=len(calls.replaced))
    # A cluster that does not count has the factor 0, and gets the probability 0.
    probability = probability / np.where(calls.factor, calls.factor, np.inf)
    return [
        ClusterAfterCalls(float(probability[position]), due=position < due, details=details)
        for position, details in enumerate(_queue_details(names, calls, draws))
    ]


def replacement_note(called: int, noun: str = "reserve") -> str:
    """The note on an estimate for which some reserves were called."""
    return (
        f"{count(called, noun)} stood in, and the weights reflect that. This assumes that "
        "any that were inaccessible or refused are like the others of their stratum."
    )


def _queue_details(names: Sequence[str], calls: Calls, draws: int) -> list[dict[str, Cell]]:
    """The columns `reserve` (a reserve's turn, from 1) and `replaces`, for each of a queue."""
    details: list[dict[str, Cell]] = [{"reserve": None, "replaces": None} for _ in names]
    for turn, position in enumerate(range(draws, len(names)), start=1):
        details[position]["reserve"] = turn
    for position, lost_position in enumerate(calls.replaced, start=draws):
        details[position]["replaces"] = names[lost_position]
    return details
