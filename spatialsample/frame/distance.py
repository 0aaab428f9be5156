"""Distances as people write them."""

import re

from spatialsample.errors import InputError

_METRES = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0),
    "cm": 0.01,
    **dict.fromkeys(["km", "kilometre", "kilometres", "kilometer", "kilometers"], 1000.0),
    **dict.fromkeys(["mi", "mile", "miles"], 1609.344),
    **dict.fromkeys(["ft", "foot", "feet"], 0.3048),
}


def metres(distance: object) -> float:
    """The length in metres of a distance with a unit.

    >>> metres("4mi"), metres("6.5 km")
    (6437.376, 6500.0)
    """
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) *([a-z]*)", str(distance).strip().lower())
    if match and not match[2]:
        raise InputError(
            f"The distance {distance} has no unit. "
            f"Write {match[1]}km, {match[1]}mi, {match[1]}m or {match[1]}ft."
        )
    if not match or match[2] not in _METRES or not 0 < float(match[1]) < 1e12:
        raise InputError(
            f"{distance!r} is not a distance. "
            "Write a number above zero and a unit, such as 4mi, 6.5km, 800m or 33ft."
        )
    return float(match[1]) * _METRES[match[2]]
