"""Arithmetic that a field sheet or an ODK form does for the team, such as picking a field.

A formula is written in what spreadsheets and XPath have in common, so that it serves both.
`{name}` stands for the unit's value in the column of that name. In a sheet, `{name@2:5}` stands
for that column's range from the third unit to the sixth.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from spatialsample.tables.cells import Cell

#: Finds `{name}` and `{name@first:last}` in a formula.
REFERENCE = re.compile(r"\{(?P<name>[^{}@]+)(?:@(?P<first>\d+):(?P<last>\d+))?\}")


@dataclass(frozen=True)
class Formula:
    """The formula of a sheet's cell.

    Nothing else is ever written as a formula, and users' text never goes into one.
    """

    text: str


@dataclass(frozen=True)
class Step:
    """One row of a form: a question for the team, a calculation, or a note that shows results."""

    kind: Literal["ask", "calculate", "note"]
    name: str
    #: The question's hint, the calculation's formula, or the note's words.
    text: str = ""
    #: A formula that is true when the step applies. With none, it always does.
    when: str = ""
    #: Whether a question is for a whole number, without which the team cannot go on.
    is_count: bool = False


@dataclass(frozen=True)
class Calculations:
    """What a design adds to the field sheet and to the form. By default it adds nothing."""

    #: The sheet's columns in the order of use. A column that the team fills in has None, and a
    #: calculated one has a cell for each unit.
    sheet: Mapping[str, Sequence[Cell | Formula] | None] = field(default_factory=dict)
    #: The form's steps, which come before the visit itself.
    steps: Sequence[Step] = ()
    #: The columns that the steps read, each with a cell for each unit.
    columns: Mapping[str, Sequence[Cell]] = field(default_factory=dict)
