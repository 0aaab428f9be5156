"""The ledger: every value and status that was recorded for the selected units.

Recording field returns ends here. The ledger only grows: a correction is a new entry, and the
latest entry for a unit and variable holds. It also keeps each submission of a field app as it
was last seen, so that the next download can be compared with it.

Designs read the ledger through `Returns`. In a rehearsal, the frame stands in for it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.estimation.adjustments.response import ANSWERED, INELIGIBLE, REFUSED, UNREACHED
from spatialsample.frame.population import Population
from spatialsample.messages.phrases import unique
from spatialsample.survey.selection import Unit
from spatialsample.tables.cells import Cell

#: The statuses of non-response: the unit has an answer, but the team did not get it.
LOST = ("inaccessible", "refused")
#: The statuses of a visited unit that has no values.
ABSENT = (*LOST, "ineligible")
STATUSES = ("pending", "observed", *ABSENT)
#: Recorded as a status, this takes back all that was recorded for a unit before.
#: It is then also the state of that unit's submissions.
WITHDRAWN = "withdrawn"

#: The state of a submission that counts.
LIVE = "live"
#: The state of a submission that a reviewer turned down.
REJECTED = "rejected"
#: Stands for the key of a submission that came without one.
UNKNOWN_KEY = "?"

#: The variables for where the team stood, in WGS 84, and for how many metres that may be off.
GPS_LON = "gps_lon"
GPS_LAT = "gps_lat"
GPS_ACCURACY = "gps_accuracy"
POSITION = (GPS_LON, GPS_LAT, GPS_ACCURACY)


def responses(statuses: Iterable[str]) -> IntArray:
    """Turn statuses into estimation's response codes. A pending unit is expected to answer."""
    codes = {"inaccessible": UNREACHED, "refused": REFUSED, "ineligible": INELIGIBLE}
    return np.array([codes.get(status, ANSWERED) for status in statuses], dtype=np.int64)


class Returns(Protocol):
    """What is known of the selected units: a `Ledger`, or a `Rehearsal` in its place."""

    @property
    def variables(self) -> list[str]: ...

    def status(self, unit: Unit) -> str: ...

    def value(self, unit: Unit, variable: str) -> Cell: ...


@dataclass(frozen=True, slots=True)
class Entry:
    """One value, or one status, as it was recorded."""

    #: The unit's id, as text.
    unit: str
    #: A variable's name, or "status".
    variable: str
    #: None takes an earlier value back.
    value: Cell
    #: The file or table that it came from.
    source: str = field(compare=False)
    time: str = field(compare=False)
    #: The key of the submission that brought it, or None if it was entered by hand.
    submission: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Submission:
    """One filled form of a field app, as it was last seen."""

    #: The id of the unit that it is for, as text.
    unit: str
    values: Mapping[str, Cell]
    #: Every id under which its server has listed it. The ledger files it under the first.
    keys: Sequence[str]
    #: LIVE, REJECTED or WITHDRAWN.
    state: str = LIVE
    #: Its review state on the server, such as "approved". Empty if nobody has reviewed it.
    review: str = ""
    #: How often it has been edited on the server.
    edits: int = 0
    #: A digest of each version seen, oldest first, by which an older download is recognised.
    versions: Sequence[int] = ()


class Ledger:
    """Every entry ever recorded. None is removed: the latest for a unit and variable holds."""

    def __init__(
        self, entries: Iterable[Entry] = (), submissions: Mapping[str, Submission] | None = None
    ) -> None:
        self.entries = tuple(entries)
        #: The submissions of field apps, by their first key.
        self.submissions = submissions or {}

        # The next three are by unit id, and then by variable.
        #: The values that hold.
        self._latest: dict[str, dict[str, Cell]] = {}
        #: The key of the submission behind each of those, or None if it was entered by hand.
        self.sources: dict[str, dict[str, str | None]] = {}
        #: The values that held once, and were taken back.
        self.taken_back: dict[str, dict[str, set[Cell]]] = {}
        for entry in self.entries:
            self._apply(entry)

        names = unique(entry.variable for entry in self.entries)
        self.variables = [name for name in names if name != "status"]

    def _apply(self, entry: Entry) -> None:
        """Bring the values that hold up to date with the next entry."""
        values = self._latest.setdefault(entry.unit, {})
        if entry.variable == "status" and entry.value == WITHDRAWN:
            for variable in list(values):
                self._take_back(entry.unit, variable)
        elif entry.value is not None:
            values[entry.variable] = entry.value
            self.sources.setdefault(entry.unit, {})[entry.variable] = entry.submission
        elif entry.variable in values:
            self._take_back(entry.unit, entry.variable)

    def _take_back(self, unit_id: str, variable: str) -> None:
        value = self._latest[unit_id].pop(variable)
        by_variable = self.taken_back.setdefault(unit_id, {})
        by_variable.setdefault(variable, set()).add(value)

    def with_entries(
        self, entries: Iterable[Entry], submissions: Mapping[str, Submission] | None = None
    ) -> "Ledger":
        """A new ledger with these entries added, and these submissions added or replaced."""
        all_submissions = {**self.submissions, **(submissions or {})}
        return Ledger([*self.entries, *entries], all_submissions)

    def column(self, variable: str) -> list[Cell]:
        """The values of one variable, from all the units that have one."""
        return [values[variable] for values in self._latest.values() if variable in values]

    def of(self, unit: Unit) -> dict[str, Cell]:
        """All the values that hold for one unit, its status included."""
        return self._latest.get(str(unit.id), {})

    def status(self, unit: Unit) -> str:
        return str(self.of(unit).get("status", "pending"))

    def value(self, unit: Unit, variable: str) -> Cell:
        return self.of(unit).get(variable)


class History:
    """Looks up whether a ledger has ever had a value, whether or not it still holds."""

    def __init__(self, ledger: Ledger) -> None:
        self._values = {(entry.unit, entry.variable, entry.value) for entry in ledger.entries}

    def has(self, unit: Unit, variable: str, value: Cell) -> bool:
        return (str(unit.id), variable, value) in self._values


class Rehearsal:
    """Returns taken from the frame's own columns, as if every unit had been observed."""

    def __init__(self, population: Population, within_cv: float | None) -> None:
        self._population = population
        #: The coefficient of variation of a plot's yield around its field's.
        self.within_cv = within_cv
        self.variables = population.columns

    def status(self, unit: Unit) -> str:
        return "observed"

    def value(self, unit: Unit, variable: str) -> Cell:
        return self._population.cells(variable)[unit.row]
