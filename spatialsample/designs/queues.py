"""A stratum's queue, which is its sample and then its reserves, and how that grows.

To add k units, the sample takes in the next k of the queue, and k more are drawn for its end. So
waiting reserves are used first, and the stratum has as many reserves as before. Nothing here
depends on the returns: the queue is like that of one draw with the larger count.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs import schemes
from spatialsample.survey.selection import Selection
from spatialsample.tables.codes import Code

#: From the size of a sample to the inclusion probabilities of some of a stratum's units.
Inclusion = Callable[[int], FloatArray]
#: Puts rows in the random order in which they are to be called.
Ordering = Callable[[np.random.Generator, IntArray], IntArray]


class Batch(NamedTuple):
    """Units that joined a queue together, in a random order."""

    #: A unit is in this batch or an earlier one with its probability in a sample of this size.
    planned: int
    #: How many truly are. It differs from `planned` only after adding by size.
    length: int
    #: A random number from 0 to 1, which rounds the count when a share of the batch is taken.
    rounding: float = 0.0


class NewBatch(NamedTuple):
    """A `Batch` as it is chosen, with its rows."""

    planned: int
    rows: IntArray
    rounding: float = 0.0


class Extension(NamedTuple):
    """The random choices that lengthen one stratum's queue."""

    #: The planned size of the sample afterwards.
    draws: int
    batches: list[NewBatch]

    @property
    def rows(self) -> list[int]:
        return [row for batch in self.batches for row in batch.rows.tolist()]


@dataclass(frozen=True)
class Queue:
    """The plan of one stratum's queue. The units themselves are in the selection, in order."""

    #: The planned size of the sample.
    draws: int
    batches: tuple[Batch, ...]

    @classmethod
    def as_drawn(cls, draws: int, reserves: int) -> Self:
        lengths = [draws, draws + reserves] if reserves else [draws]
        return cls(draws, tuple(Batch(length, length) for length in lengths))

    @property
    def sample_length(self) -> int:
        """How many units at the head of the queue are the sample."""
        earlier, batch = self._batches_around(self.draws)
        if batch.planned == self.draws:
            return batch.length
        units_in_batch = batch.length - earlier.length
        taken = units_in_batch * (self.draws - earlier.planned) / (batch.planned - earlier.planned)
        return earlier.length + math.floor(taken + batch.rounding)

    @property
    def excess(self) -> int:
        """How far chance has made the sample larger than planned. It may be negative."""
        return self.sample_length - self.draws

    def probabilities(self, inclusion: Inclusion, called: int = 0) -> FloatArray:
        """The probabilities of being in the sample, or among the first reserves that are called.

        Inside a batch they rise in equal steps, since its order is random.
        """
        due = min(self.draws + called, self.batches[-1].planned)
        earlier, batch = self._batches_around(due)
        if batch.planned == due:
            return inclusion(due)
        low = inclusion(earlier.planned)
        high = inclusion(batch.planned)
        return low + (high - low) * (due - earlier.planned) / (batch.planned - earlier.planned)

    def _batches_around(self, planned: int) -> tuple[Batch, Batch]:
        """The batch in which a sample of this size ends, after the one before it."""
        earlier = Batch(0, 0)
        for batch in self.batches[:-1]:
            if batch.planned >= planned:
                return earlier, batch
            earlier = batch
        return earlier, self.batches[-1]

    def extended(self, extension: Extension) -> Self:
        batches = list(self.batches)
        for new in extension.batches:
            batches.append(Batch(new.planned, batches[-1].length + len(new.rows), new.rounding))
        return replace(self, draws=extension.draws, batches=tuple(batches))


class StratumFrame(NamedTuple):
    """What one stratum's units are drawn from, and how."""

    #: All of its rows, in ascending order.
    rows: IntArray
    #: Gives the probabilities of all those rows.
    inclusion: Inclusion
    scheme: schemes.Scheme
    ordering: Ordering


def choose_extension(
    rng: np.random.Generator,
    frame: StratumFrame,
    queue: Queue,
    taken_rows: list[int],
    more: int,
    reserves: int,
) -> Extension:
    """Draw the units that lengthen a queue, for a sample of `more` more.

    With π for the queue as it is and π′ for the longer one, a unit that is not yet taken is drawn
    with the probability (π′ − π)/(1 − π). Each unit is then in the longer queue with π′.
    """
    draws = queue.draws + more
    is_left = ~np.isin(frame.rows, taken_rows)
    planned_so_far = queue.batches[-1].planned
    batches = []
    # First what the sample needs beyond the old reserves, and then the new reserves.
    for planned in (draws, min(draws + reserves, len(frame.rows))):
        if planned <= planned_so_far:
            continue
        before = frame.inclusion(planned_so_far)[is_left]
        after = frame.inclusion(planned)[is_left]
        chance = (after - before) / (1 - before)
        rows = schemes.of_any_size(rng, frame.rows[is_left], chance, frame.scheme)
        if planned > draws:
            rows = frame.ordering(rng, rows)
        batches.append(NewBatch(planned, rows, rounding=rng.random()))
        is_left[np.searchsorted(frame.rows, rows)] = False
        planned_so_far = planned
    return Extension(draws, batches)


def read_queues(selection: Selection) -> dict[Code | None, Queue]:
    """The queue of every stratum, once units have been added. Until then none is stored."""
    return {
        stored["stratum"]: Queue(stored["draws"], tuple(Batch(*one) for one in stored["batches"]))
        for stored in selection.design_state.get("queues", ())
    }


def queues_state(queues: Mapping[Code | None, Queue]) -> dict[str, Any]:
    """The part of `Selection.design_state` that holds these queues."""
    stored = [
        {"stratum": stratum, "draws": queue.draws, "batches": list(map(list, queue.batches))}
        for stratum, queue in queues.items()
    ]
    return {"queues": stored}


def with_new_wave(before: Selection, after: Selection) -> Selection:
    """Give the next wave to the units that are new, and to the reserves that have become due."""
    wave = max((unit.wave for unit in before.units), default=1) + 1
    was_due = {unit.id: unit.due for unit in before.units}
    units = []
    for unit in after.units:
        has_joined = unit.id not in was_due or (unit.due and not was_due[unit.id])
        units.append(replace(unit, wave=wave) if has_joined else unit)
    return replace(after, units=units)
