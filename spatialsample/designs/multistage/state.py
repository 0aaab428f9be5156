"""What a survey stores about its villages, under "villages" in `Selection.design_state`.

Plots are stored beside them, as `crop_cut.state` describes.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.codes import Code


class SampledVillage(NamedTuple):
    """A village of the sample, or a reserve."""

    #: Its position among all the villages of the frame, from 0.
    position: int
    stratum: Code | None
    #: Its chance of selection as planned, before any reserve is called.
    probability: float
    #: Only where teams make a list: a random number for each pick, and then two for each plot.
    randoms: Sequence[float] = ()
    #: The length of its list in an earlier round, whose picks still hold.
    earlier_length: int | None = None
    #: Above 1 for a village that was added after the draw.
    wave: int = 1


def read_villages(selection: Selection) -> list[SampledVillage]:
    """The villages of a sample, in the order of their clusters. A stratum's reserves come last."""
    return [
        SampledVillage(
            position=stored["village"],
            stratum=stored["stratum"],
            probability=stored["probability"],
            randoms=stored.get("random", ()),
            earlier_length=stored.get("earlier_length"),
            wave=stored.get("wave", 1),
        )
        for stored in selection.design_state["villages"]
    ]


def villages_state(villages: Iterable[SampledVillage]) -> dict[str, Any]:
    """The part of `Selection.design_state` that holds these villages."""
    stored = []
    for village in villages:
        entry: dict[str, Any] = {
            "village": village.position,
            "stratum": village.stratum,
            "probability": village.probability,
        }
        if village.randoms:
            entry["random"] = list(village.randoms)
        if village.earlier_length is not None:
            entry["earlier_length"] = village.earlier_length
        if village.wave > 1:
            entry["wave"] = village.wave
        stored.append(entry)
    return {"villages": stored}


def village_index(unit: Unit) -> int:
    """Where a unit's village stands in `read_villages`. Its cluster is the same, but from 1."""
    assert unit.cluster is not None
    return unit.cluster - 1
