"""Arithmetic that a sheet and a form do for the team.

A formula is written in what spreadsheets and XPath have in common. `{name}` is the unit's own
value in that column; in a sheet, `{name@2:5}` is the range from the third unit to the sixth.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from spatialsample.tables.cells import Cell

REFERENCE = re.compile(r"\{([^{}@]+)(?:@(\d+):(\d+))?\}")


@dataclass(frozen=True)
class Formula:
    """Only this is ever written as a formula, and users' text never goes into one."""

    text: str


@dataclass(frozen=True)
class Step:
    """A question for the team, a formula, or a text that shows results."""

    kind: Literal["ask", "calculate", "note"]
    name: str
    text: str = ""
    #: The formula of when it applies.
    when: str = ""


@dataclass(frozen=True)
class Calculations:
    #: The sheet's columns in the order of use. A question has None; a result, a cell for each unit.
    sheet: Mapping[str, Sequence[Cell | Formula] | None] = field(default_factory=dict)
    #: The form's steps, which come before the visit itself; and the units' columns that they need.
    steps: Sequence[Step] = ()
    columns: Mapping[str, Sequence[Cell]] = field(default_factory=dict)
