"""What every way of finding neighbours offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, IntArray

#: How many rows are searched at once for the whole graph.
_ROWS_AT_ONCE = 5000


class Matches(NamedTuple):
    """What a search around some rows found, as two arrays with an entry for each match."""

    #: Which row the match is for, as a position among the rows that were searched around.
    query: IntArray
    #: The row that was found near it.
    row: IntArray

    def where(self, keep: BoolArray) -> "Matches":
        """Only the matches for which `keep` is true."""
        return Matches(self.query[keep], self.row[keep])


class RowPairs(NamedTuple):
    """Pairs of rows of the frame, as two arrays with an entry for each pair."""

    first: IntArray
    second: IntArray

    def where(self, keep: BoolArray) -> "RowPairs":
        """Only the pairs for which `keep` is true."""
        return RowPairs(self.first[keep], self.second[keep])


class Search(ABC):
    """A way to find neighbours among `size` units. No unit is its own neighbour."""

    def __init__(self, size: int) -> None:
        self.size = size

    @abstractmethod
    def around(self, rows: IntArray) -> Matches:
        """Find the neighbours of these rows, in any order."""

    def pairs(self) -> Iterable[RowPairs]:
        """Find every pair of neighbours once, in batches. A subclass may have a quicker way."""
        for start in range(0, self.size, _ROWS_AT_ONCE):
            rows = np.arange(start, min(start + _ROWS_AT_ONCE, self.size))
            matches = self.around(rows)
            pairs = RowPairs(rows[matches.query], matches.row)
            # Each pair is found from both of its ends.
            yield pairs.where(pairs.first < pairs.second)
