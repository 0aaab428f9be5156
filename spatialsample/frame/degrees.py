"""Coordinates in degrees, minutes and seconds."""

import re

from spatialsample.tables.notation import plain_digits

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?) *{_NUMBER} *(?:[°\u00ba\u02da:d ]|deg)? *"
    rf"(?:(?<![\d.,]){_NUMBER} *['′\u2019\u00b4:m ]? *"
    rf"(?:(?<![\d.,]){_NUMBER} *(?:[\"\u2033\u201d]|''|′′|\u2019\u2019)?)?)? *([NSEW]?)"
)


def angle(text: str, hemispheres: str) -> float | None:
    """In decimal degrees, or None. `hemispheres` is "EW" or "NS".

    >>> angle("1°11'30S", "NS"), angle("-0 30", "NS"), angle("36°21'E", "NS")
    (-1.1916666666666667, -0.5, None)
    """
    text = re.sub(r"[nsew](?![a-z])", lambda letter: letter[0].upper(), plain_digits(text))
    # In 15d20m10s the last letter is the seconds, and not the south.
    text = re.sub(r"(m *[\d.,]+ *)S", r"\1", text) if re.search(r"\dd", text) else text
    if not (found := _ANGLE.fullmatch(text.strip())):
        return None
    before, *written, after = found.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    if (before and after) or before + after not in ("", "+", "-", *hemispheres):
        return None
    if any(part % 1 for part in parts[:-1]) or any(part > 60 for part in parts[1:]):
        return None
    size = sum(part / 60**at for at, part in enumerate(parts))
    return -size if before + after in ("-", "S", "W") else size
