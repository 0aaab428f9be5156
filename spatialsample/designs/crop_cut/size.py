"""The size of a plot, read from text such as 10x5m."""

import re
from dataclasses import dataclass

from spatialsample.errors import InputError
from spatialsample.frame.distance import metres

_NUMBER = r"\d+\.?\d*|\.\d+"
_PLOT_SIZE = re.compile(
    rf"(?P<length>{_NUMBER}) *(?P<length_unit>m|ft)? *[x×] *(?P<width>{_NUMBER}) *(?P<unit>m|ft)"
)


@dataclass(frozen=True)
class PlotSize:
    """The length and the width of a plot, both in `unit`, which is m or ft."""

    length: float
    width: float
    unit: str

    @classmethod
    def parse(cls, text: object) -> "PlotSize":
        """Read a length, a width and their unit.

        >>> PlotSize.parse("33x16.5ft")
        PlotSize(length=33.0, width=16.5, unit='ft')
        """
        match = _PLOT_SIZE.fullmatch(str(text).strip().lower())
        if match:
            size = cls(float(match["length"]), float(match["width"]), match["unit"])
            has_one_unit = match["length_unit"] in (None, size.unit)
            if has_one_unit and size.length * size.width != 0:
                return size
        raise InputError(
            f"{text!r} is not the size of a plot. Write its length, its width and their unit, "
            "such as 10x5m or 33x16.5ft."
        )

    @property
    def metres_per_unit(self) -> float:
        return metres(f"1{self.unit}")
