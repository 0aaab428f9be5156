"""The selected units, as plain values that the survey folder stores."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from spatialsample.frame.cells import Cell
from spatialsample.frame.codes import Code

#: The columns that describe every unit, in the order of `Sample.units`.
UNIT_COLUMNS = (
    *("id", "tag", "title", "role", "cluster", "stratum", "wave", "status"),
    *("probability", "weight", "lon", "lat"),
)

# No two of these rhyme over a phone or pass for a digit, and none makes an exponent.
_LETTERS = "DFHKLNQWXY"


@dataclass(frozen=True, slots=True)
class Unit:
    """One thing for a team to visit."""

    id: Code
    #: Its row in the population.
    row: int
    role: str
    #: None while it depends on returns that are still to come.
    probability: float | None = None
    weight: float | None = None
    cluster: int | None = None
    stratum: Code | None = None
    wave: int = 1
    #: Further columns of the design's own.
    details: Mapping[str, Cell] = field(default_factory=dict)

    @property
    def tag(self) -> str:
        """A name that no spreadsheet alters. Its letters check its digits, so a slip is caught.

        It depends on the unit alone, not on when the unit joined the sample.

        >>> Unit(id="3001000100000100", row=216, role="main").tag
        'QK217'
        """
        first, second = divmod(zlib.crc32(str(self.id).encode()) % 100, 10)
        return f"{_LETTERS[first]}{_LETTERS[second]}{self.row + 1}"


@dataclass(frozen=True)
class Selection:
    """The units of a sample, and whatever else its design must remember, in JSON's types."""

    units: list[Unit]
    facts: dict[str, Any]

    @property
    def detail_columns(self) -> list[str]:
        return list(dict.fromkeys(name for unit in self.units for name in unit.details))
