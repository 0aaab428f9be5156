"""Reading coordinates that are written in degrees, minutes and seconds."""

import re

from spatialsample.tables.notation import plain_digits

_NUMBER = r"\d+(?:[.,]\d+)?"
#: Keeps the digits of one number from being split between two parts.
_NOT_INSIDE_A_NUMBER = r"(?<![\d.,])"
# Each sign has look-alikes that keyboards and word processors put in its place.
_DEGREE_SIGN = r"(?:[°\u00ba\u02da:d ]|deg)"
_MINUTE_SIGN = r"['′\u2019\u00b4:m ]"
_SECOND_SIGN = r"(?:[\"\u2033\u201d]|''|′′|\u2019\u2019)"

_DEGREES = rf"(?P<degrees>{_NUMBER}) *{_DEGREE_SIGN}? *"
_MINUTES = rf"{_NOT_INSIDE_A_NUMBER}(?P<minutes>{_NUMBER}) *{_MINUTE_SIGN}? *"
_SECONDS = rf"{_NOT_INSIDE_A_NUMBER}(?P<seconds>{_NUMBER}) *{_SECOND_SIGN}?"
_ANGLE = re.compile(
    rf"(?P<prefix>[NSEW+-]?) *{_DEGREES}(?:{_MINUTES}(?:{_SECONDS})?)? *(?P<suffix>[NSEW]?)"
)


def decimal_degrees(text: str, hemispheres: str) -> float | None:
    """Read a latitude or longitude. The result is None if the text is not one.

    `hemispheres` are the letters allowed: "EW" for a longitude, and "NS" for a latitude.

    >>> decimal_degrees("1°11'30S", "NS"), decimal_degrees("-0 30", "NS")
    (-1.1916666666666667, -0.5)
    >>> decimal_degrees("36°21'E", "NS") is None
    True
    """
    match = _ANGLE.fullmatch(_standard_spelling(text))
    if match is None:
        return None

    # There may be one sign or hemisphere, before or after the numbers.
    direction = match["prefix"] + match["suffix"]
    if direction not in ("", "+", "-", *hemispheres):
        return None

    written = match.group("degrees", "minutes", "seconds")
    parts = [float(part.replace(",", ".")) for part in written if part]
    # Only the last part may have a fraction, and minutes and seconds go up to 60.
    if any(part % 1 for part in parts[:-1]):
        return None
    if any(part > 60 for part in parts[1:]):
        return None

    angle = sum(part / 60**power for power, part in enumerate(parts))
    if direction in ("-", "S", "W"):
        return -angle
    return angle


def _standard_spelling(text: str) -> str:
    """The text with ASCII digits, and its hemisphere as a capital."""
    text = plain_digits(text)
    text = re.sub(r"[nsew](?![a-z])", lambda letter: letter.group().upper(), text)
    # In 15d20m10s the last letter is the seconds, and not the south. It is dropped.
    has_letters_for_signs = re.search(r"\dd", text)
    if has_letters_for_signs:
        text = re.sub(r"(m *[\d.,]+ *)S", r"\1", text)
    return text.strip()
