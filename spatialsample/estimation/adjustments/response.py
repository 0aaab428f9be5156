"""What became of each unit, and who takes on the weight of those that gave no answer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spatialsample._arrays import BoolArray, IntArray, positions_by_number

#: A refusal is known to belong to the population. Of an unreached unit, nobody knows.
ANSWERED, INELIGIBLE, REFUSED, UNREACHED, UNUSED = range(5)

#: Those that take on weight, and those that give it up.
Class = tuple[IntArray, IntArray]


@dataclass(frozen=True, eq=False)
class Sharing:
    #: The classes of one round have no member in common. Each round starts from the last's weights.
    rounds: list[list[Class]]
    #: Those whose narrowest class had no taker, and those for which no class had one.
    widened: BoolArray
    unplaced: BoolArray


def is_lost(response: IntArray) -> BoolArray:
    return np.isin(response, (REFUSED, UNREACHED))


def sharing(
    response: IntArray,
    stratum: IntArray,
    levels: Sequence[IntArray],
    asked: BoolArray | None = None,
) -> Sharing:
    """The unreached give to all that were resolved, and then refusals to those that answered.

    Each of `levels` numbers the classes from 0, or has −1 for none. The narrowest comes first.
    Where a form skipped the question for some, the blanks of those `asked` go last, to the others
    that were asked.

    >>> one = np.zeros(4, dtype=int)
    >>> sharing(np.array([ANSWERED, INELIGIBLE, REFUSED, UNREACHED]), one, [one]).rounds
    [[(array([0, 1, 2]), array([3]))], [(array([0]), array([2]))]]
    """
    # Where all that were resolved belong, the two rounds come to one.
    mixed = np.isin(stratum, stratum[response == INELIGIBLE])
    rounds, widened, unplaced = [], *np.zeros((2, len(response)), dtype=bool)
    unknown = (response == UNREACHED) & mixed
    asked = np.zeros(len(response), dtype=bool) if asked is None else asked
    blank, answered = asked & is_lost(response), response == ANSWERED
    for waiting, takers in (
        (unknown.copy(), np.isin(response, (ANSWERED, INELIGIBLE, REFUSED))),
        (is_lost(response) & ~unknown & ~blank, answered | blank),
        (blank.copy(), answered & asked),
    ):
        for level in levels:
            members = positions_by_number(level, level.max(initial=0) + 1)
            groups = (members[at] for at in np.unique(level[waiting & (level >= 0)]))
            classes = [(own[takers[own]], own[waiting[own]]) for own in groups if takers[own].any()]
            for _, lost in classes:
                waiting[lost] = False
            rounds += [classes] * bool(classes)
            widened |= waiting
        unplaced |= waiting
    return Sharing(rounds, widened & ~unplaced, unplaced)


def crossed(*labels: IntArray | BoolArray) -> IntArray:
    """A number for each combination of labels, or −1 where any of them is.

    >>> crossed(np.array([0, 0, 1, -1]), np.array([True, False, True, True]))
    array([ 1,  0,  2, -1])
    """
    table = np.column_stack(labels).astype(np.int64)
    numbers: IntArray = np.unique(table, axis=0, return_inverse=True)[1].ravel()
    absent = (table < 0).any(axis=1)
    numbers[~absent] = np.unique(numbers[~absent], return_inverse=True)[1]
    return np.where(absent, -1, numbers)
