"""What is known of the selected units: from the field, or in a rehearsal from the frame."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.estimation.adjustments.response import ANSWERED, INELIGIBLE, REFUSED, UNREACHED
from spatialsample.frame.population import Population
from spatialsample.survey.selection import Unit
from spatialsample.tables.cells import Cell

#: The statuses of a unit whose answer is missing; and of any that has no values.
LOST = ("inaccessible", "refused")
ABSENT = (*LOST, "ineligible")
STATUSES = ("pending", "observed", *ABSENT)
#: Recorded as a status, this takes back all that was recorded for a unit before.
WITHDRAWN = "withdrawn"
#: The states of a submission, beside that one.
LIVE, REJECTED = "live", "rejected"
#: Stands for the key of a submission that came without one.
UNKNOWN_KEY = "?"
#: Where the team stood, in WGS 84, and how many metres that may be off.
GPS_LON, GPS_LAT, GPS_ACCURACY = POSITION = ("gps_lon", "gps_lat", "gps_accuracy")


def responses(statuses: Iterable[str]) -> IntArray:
    """Statuses as estimation knows them. A pending unit is expected to answer."""
    kinds = {"inaccessible": UNREACHED, "refused": REFUSED, "ineligible": INELIGIBLE}
    return np.array([kinds.get(status, ANSWERED) for status in statuses], dtype=np.int64)


class Returns(Protocol):
    @property
    def variables(self) -> list[str]: ...

    def status(self, unit: Unit) -> str: ...

    def value(self, unit: Unit, variable: str) -> Cell: ...


@dataclass(frozen=True, slots=True)
class Entry:
    """One value, or one status, as it was recorded. None takes an earlier value back."""

    #: The unit's id, as text.
    unit: str
    variable: str
    value: Cell
    source: str = field(compare=False)
    time: str = field(compare=False)
    #: The key of the submission that brought it, or None if it was entered by hand.
    submission: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Submission:
    """One filled form of a field app, as it was last seen."""

    unit: str
    values: Mapping[str, Cell]
    #: Every id under which its server has listed it.
    keys: Sequence[str]
    state: str = LIVE
    #: Its reviewer's word, and how often it has been edited.
    review: str = ""
    edits: int = 0
    #: A digest of each version seen, by which an older download is known.
    versions: Sequence[int] = ()


class Ledger:
    """Every entry ever recorded. None is removed: the latest for a unit and variable holds."""

    def __init__(
        self, entries: Iterable[Entry] = (), submissions: Mapping[str, Submission] | None = None
    ) -> None:
        self.entries, self.submissions = tuple(entries), submissions or {}
        self._latest: dict[str, dict[str, Cell]] = {}
        #: For each unit: the submission behind each value that holds; and all that was taken back.
        self.sources: dict[str, dict[str, str | None]] = {}
        self.taken_back: dict[str, set[tuple[str, Cell]]] = {}
        for entry in self.entries:
            held = self._latest.setdefault(entry.unit, {})
            if entry.value is None or (entry.variable, entry.value) == ("status", WITHDRAWN):
                gone = [*held] if entry.value else {entry.variable} & held.keys()
                taken = self.taken_back.setdefault(entry.unit, set())
                taken.update((name, held.pop(name)) for name in gone)
            else:
                held[entry.variable] = entry.value
                self.sources.setdefault(entry.unit, {})[entry.variable] = entry.submission
        names = dict.fromkeys(entry.variable for entry in self.entries)
        self.variables = [name for name in names if name != "status"]

    def with_entries(
        self, entries: Iterable[Entry], submissions: Mapping[str, Submission] | None = None
    ) -> "Ledger":
        return Ledger([*self.entries, *entries], {**self.submissions, **(submissions or {})})

    def column(self, variable: str) -> list[Cell]:
        """The values that hold, of all units."""
        return [held[variable] for held in self._latest.values() if variable in held]

    def of(self, unit: Unit) -> dict[str, Cell]:
        """All that holds for one unit, its status included."""
        return self._latest.get(str(unit.id), {})

    def status(self, unit: Unit) -> str:
        return str(self.of(unit).get("status", "pending"))

    def value(self, unit: Unit, variable: str) -> Cell:
        return self.of(unit).get(variable)


class Rehearsal:
    """The frame's own columns, standing in for every visit."""

    def __init__(self, population: Population, within_cv: float | None) -> None:
        self._population, self.within_cv = population, within_cv
        self.variables = population.columns

    def status(self, unit: Unit) -> str:
        return "observed"

    def value(self, unit: Unit, variable: str) -> Cell:
        return self._population.cells(variable)[unit.row]
