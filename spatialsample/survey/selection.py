"""The selected units, as plain values that the survey folder stores."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.messages.phrases import unique
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import Code

#: The columns that describe every unit, in the order of `Sample.units`.
UNIT_COLUMNS = (
    *("id", "tag", "title", "role", "cluster", "stratum", "wave", "status"),
    *("probability", "weight", "lon", "lat", "off_by_m"),
)
#: The column that marks the units with no place, if the frame has any.
UNPLACED = "unplaced"
#: The columns that an export for teams adds.
TEAM = "team"
VISIT_ORDER = "visit_order"
TEAM_COLUMNS = (TEAM, VISIT_ORDER)

# No two of these rhyme over a phone or pass for a digit, and none makes an exponent.
_LETTERS = "DFHKLNQWXY"


@dataclass(frozen=True, slots=True)
class Unit:
    """One thing for a team to visit."""

    id: Code
    #: Its row in the population.
    row: int
    #: Why it is in the sample, in its design's words: main, reserve, neighbour…
    role: str
    #: None while it depends on returns that are still to come.
    probability: float | None = None
    weight: float | None = None
    cluster: int | None = None
    stratum: Code | None = None
    #: The round of visits in which it joined the sample.
    wave: int = 1
    #: Further columns that only its design has.
    details: Mapping[str, Cell] = field(default_factory=dict)
    #: Its number among several plots or fields in one unit of the frame. The id ends in it.
    part: int | None = None
    #: WKT in the frame's CRS, where it is not the frame's own geometry.
    shape: str | None = None
    #: False for a reserve that no team needs to visit yet.
    due: bool = True
    #: For a point: its own number, which is its id, and tells nothing of what it fell in.
    number: int | None = None

    @property
    def frame_id(self) -> str:
        """The id of the frame's unit that it is, or is part of."""
        if self.part:
            return str(self.id).removesuffix(f"_{self.part}")
        return str(self.id)

    def parted(self, part: int) -> Self:
        """The plot or field with this number inside the unit."""
        return replace(self, id=f"{self.id}_{part}", part=part)

    @property
    def tag(self) -> str:
        """A short name that no spreadsheet alters: two letters, and a number.

        The letters are a checksum, so a slip in the number is caught. The tag depends on the unit
        alone, not on when the unit joined the sample.

        >>> Unit(id="3001000100000100", row=216, role="main").tag
        'QK217'
        """
        checksum = zlib.crc32(self.frame_id.encode()) % 100
        letters = _LETTERS[checksum // 10] + _LETTERS[checksum % 10]
        number = self.number or self.row + 1
        if self.part:
            return f"{letters}{number}-{self.part}"
        return f"{letters}{number}"


@dataclass(frozen=True)
class Selection:
    """The units of a sample, and whatever else its design must remember, in JSON's types."""

    units: list[Unit]
    design_state: dict[str, Any]

    def by_stratum(self) -> dict[Code | None, IntArray]:
        """The positions of each stratum's units."""
        members: dict[Code | None, list[int]] = {}
        for position, unit in enumerate(self.units):
            members.setdefault(unit.stratum, []).append(position)
        return {stratum: np.array(positions) for stratum, positions in members.items()}

    @property
    def weights(self) -> FloatArray:
        """Each unit's weight, or 0 if it has none."""
        return np.array([unit.weight or 0 for unit in self.units], dtype=float)

    @property
    def detail_columns(self) -> list[str]:
        """The names of the units' `details`."""
        return list(unique(name for unit in self.units for name in unit.details))
