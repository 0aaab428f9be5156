"""The ledger's entries: each is one value or status of one unit, as it was recorded."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple, Self

import numpy as np

from spatialsample.survey.cells import Cells, ObjectArray
from spatialsample.tables.cells import Cell


class Origin(NamedTuple):
    """Whose values some entries are, and where they came from."""

    #: The unit's id, as text.
    unit: str
    #: The file or table.
    source: str
    time: str
    #: The key of the submission that brought them, or None if they were entered by hand.
    submission: str | None = None


class Update(NamedTuple):
    """The entries that are written for one unit at one time."""

    origin: Origin
    #: By variable, with any status under "status". None takes an earlier value back.
    values: Mapping[str, Cell]


@dataclass(frozen=True, eq=False)
class Entries:
    """Entries in the order of their recording. Each row of `cells` has one of the `origins`."""

    origins: Sequence[Origin]
    cells: Cells

    @classmethod
    def of_updates(cls, updates: Iterable[Update]) -> Self:
        with_values = [update for update in updates if update.values]
        origins = [update.origin for update in with_values]
        return cls(origins, Cells.of_rows([update.values for update in with_values]))

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        origins = [origin for part in parts for origin in part.origins]
        return cls(origins, Cells.stacked([part.cells for part in parts]))

    def __len__(self) -> int:
        return len(self.cells)

    def origin_column(self, field: str) -> ObjectArray:
        """One field of each entry's `Origin`."""
        by_row = np.array([getattr(origin, field) for origin in self.origins], dtype=object)
        return by_row[self.cells.row]

    def starts_with(self, other: Self) -> bool:
        """Whether the first entries have the units, variables and values of all the other's."""
        if len(other) > len(self):
            return False
        first = slice(len(other))
        return (
            np.array_equal(self.origin_column("unit")[first], other.origin_column("unit"))
            and np.array_equal(self.cells.variable_names()[first], other.cells.variable_names())
            and np.array_equal(self.cells.value[first], other.cells.value)
        )


NO_ENTRIES = Entries.of_updates([])


def timestamp() -> str:
    """The present time, as entries and steps hold it."""
    return datetime.now(UTC).isoformat(timespec="seconds")
