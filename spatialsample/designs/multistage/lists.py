"""What the teams found in each village: the number on its list, and the size of each pick."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialsample.designs.multistage.rectangles import BREADTH, FIELD_AREA, LENGTH
from spatialsample.errors import ReturnsError
from spatialsample.messages.phrases import count, some
from spatialsample.survey.ledger import LOST, Returns
from spatialsample.survey.selection import Unit

_ODD = 10


def shared_value(units: Sequence[Unit], returns: Returns, name: str, whose: str) -> Any:
    """One that any of these rows may give, or None."""
    given: dict[Any, list[str]] = {}
    for unit in units:
        if (value := returns.value(unit, name)) is not None:
            given.setdefault(value, []).append(unit.tag)
    if len(given) > 1:
        said = " and ".join(f"{value} ({some(tags, 3)})" for value, tags in given.items())
        raise ReturnsError(
            f"Nothing was recorded: {whose} would have {said} as its {name}. Give one "
            "number on all its rows: edit the submission, or correct it with --replace."
        )
    return next(iter(given), None)


def is_lost(slots: Sequence[Unit], returns: Returns) -> bool:
    return all(returns.status(slot) in LOST for slot in slots)


def listed(slots: list[Unit], returns: Returns, one: str, word: str, plots: int) -> int | None:
    """The number on a village's list."""
    village = f"village {slots[0].frame_id}"
    if (number := shared_value(slots, returns, word, village)) is None:
        return None
    if extra := [
        slot.tag for slot in slots[number * plots :] if returns.status(slot) == "observed"
    ]:
        raise ReturnsError(
            f"Nothing was recorded: {village} has {count(number, one, word)}, "
            f"yet {some(extra)} has values too. Correct the number, or make that row ineligible."
        )
    if number == 0 and any(returns.status(slot) in LOST for slot in slots):
        raise ReturnsError(
            f"Nothing was recorded: {village} is inaccessible or refused, "
            f"yet has 0 {word}. Leave the number empty if nobody could count."
        )
    return int(number)


@dataclass(frozen=True)
class Measured:
    """A field, in metres."""

    sides: tuple[float, float]
    area: float | None

    @classmethod
    def of(cls, plots: Sequence[Unit], returns: Returns) -> "Measured | None":
        field = f"field {plots[0].tag}"
        length, breadth, area = (
            shared_value(plots, returns, name, field) for name in (LENGTH, BREADTH, FIELD_AREA)
        )
        if not (length and breadth):
            return None
        if area and not 1 / _ODD < area / (length * breadth) < _ODD:
            raise ReturnsError(
                f"Nothing was recorded: the {FIELD_AREA} of {field} is over {_ODD} times off its "
                "length × breadth. Give it in square metres, and those in metres."
            )
        return cls((length, breadth), area)


def means_of_their_kind(
    values: Sequence[float | None], kinds: Sequence[Sequence[Hashable]]
) -> list[float | None]:
    """For each, the mean of the known values of the first of its kinds that has any.

    >>> means_of_their_kind([2, 4, None, None], ["ax", "bx", "ax", "cx"])
    [2.0, 4.0, 2.0, 3.0]
    """
    known: dict[Hashable, list[float]] = {}
    for value, own in zip(values, kinds, strict=True):
        for kind in own if value is not None else ():
            known.setdefault(kind, []).append(value or 0)
    means = {kind: float(np.mean(own)) for kind, own in known.items()}
    return [next((means[kind] for kind in own if kind in means), None) for own in kinds]
