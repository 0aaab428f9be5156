"""Finding the rows of totals and subtotals in a list of units.

Drawn as a village, such a row would count its villages twice. But "Total" may also be the name of
a place, or a class of damage. So neither a word nor a sum alone makes a row a total.
"""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import InputError
from spatialsample.messages.phrases import some
from spatialsample.tables.columns import match_column
from spatialsample.tables.keys import fold

#: In English, French, Spanish, Portuguese, Italian, German, Indonesian, Russian, Arabic,
#: Hindi and Chinese. Some are written as escapes, since their letters look like Latin ones.
_TOTAL_WORDS = (
    "(?:grand |sub[- ]?|sous[- ])?total(?:s|e|es)?|totaux|gesamt|summe|jumlah"
    "|\u0438\u0442\u043e\u0433\u043e|\u0432\u0441\u0435\u0433\u043e"
    "|\u0627\u0644\u0645\u062c\u0645\u0648\u0639|कुल|योग|合计|小计|总计"
)
#: Such a word at the start or end of a label in lower case, with what joins it to the rest.
_TOTAL_LABEL = (
    rf"^(?:{_TOTAL_WORDS})(?:$|[ :(-]+(?:(?:for|of|de|du) )?)|[ :(-]+(?:{_TOTAL_WORDS})[):]?$"
)
#: How far a printed sum may be from that of the printed figures, which were rounded.
_ROUNDING = 1e-3


def refuse_totals(
    table: pd.DataFrame, row_numbers: Sequence[int], source: str, id: str | None
) -> None:
    """Refuse a list with rows of totals. `row_numbers` are those that the user sees."""
    positions = np.flatnonzero(_UnitList(table, id).totals()).tolist()
    if not positions:
        return
    rows = some((row_numbers[position] for position in positions), 20)
    if len(positions) == 1:
        raise InputError(
            f"Row {rows} of {source} is a total, not a unit. Remove it. If it is a unit after all, "
            "give it a name of its own."
        )
    raise InputError(
        f"Rows {rows} of {source} are totals, not units. Remove them. If one is a unit after all, "
        "give it a name of its own."
    )


class _UnitList:
    """A list's columns of text and of amounts, and the evidence that they give of totals."""

    def __init__(self, table: pd.DataFrame, id: str | None) -> None:
        self._size = len(table)
        self._texts: list[pd.Series[str]] = []
        self._amounts: list[FloatArray] = []
        self._has_place = np.zeros(self._size, dtype=bool)
        id_column = match_column(id, map(str, table.columns)) if id else None
        for heading, values in table.items():
            if values.dtype.name == "geometry":
                self._has_place = values.notna().to_numpy()
            elif values.dtype.kind in "iuf":
                numbers = values.to_numpy(dtype=float, na_value=np.nan)
                if heading != id_column and not _is_serial(numbers):
                    self._amounts.append(numbers)
            elif values.dtype.kind == "O":
                self._texts.append(values.astype("string").reset_index(drop=True))

    def totals(self) -> BoolArray:
        """Which rows are totals."""
        is_total = np.zeros(self._size, dtype=bool)
        for texts in self._texts:
            is_total |= self._labelled_totals(texts)
            is_total |= self._nameless_totals(texts)
        return is_total

    def _labelled_totals(self, texts: "pd.Series[str]") -> BoolArray:
        """The rows that this column calls a total, where something else bears that out."""
        lower_case = texts.str.strip().str.lower()
        is_labelled = lower_case.str.contains(_TOTAL_LABEL, na=False).to_numpy(dtype=bool)
        if is_labelled.all() or not is_labelled.any():
            return np.zeros(self._size, dtype=bool)

        # Most of these rows add up others. One that does not has a sum that is out of date.
        adds_up = np.zeros(self._size, dtype=bool)
        for amounts in self._amounts:
            is_sum = _sums_of_neighbours(amounts, is_labelled)
            if 2 * is_sum.sum() > is_labelled.sum():
                adds_up |= is_sum

        # The word alone is no name, unless the column is one of classes.
        word_is_enough = _are_names(texts[~is_labelled])
        groups = self._labels_in(~is_labelled)
        is_plain = np.zeros(self._size, dtype=bool)
        for position in np.flatnonzero(is_labelled):
            rest = fold(re.sub(_TOTAL_LABEL, "", lower_case.iloc[position])).strip("():")
            is_plain[position] = rest in groups if rest else word_is_enough

        # "Total Kisumu" may be a filling station. A row with a place of its own needs a sum, unless
        # it is the last and has the word alone.
        is_total_by_words = (is_plain | self._without_a_name(is_labelled)) & ~self._has_place
        is_only_the_last = is_labelled[-1] and is_labelled.sum() == 1
        if is_only_the_last and not re.sub(_TOTAL_LABEL, "", lower_case.iloc[-1]):
            is_total_by_words[-1] = True
        return adds_up | is_total_by_words

    def _labels_in(self, rows: BoolArray) -> Collection[str]:
        """The texts of these rows, such as the "north" of "North Total"."""
        labels: set[str] = set()
        for texts in self._texts:
            labels.update(texts[rows].dropna().str.strip().str.lower().unique())
        return labels

    def _without_a_name(self, rows: BoolArray) -> BoolArray:
        """Those of these rows that are blank in a column in which every other row has a name."""
        is_nameless = np.zeros(self._size, dtype=bool)
        for texts in self._texts:
            if _are_names(texts[~rows]):
                is_nameless |= rows & texts.isna().to_numpy()
        return is_nameless

    def _nameless_totals(self, texts: "pd.Series[str]") -> BoolArray:
        """The rows that are blank in this column of names, and in which every number is a sum."""
        is_blank = texts.isna().to_numpy()
        is_total = np.zeros(self._size, dtype=bool)
        is_mostly_filled = 2 * is_blank.sum() < self._size
        if not (is_blank.any() and is_mostly_filled and _are_names(texts[~is_blank])):
            return is_total
        has_other_number = np.zeros(self._size, dtype=bool)
        for amounts in self._amounts:
            is_sum = _sums_of_neighbours(amounts, is_blank)
            is_total |= is_sum
            has_other_number |= ~is_sum & (np.nan_to_num(amounts) != 0)
        is_total &= ~has_other_number
        # Among many blanks, one may be a sum by chance.
        if 2 * is_total.sum() <= is_blank.sum():
            return np.zeros(self._size, dtype=bool)
        return is_total


def _is_serial(numbers: FloatArray) -> bool:
    """Whether the numbers only count the rows, so that 3 is no sum of 1 and 2."""
    return bool((np.diff(numbers) == 1).all())


def _are_names(texts: "pd.Series[str]") -> bool:
    """Whether every row has a text, and most have one that no other has."""
    return not texts.hasnans and 2 * (~texts.duplicated(keep=False)).sum() > len(texts)


def _sums_of_neighbours(amounts: FloatArray, is_suspect: BoolArray) -> BoolArray:
    """Which suspect rows hold the sum of the run of other rows above or below them, or of all.

    A sum has at least two terms. That of a group of one row counts only beside such sums.
    """
    terms = np.where(is_suspect, 0, np.nan_to_num(amounts))
    # The suspects cut the list into runs. Suspect number i has run i above, and i + 1 below.
    run_of_row = np.cumsum(is_suspect)
    run_sums = np.bincount(run_of_row, weights=terms)
    run_terms = np.bincount(run_of_row, weights=terms != 0)
    values = amounts[is_suspect]
    tolerance = np.where(values % 1 == 0, 1e-9, _ROUNDING)

    is_sum = np.zeros(len(values), dtype=bool)
    for runs in (slice(None, -1), slice(1, None)):
        agrees = np.isclose(values, run_sums[runs], rtol=tolerance) & (run_terms[runs] > 0)
        if (agrees & (run_terms[runs] > 1)).any():
            is_sum |= agrees
    if run_terms.sum() > 1:
        is_sum |= np.isclose(values, terms.sum(), rtol=tolerance)

    by_row = np.zeros(len(amounts), dtype=bool)
    by_row[is_suspect] = is_sum
    return by_row
