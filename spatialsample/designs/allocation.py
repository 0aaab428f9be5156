"""How many to draw in each stratum."""

from collections.abc import Mapping

from spatialsample.errors import DesignError, count, some
from spatialsample.frame.codes import Code

Counts = Mapping[Code | None, int]


def place(stratum: Code | None) -> str:
    """A stratum, as messages name it."""
    return "the frame" if stratum is None else f"stratum {stratum}"


def refuse_excess(asked: Counts, held: Counts, noun: str, option: str) -> None:
    """Refuse to draw more than there is."""
    places = [
        f"{place(stratum)} has {count(held[stratum], noun)}"
        for stratum in asked
        if asked[stratum] > held[stratum]
    ]
    if places:
        merge = "" if None in held else ", or merge small strata"
        raise DesignError(f"{option} asks for more than there is: {some(places)}. Lower it{merge}.")
