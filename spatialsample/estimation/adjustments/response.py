"""What became of each sampled unit, and which units take on the weight of those that were lost.

A unit is lost if it refused or was not reached. It is resolved if we know whether it belongs to the
population: it answered, refused, or proved ineligible.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, IntArray, positions_by_number

# The codes in an array of responses.
ANSWERED = 0
#: It does not belong to the population.
INELIGIBLE = 1
#: It is known to belong to the population, but gave no answer.
REFUSED = 2
#: Nobody knows whether it belongs.
UNREACHED = 3
#: It has no part in the estimate, and neither gives weight nor takes any.
UNUSED = 4


class WeightingClass(NamedTuple):
    """A group of similar units, in which the lost ones give their weight to the others."""

    takers: IntArray
    givers: IntArray


@dataclass(frozen=True, eq=False)
class Sharing:
    """A plan for moving the weight of lost units to other units."""

    #: The classes of one round share no unit. Each round starts from the last one's weights.
    rounds: list[list[WeightingClass]]
    #: The lost units whose narrowest class had no taker, so that a wider class took their weight.
    widened: BoolArray
    #: The lost units for which no class had a taker.
    unplaced: BoolArray


class _Transfer(NamedTuple):
    """One kind of lost unit, and the units that may take its weight, as masks over the sample."""

    givers: BoolArray
    takers: BoolArray


def is_lost(response: IntArray) -> BoolArray:
    """Which units refused or were not reached."""
    return np.isin(response, (REFUSED, UNREACHED))


def sharing(
    response: IntArray,
    stratum: IntArray,
    levels: Sequence[IntArray],
    was_asked: BoolArray | None = None,
) -> Sharing:
    """Plan who takes on the weight of each lost unit.

    Each of `levels` sorts the units into classes, numbered from 0, with −1 for a unit in none. The
    narrowest comes first. A lost unit gives its weight at the first level where its class has a
    taker. `was_asked` marks the units that a question was put to, if a form skipped it for others.

    Here the unreached unit gives to all three others, and then the refusal to the one answer:

    >>> one_class = np.zeros(4, dtype=int)
    >>> response = np.array([ANSWERED, INELIGIBLE, REFUSED, UNREACHED])
    >>> sharing(response, stratum=one_class, levels=[one_class]).rounds
    [[WeightingClass(takers=array([0, 1, 2]), givers=array([3]))],
     [WeightingClass(takers=array([0]), givers=array([2]))]]
    """
    if was_asked is None:
        was_asked = np.zeros(len(response), dtype=bool)
    rounds = []
    widened = np.zeros(len(response), dtype=bool)
    unplaced = np.zeros(len(response), dtype=bool)
    for transfer in _transfers(response, stratum, was_asked):
        waiting = transfer.givers.copy()
        for level in levels:
            classes = _weighting_classes(level, waiting, transfer.takers)
            if classes:
                rounds.append(classes)
            for weighting_class in classes:
                waiting[weighting_class.givers] = False
            widened |= waiting
        unplaced |= waiting
    return Sharing(rounds, widened & ~unplaced, unplaced)


def _transfers(response: IntArray, stratum: IntArray, was_asked: BoolArray) -> list[_Transfer]:
    """The three kinds of lost unit, in the order in which they give up their weight."""
    answered = response == ANSWERED
    resolved = np.isin(response, (ANSWERED, INELIGIBLE, REFUSED))
    left_blank = was_asked & is_lost(response)
    # In a stratum where all the resolved units belong, an unreached one can go with the refusals:
    # the first two transfers come to one.
    stratum_has_ineligible = np.isin(stratum, stratum[response == INELIGIBLE])
    may_be_ineligible = (response == UNREACHED) & stratum_has_ineligible
    refused = is_lost(response) & ~may_be_ineligible & ~left_blank
    return [
        # A unit that may not belong gives to all that were resolved, ineligible ones included.
        _Transfer(givers=may_be_ineligible, takers=resolved),
        # A refusal belongs, so it gives only to those that took part.
        _Transfer(givers=refused, takers=answered | left_blank),
        # A blank on a question that only some were asked gives to the others that were asked.
        _Transfer(givers=left_blank, takers=answered & was_asked),
    ]


def _weighting_classes(
    level: IntArray, is_giver: BoolArray, is_taker: BoolArray
) -> list[WeightingClass]:
    """The classes of one level that have both a giver and a taker."""
    members_by_class = positions_by_number(level, level.max(initial=0) + 1)
    classes = []
    for class_number in np.unique(level[is_giver & (level >= 0)]):
        members = members_by_class[class_number]
        takers = members[is_taker[members]]
        if len(takers):
            classes.append(WeightingClass(takers, givers=members[is_giver[members]]))
    return classes


def crossed(*labels: IntArray | BoolArray) -> IntArray:
    """Cross-classify: number the combinations of labels from 0, with −1 where any label is −1.

    >>> crossed(np.array([0, 0, 1, -1]), np.array([True, False, True, True]))
    array([ 1,  0,  2, -1])
    """
    table = np.column_stack(labels).astype(np.int64)
    is_labelled = (table >= 0).all(axis=1)
    _, combination = np.unique(table[is_labelled], axis=0, return_inverse=True)
    numbers = np.full(len(table), -1, dtype=np.int64)
    numbers[is_labelled] = combination.ravel()
    return numbers
