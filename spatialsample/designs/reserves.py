"""Spare units, which are called in their order as selected ones are lost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.adjustments.inverse import Calls, call_reserves
from spatialsample.estimation.adjustments.response import ANSWERED, UNREACHED
from spatialsample.messages.phrases import count
from spatialsample.output.conventions import BLUE, GREY, VERMILION
from spatialsample.output.symbology import Symbol
from spatialsample.survey.selection import Unit
from spatialsample.tables.cells import Cell

SYMBOLS = {
    "selected": Symbol("Selected unit", "dot", BLUE),
    "reserve": Symbol("Reserve, not yet needed", "hollow", GREY),
    "replacement": Symbol("Reserve in use", "diamond", VERMILION),
}


def chances(calls: Calls, narrow: FloatArray, wide: FloatArray, reserves: int) -> FloatArray:
    """π for a sample of all that are now due, between that without and that with every reserve."""
    return narrow + (wide - narrow) * len(calls.replaced) / max(reserves, 1)


def queue_details(
    names: Sequence[str], calls: Calls, draws: int
) -> list[dict[str, int | str | None]]:
    """For each of a stratum's sample and then its reserves: its turn, and which it replaces."""
    replaced = dict(enumerate(calls.replaced, draws))
    return [
        {
            "reserve": at - draws + 1 if at >= draws else None,
            "replaces": names[replaced[at]] if at in replaced else None,
        }
        for at in range(len(names))
    ]


def settled(
    units: list[Unit], calls: Calls, draws: int, chance: FloatArray, sizes: FloatArray | float = 1.0
) -> list[Unit]:
    """One stratum's units with their roles and weights. Each stands for its size ÷ π."""
    used, details = (
        draws + len(calls.replaced),
        queue_details([unit.tag for unit in units], calls, draws),
    )
    return [
        replace(
            unit,
            role="selected" if at < draws else "replacement" if at < used else "reserve",
            probability=float(chance[at] / calls.factor[at]) if weight else None,
            weight=float(weight),
            details=details[at],
            due=at < used,
        )
        for at, (unit, weight) in enumerate(zip(units, sizes * calls.factor / chance, strict=True))
    ]


@dataclass(frozen=True)
class Standing:
    """Of a cluster of units, such as a village."""

    #: What the estimator divides by, or 0 if it does not count.
    probability: float
    due: bool = True
    details: Mapping[str, Cell] = field(default_factory=dict)

    def of(self, unit: Unit, planned: float, role: str) -> Unit:
        """One of its units, whose weight is for the `planned` π."""
        change = self.probability / planned
        return replace(
            unit,
            role=role if self.due else "reserve",
            probability=unit.probability and unit.probability * change if change else None,
            weight=unit.weight and unit.weight / change if change else 0.0,
            details={**unit.details, **self.details},
            due=self.due,
        )


def standings(
    names: Sequence[str], lost: BoolArray, narrow: FloatArray, wide: FloatArray, reserves: int
) -> list[Standing]:
    """For one stratum's clusters, the last of which are its reserves."""
    draws = len(names) - reserves
    calls = call_reserves(np.where(lost, UNREACHED, ANSWERED), narrow < 1, draws)
    chance = chances(calls, narrow, wide, reserves) / np.where(calls.factor, calls.factor, np.inf)
    return [
        Standing(float(chance[at]), at < draws + len(calls.replaced), details)
        for at, details in enumerate(queue_details(names, calls, draws))
    ]


def stood_in(called: int, noun: str = "reserve") -> str:
    return (
        f"{count(called, noun)} stood in, and the weights reflect that. This assumes that "
        "any that were inaccessible or refused are like the others of their stratum."
    )
