"""The size of a plot, as people write it."""

import re
from dataclasses import dataclass

from spatialsample.errors import InputError
from spatialsample.frame.distance import metres

_NUMBER = r"(\d+\.?\d*|\.\d+)"
_FORM = re.compile(rf"{_NUMBER} *(m|ft)? *[x×] *{_NUMBER} *(m|ft)")


@dataclass(frozen=True)
class PlotSize:
    #: In `unit`, which is m or ft.
    length: float
    width: float
    unit: str

    @classmethod
    def parse(cls, text: object) -> "PlotSize":
        """Read a length, a width and their unit.

        >>> PlotSize.parse("33x16.5ft")
        PlotSize(length=33.0, width=16.5, unit='ft')
        """
        found = _FORM.fullmatch(str(text).strip().lower())
        if not found or found[2] not in (None, found[4]) or not float(found[1]) * float(found[3]):
            raise InputError(
                f"{text!r} is not the size of a plot. Write its length, its width and their unit, "
                "such as 10x5m or 33x16.5ft."
            )
        return cls(float(found[1]), float(found[3]), found[4])

    @property
    def metres(self) -> float:
        """Metres in its unit."""
        return metres(f"1{self.unit}")
