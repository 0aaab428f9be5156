"""Reading distances as people write them, such as "4mi" or "6.5 km"."""

import re

from spatialsample.errors import InputError

_METRES_PER_UNIT = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0),
    "cm": 0.01,
    **dict.fromkeys(["km", "kilometre", "kilometres", "kilometer", "kilometers"], 1000.0),
    **dict.fromkeys(["mi", "mile", "miles"], 1609.344),
    **dict.fromkeys(["ft", "foot", "feet"], 0.3048),
}
_DISTANCE = re.compile(r"(?P<number>\d+\.?\d*|\.\d+) *(?P<unit>[a-z]*)")
#: A number this large is a slip, in any unit.
_ABSURD_NUMBER = 1e12


def metres(distance: object) -> float:
    """Convert a distance with a unit to metres. One with no unit is refused.

    >>> metres("4mi"), metres("6.5 km")
    (6437.376, 6500.0)
    """
    match = _DISTANCE.fullmatch(str(distance).strip().lower())
    if match is None:
        raise _not_a_distance_error(distance)
    number, unit = match.group("number", "unit")
    if not unit:
        raise InputError(
            f"The distance {distance} has no unit. "
            f"Write {number}km, {number}mi, {number}m or {number}ft."
        )
    if unit not in _METRES_PER_UNIT or not 0 < float(number) < _ABSURD_NUMBER:
        raise _not_a_distance_error(distance)
    return float(number) * _METRES_PER_UNIT[unit]


def _not_a_distance_error(distance: object) -> InputError:
    return InputError(
        f"{distance!r} is not a distance. "
        "Write a number above zero and a unit, such as 4mi, 6.5km, 800m or 33ft."
    )
