"""The ledger: every value and status that was recorded for the selected units.

Recording field returns ends here. Recording only adds: a correction is a new entry, and the
latest entry for a unit and variable holds. It also keeps each submission of a field app as it
was last seen, so that the next download can be compared with it.

Designs read the ledger through `Returns`. In a rehearsal, the frame stands in for it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import compress, repeat
from operator import is_
from typing import NamedTuple, Protocol

import numpy as np

from spatialsample._arrays import IntArray, positions_by_number
from spatialsample.estimation.adjustments.response import ANSWERED, INELIGIBLE, REFUSED, UNREACHED
from spatialsample.frame.population import Population
from spatialsample.messages.phrases import unique
from spatialsample.survey.cells import ObjectArray
from spatialsample.survey.entries import NO_ENTRIES, Entries, Update
from spatialsample.survey.row_variables import holds_rows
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

_NO_ENTRY = -1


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


class Addition(Protocol):
    """What was added to a ledger at one time. A stored one is read only when it is needed."""

    @property
    def entries(self) -> Entries: ...

    @property
    def submissions(self) -> Mapping[str, Submission]:
        """Those that are new or replace an earlier version, by their first key."""


class _NewAddition(NamedTuple):
    entries: Entries
    submissions: Mapping[str, Submission]


class _Index(NamedTuple):
    """Where in the entries the values that hold are."""

    #: The number of each unit that has entries, by its id.
    unit_numbers: dict[str, int]
    #: For each entry, the number of its unit.
    unit_of_entry: IntArray
    #: For each variable and unit, the position of the entry that holds, or `_NO_ENTRY`.
    holding: IntArray


class Ledger:
    """Every entry that was recorded. The latest for a unit and variable holds.

    Ask for a whole variable at once where you can, with `reader` or `column`.
    """

    def __init__(self, additions: Iterable[Addition] = ()) -> None:
        self.additions = tuple(additions)
        self._by_variable: dict[str, dict[str, Cell]] = {}
        self._by_unit: dict[str, dict[str, Cell]] = {}

    def with_updates(
        self, updates: Iterable[Update], submissions: Mapping[str, Submission] | None = None
    ) -> "Ledger":
        """A new ledger with these entries added, and these submissions added or replaced."""
        addition = _NewAddition(Entries.of_updates(updates), dict(submissions or {}))
        return Ledger([*self.additions, addition])

    @cached_property
    def entries(self) -> Entries:
        parts = [addition.entries for addition in self.additions if addition.entries]
        return Entries.stacked(parts) if parts else NO_ENTRIES

    @cached_property
    def submissions(self) -> dict[str, Submission]:
        """The submissions of field apps as they were last seen, by their first key."""
        submissions: dict[str, Submission] = {}
        for addition in self.additions:
            submissions.update(addition.submissions)
        return submissions

    @cached_property
    def has_submissions(self) -> bool:
        """Whether any entry came from one. Unlike `submissions`, this is quick."""
        keys = {origin.submission for origin in self.entries.origins}
        return bool(keys - {None, UNKNOWN_KEY})

    @cached_property
    def variables(self) -> list[str]:
        """Those that have one answer for each unit."""
        names = self.entries.cells.names
        return [name for name in names if name != "status" and not holds_rows(name)]

    @cached_property
    def row_variables(self) -> list[str]:
        """Those that hold the rows of repeats."""
        return [name for name in self.entries.cells.names if holds_rows(name)]

    # One variable

    def reader(self, unit_ids: Iterable[str]) -> Callable[[str], list[Cell]]:
        """A function that takes a variable, and gives the value of each of these units or None."""
        numbers = np.array([self._index.unit_numbers.get(one, -1) for one in unit_ids], dtype=int)
        is_known = numbers >= 0

        def read(variable: str) -> list[Cell]:
            positions = np.full(len(numbers), _NO_ENTRY)
            positions[is_known] = self._positions_of(variable)[numbers[is_known]]
            has_value = positions != _NO_ENTRY
            values = np.full(len(numbers), None, dtype=object)
            values[has_value] = self.entries.cells.value[positions[has_value]]
            return list(values.tolist())

        return read

    def column(self, variable: str) -> list[Cell]:
        """The values of all the units that have one."""
        positions = self._positions_of(variable)
        return list(self.entries.cells.value[positions[positions != _NO_ENTRY]].tolist())

    def value(self, unit: Unit, variable: str) -> Cell:
        return self._values_by_unit(variable).get(str(unit.id))

    def status(self, unit: Unit) -> str:
        return str(self.value(unit, "status") or "pending")

    def _values_by_unit(self, variable: str) -> dict[str, Cell]:
        if not self.additions:
            # Every draw asks this of an empty ledger, and a comparison makes thousands of draws.
            return {}
        if variable not in self._by_variable:
            has_value = self._positions_of(variable) != _NO_ENTRY
            unit_ids = compress(self._index.unit_numbers, has_value.tolist())
            self._by_variable[variable] = dict(zip(unit_ids, self.column(variable), strict=True))
        return self._by_variable[variable]

    def _positions_of(self, variable: str) -> IntArray:
        """For each unit that has entries, the position of the one that holds for a variable."""
        names = self.entries.cells.names
        if variable not in names:
            return np.full(len(self._index.unit_numbers), _NO_ENTRY)
        return np.asarray(self._index.holding[names.index(variable)])

    # One unit

    def of(self, unit: Unit) -> dict[str, Cell]:
        """All the values that hold for one unit, its status included."""
        unit_id = str(unit.id)
        if unit_id not in self._by_unit:
            self._by_unit[unit_id] = dict(self._pairs(self._holding_positions(unit_id)))
        return self._by_unit[unit_id]

    def source_keys(self, unit_id: str) -> dict[str, str | None]:
        """For each value that holds: the key of its submission, or None if entered by hand."""
        positions = self._holding_positions(unit_id)
        rows = self.entries.cells.row[positions].tolist()
        keys = [self.entries.origins[row].submission for row in rows]
        return dict(zip(self._variable_names[positions].tolist(), keys, strict=True))

    def entries_of(self, unit_id: str) -> list[tuple[str, Cell]]:
        """The variable and value of each of a unit's entries, oldest first."""
        if unit_id not in self._index.unit_numbers:
            return []
        return list(self._pairs(self._positions_by_unit[self._index.unit_numbers[unit_id]]))

    def taken_back(self, unit_id: str) -> dict[str, set[Cell]]:
        """The values of each variable that held once for a unit, and were taken back."""
        holding: dict[str, Cell] = {}
        taken_back: dict[str, set[Cell]] = {}
        for variable, value in self.entries_of(unit_id):
            if variable == "status" and value == WITHDRAWN:
                gone = list(holding)
            elif value is None:
                gone = [variable] if variable in holding else []
            else:
                holding[variable] = value
                continue
            for name in gone:
                taken_back.setdefault(name, set()).add(holding.pop(name))
        return taken_back

    def _holding_positions(self, unit_id: str) -> IntArray:
        if unit_id not in self._index.unit_numbers:
            return np.empty(0, dtype=np.int64)
        positions = self._index.holding[:, self._index.unit_numbers[unit_id]]
        return np.asarray(positions[positions != _NO_ENTRY])

    def _pairs(self, positions: IntArray) -> Iterable[tuple[str, Cell]]:
        names = self._variable_names[positions].tolist()
        return zip(names, self.entries.cells.value[positions].tolist(), strict=True)

    @cached_property
    def _variable_names(self) -> ObjectArray:
        return self.entries.cells.variable_names()

    @cached_property
    def _positions_by_unit(self) -> list[IntArray]:
        return positions_by_number(self._index.unit_of_entry, len(self._index.unit_numbers))

    @cached_property
    def _index(self) -> _Index:
        return _index_of(self.entries)


def _index_of(entries: Entries) -> _Index:
    cells = entries.cells
    unit_ids = unique(origin.unit for origin in entries.origins)
    unit_numbers = {unit_id: number for number, unit_id in enumerate(unit_ids)}
    unit_of_row = np.array([unit_numbers[origin.unit] for origin in entries.origins], dtype=int)
    unit_of_entry = unit_of_row[cells.row]

    # The latest entry for each variable and unit.
    latest = np.full(len(cells.names) * len(unit_ids), _NO_ENTRY)
    np.maximum.at(latest, cells.variable * len(unit_ids) + unit_of_entry, np.arange(len(cells)))
    holding = latest.reshape(len(cells.names), len(unit_ids))

    # It holds unless it takes a value back, or the unit has been withdrawn since.
    takes_back = np.fromiter(map(is_, cells.value.tolist(), repeat(None)), dtype=bool)
    holding[takes_back[holding]] = _NO_ENTRY
    if "status" in cells.names:
        statuses = np.flatnonzero(cells.variable == cells.names.index("status"))
        for position in statuses[cells.value[statuses] == WITHDRAWN]:
            of_unit = holding[:, unit_of_entry[position]]
            of_unit[of_unit <= position] = _NO_ENTRY
    return _Index(unit_numbers, unit_of_entry, holding)


class History:
    """Looks up whether a ledger has ever had a value, whether or not it still holds."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        # Callers go unit by unit, and all units together would take too much memory.
        self._entries_of = lru_cache(maxsize=1)(self._read_unit)

    def has(self, unit: Unit, variable: str, value: Cell) -> bool:
        return (variable, value) in self._entries_of(str(unit.id))

    def _read_unit(self, unit_id: str) -> set[tuple[str, Cell]]:
        return set(self._ledger.entries_of(unit_id))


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
