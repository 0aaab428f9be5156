"""Allocation: how many units to draw in each stratum."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.stratified import StratifiedDesign
from spatialsample.errors import DesignError, InputError
from spatialsample.estimation.planning.apportion import apportion
from spatialsample.messages.phrases import count, some
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import Code
from spatialsample.tables.columns import match_column
from spatialsample.tables.keys import as_it_looks, fold, key
from spatialsample.tables.matching import Lookup, Match
from spatialsample.tables.notation import AmbiguousNumberError, is_number
from spatialsample.tables.table import Table, read_table

#: A number for each stratum. With no strata, the whole frame is the stratum None.
Counts = Mapping[Code | None, int]

#: The fewest units that give a stratum a variance.
_ENOUGH_FOR_A_VARIANCE = 2
#: Of several columns of numbers, one with such a heading has the counts.
_COUNT_HEADINGS = ("n", "psus", "sample", "sample size", "sample_size", "allocation")


def allocate(
    design: StratifiedDesign,
    draws: Any,
    strata: Mapping[Code | None, IntArray],
    values: Callable[[str], FloatArray],
    extents: FloatArray | None = None,
) -> dict[Code | None, int]:
    """The number that the design draws in each stratum.

    `draws` is one count, pairs of a stratum and its count, or the path of a table of such pairs.
    `strata` has the rows of each stratum, and `values` reads a column of those rows by its name.

    A design that draws points gives `extents`, the area or length of each row. A stratum then
    holds any number of points, and its size is its extent.
    """
    if isinstance(draws, str):
        return _match_to_strata(_read_counts(Path(draws), design.strata), strata)
    if not isinstance(draws, int):
        return _match_to_strata(dict(draws), strata)
    if design.allocation == "fixed":
        return dict.fromkeys(strata, draws)

    stratum_rows = list(strata.values())
    capacity = _capacities(draws, stratum_rows, holds_points=extents is not None)
    shares = _shares(design, stratum_rows, values, extents)

    # Every stratum gets enough for a variance, if the total runs to that.
    minimum = np.minimum(capacity, _ENOUGH_FOR_A_VARIANCE)
    if minimum.sum() > draws:
        minimum = np.minimum(capacity, 1)
    counts = apportion(draws, shares, minimum, capacity)
    return dict(zip(strata, counts.tolist(), strict=True))


def stratum_phrase(stratum: Code | None) -> str:
    """A stratum, as messages name it."""
    return "the frame" if stratum is None else f"stratum {stratum}"


def refuse_excess(draws: Counts, available: Counts, noun: str, culprit: str) -> None:
    """Refuse to draw more from a stratum than it has. `culprit` names the option to lower."""
    too_small = [
        f"{stratum_phrase(stratum)} has {count(available[stratum], noun)}"
        for stratum in draws
        if draws[stratum] > available[stratum]
    ]
    if not too_small:
        return
    is_stratified = None not in available
    remedy = "Lower it, or merge small strata." if is_stratified else "Lower it."
    raise DesignError(f"{culprit} asks for more than there is: {some(too_small)}. {remedy}")


def _capacities(total: int, stratum_rows: list[IntArray], *, holds_points: bool) -> IntArray:
    """The most that each stratum can take. Refuse a total that cannot be shared among them."""
    strata = len(stratum_rows)
    if holds_points:
        capacity = np.full(strata, max(total, _ENOUGH_FOR_A_VARIANCE))
    else:
        capacity = np.array([len(rows) for rows in stratum_rows])
    most = capacity.sum()
    if strata <= total <= most:
        return capacity

    fault = f"{total:,} cannot be shared among {count(strata, 'stratum', 'strata')}"
    if holds_points:
        raise DesignError(f"{fault}. Ask for at least {strata:,}.")
    raise DesignError(f"{fault} that hold {most:,} in all. Ask for {strata:,} to {most:,}.")


def _shares(
    design: StratifiedDesign,
    stratum_rows: list[IntArray],
    values: Callable[[str], FloatArray],
    extents: FloatArray | None,
) -> FloatArray:
    """For each stratum, the number to which its sample should be in proportion.

    Proportional allocation takes the stratum's size, or its sum of a column. Neyman's (1934)
    takes its size times the column's standard deviation.
    """
    if extents is None:
        stratum_sizes = np.array([len(rows) for rows in stratum_rows], dtype=float)
    else:
        stratum_sizes = np.array([extents[rows].sum() for rows in stratum_rows])
    if not design.allocation_by:
        return stratum_sizes

    column = values(design.allocation_by)
    if design.allocation != "neyman":
        return np.array([column[rows].sum() for rows in stratum_rows])
    deviations = [_standard_deviation(column, rows, extents) for rows in stratum_rows]
    return np.asarray(stratum_sizes * deviations, dtype=float)


def _standard_deviation(column: FloatArray, rows: IntArray, extents: FloatArray | None) -> float:
    """The standard deviation of a column in some rows, weighted by their extents if given."""
    if extents is not None:
        return float(np.cov(column[rows], aweights=extents[rows], ddof=0) ** 0.5)
    if len(rows) == 1:
        return 0.0
    return float(column[rows].std(ddof=1))


def _match_to_strata(
    listed: Mapping[str, int], strata: Iterable[Code | None]
) -> dict[Code | None, int]:
    """Match the counts that a user listed to the frame's strata, forgiving case and spacing."""
    stratum_by_name = {key(stratum): stratum for stratum in strata}
    frame_spellings = Lookup(((name, name) for name in stratum_by_name), as_it_looks)
    counts = {}
    for listed_name, number in listed.items():
        name = frame_spellings.match(listed_name).one or listed_name
        if name in counts:
            raise InputError(f"Stratum {name} is listed twice, in two spellings. Keep one.")
        counts[name] = number

    unknown = [name for name in counts if name not in stratum_by_name]
    if unknown:
        raise InputError(
            f"There is no stratum {some(unknown)}. Choose among: {some(stratum_by_name, 30)}."
        )
    missing = [name for name in stratum_by_name if name not in counts]
    if missing:
        raise InputError(f"No count is given for stratum {some(missing)}. List every stratum.")
    return {stratum: counts[name] for name, stratum in stratum_by_name.items()}


def _read_counts(path: Path, strata_column: str | None) -> dict[str, int]:
    """Read a table of strata and their counts.

    The strata are in the column that is named like the frame's, or "stratum", or else in the
    first. The counts are in the other column that has numbers.
    """
    stratum_headings = [strata_column or "stratum", "stratum"]
    table = read_table(path, stratum_headings)
    named = [match_column(heading, table.columns) for heading in stratum_headings]
    stratum_heading = next(filter(None, [*named, *table.columns]))
    names = table.columns[stratum_heading]
    cells = _count_cells(table, stratum_heading)

    counts: dict[str, int] = {}
    for row, name, cell in zip(table.row_numbers, names, cells, strict=True):
        try:
            number = table.notation.number(cell) or 0
        except AmbiguousNumberError as error:
            raise InputError(f"In row {row} of {path.name}, {error}") from error
        is_a_count = 1 <= number < np.inf and number % 1 == 0
        if name is None or key(name) in counts or not is_a_count:
            shown = ", ".join("blank" if one is None else str(one) for one in (name, cell))
            raise InputError(
                f"Row {row} of {path.name} ({shown}) is not a new stratum with its count. "
                "Give each stratum one row: its name, then a whole number above zero."
            )
        counts[key(name)] = int(number)
    return counts


def _count_cells(table: Table, stratum_heading: str) -> list[Cell]:
    """The cells of the column of counts, or blanks if there is none."""
    match = Match.among(table.columns, lambda heading: heading != stratum_heading)
    match = match.settled_by(lambda heading: any(map(is_number, table.columns[heading])))
    match = match.settled_by(lambda heading: fold(heading) in _COUNT_HEADINGS)
    if match.is_several:
        raise InputError(
            f"The counts of {table.source} may be in any of the columns {some(match.fits)}. "
            "Keep only the strata and their counts."
        )
    if match.one is None:
        return [None] * len(table.row_numbers)
    return table.columns[match.one]
