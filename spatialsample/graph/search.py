"""What every way of finding neighbours offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from spatialsample._arrays import IntArray

_CHUNK = 5000


class Search(ABC):
    def __init__(self, size: int) -> None:
        self.size = size

    @abstractmethod
    def around(self, rows: IntArray) -> tuple[IntArray, IntArray]:
        """Every pair (position among these rows, row of a neighbour)."""

    def pairs(self) -> Iterable[tuple[IntArray, IntArray]]:
        """Every pair of neighbours once, in batches."""
        for start in range(0, self.size, _CHUNK):
            asked, found = self.around(np.arange(start, min(start + _CHUNK, self.size)))
            first = asked + start < found
            yield asked[first] + start, found[first]
