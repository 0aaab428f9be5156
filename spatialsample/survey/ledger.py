"""What is known of the selected units: from the field, or in a rehearsal from the frame."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.estimation.response import ANSWERED, INELIGIBLE, REFUSED, UNREACHED
from spatialsample.frame.population import Population
from spatialsample.survey.selection import Unit
from spatialsample.tables.cells import Cell

#: The statuses of a unit whose answer is missing; and of any that has no values.
LOST = ("inaccessible", "refused")
ABSENT = (*LOST, "ineligible")
STATUSES = ("pending", "observed", *ABSENT)
#: Recorded as a status, this takes back all that was recorded for a unit before.
WITHDRAWN = "withdrawn"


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
    """One value, or one status, as it was recorded."""

    #: The unit's id, as text.
    unit: str
    variable: str
    value: Cell
    source: str = field(compare=False)
    time: str = field(compare=False)


class Ledger:
    """Every entry ever recorded. None is removed: the latest for a unit and variable holds."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries = tuple(entries)
        self._latest: dict[str, dict[str, Cell]] = {}
        for entry in self.entries:
            self._latest.setdefault(entry.unit, {})[entry.variable] = entry.value
            if (entry.variable, entry.value) == ("status", WITHDRAWN):
                del self._latest[entry.unit]
        names = dict.fromkeys(entry.variable for entry in self.entries)
        self.variables = [name for name in names if name != "status"]

    def of(self, unit: Unit) -> dict[str, Cell]:
        """All that holds for one unit, its status included."""
        return self._latest.get(str(unit.id), {})

    def status(self, unit: Unit) -> str:
        return str(self.of(unit).get("status", "pending"))

    def value(self, unit: Unit, variable: str) -> Cell:
        return self.of(unit).get(variable)


class Rehearsal:
    """The frame's own columns, standing in for every visit."""

    def __init__(self, population: Population) -> None:
        self._population = population
        self.variables = population.columns

    def status(self, unit: Unit) -> str:
        return "observed"

    def value(self, unit: Unit, variable: str) -> Cell:
        return self._population.cells(variable)[unit.row]
