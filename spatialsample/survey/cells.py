"""Many recorded values, held as arrays and not as an object each.

A household survey has millions of answers, and most units skip some questions. So a table of
answers is kept in long form: three arrays, with an element for each value that is there.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spatialsample._arrays import IntArray
from spatialsample.messages.phrases import unique
from spatialsample.tables.cells import Cell

ObjectArray = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Cells:
    """The values of some rows, row after row.

    >>> cells = Cells.of_rows([{"cattle": 12, "crop": "rice"}, {}, {"crop": "maize"}])
    >>> cells.row.tolist(), cells.variable.tolist(), cells.names
    ([0, 0, 2], [0, 1, 1], ('cattle', 'crop'))
    >>> cells.rows()
    [{'cattle': 12, 'crop': 'rice'}, {}, {'crop': 'maize'}]
    """

    #: For each value: the number of its row, and the position of its variable in `names`.
    row: IntArray
    variable: IntArray
    #: Python's own numbers and texts, or None.
    value: ObjectArray
    #: The variables, in the order in which they first appear.
    names: tuple[str, ...]
    row_count: int

    @classmethod
    def of_rows(cls, rows: Sequence[Mapping[str, Cell]]) -> Self:
        lengths = np.fromiter(map(len, rows), dtype=np.int64)
        variables = np.fromiter(chain.from_iterable(rows), dtype=object)
        values = np.fromiter(chain.from_iterable(row.values() for row in rows), dtype=object)
        codes, names = pd.factorize(variables)
        row_numbers = np.repeat(np.arange(len(rows)), lengths)
        return cls(row_numbers, codes.astype(np.int64), values, tuple(names), len(rows))

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        """The rows of each part, one part after another."""
        if not parts:
            return cls.of_rows([])
        names = unique(name for part in parts for name in part.names)
        code_of = {name: code for code, name in enumerate(names)}
        rows = []
        variables = []
        row_count = 0
        for part in parts:
            new_codes = np.array([code_of[name] for name in part.names], dtype=np.int64)
            variables.append(new_codes[part.variable])
            rows.append(part.row + row_count)
            row_count += part.row_count
        values = np.concatenate([part.value for part in parts])
        return cls(np.concatenate(rows), np.concatenate(variables), values, names, row_count)

    def __len__(self) -> int:
        return len(self.value)

    def variable_names(self) -> ObjectArray:
        """The name of each value's variable."""
        return np.array(self.names, dtype=object)[self.variable]

    def rows(self) -> list[dict[str, Cell]]:
        """Each row's values, by variable."""
        names = self.variable_names().tolist()
        values = self.value.tolist()
        starts = np.searchsorted(self.row, np.arange(self.row_count + 1)).tolist()
        return [
            dict(zip(names[start:end], values[start:end], strict=True))
            for start, end in pairwise(starts)
        ]
