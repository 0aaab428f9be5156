"""Allocation: how many units to draw in each stratum."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.stratified import StratifiedDesign
from spatialsample.errors import DesignError, InputError
from spatialsample.estimation.planning.apportion import apportion
from spatialsample.frame.limits import MOST_SELECTED
from spatialsample.frame.population import Population
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.survey.added import WHOLE_FRAME, Room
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
_COUNT_HEADINGS = ("n", "psus", "clusters", "sample", "sample size", "sample_size", "allocation")


def allocate(
    design: StratifiedDesign,
    draws: Any,
    strata: Mapping[Code | None, IntArray],
    values: Callable[[str], FloatArray],
    extents: FloatArray | None = None,
    most: IntArray | None = None,
) -> dict[Code | None, int]:
    """The number that the design draws in each stratum.

    `draws` is one count, pairs of a stratum and its count, or the path of a table of such pairs.
    `strata` has the rows of each stratum, and `values` reads a column of those rows by its name.

    A design that draws points gives `extents`, the area or length of each row. A stratum then
    holds any number of points, and its size is its extent. A design that draws clusters gives the
    `most` that each stratum is sure to hold.
    """
    if not isinstance(draws, int):
        return _match_to_strata(_listed_counts(draws, design.strata), strata)
    if design.allocation == "fixed":
        return dict.fromkeys(strata, draws)

    stratum_rows = list(strata.values())
    capacity = _capacities(draws, stratum_rows, most, holds_points=extents is not None)
    shares = _shares(design, stratum_rows, values, extents)

    # Every stratum gets enough for a variance, if the total runs to that.
    minimum = np.minimum(capacity, _ENOUGH_FOR_A_VARIANCE)
    if minimum.sum() > draws:
        minimum = np.minimum(capacity, 1)
    counts = apportion(draws, shares, minimum, capacity)
    return dict(zip(strata, counts.tolist(), strict=True))


def allocate_more(
    design: StratifiedDesign,
    more: Any,
    room: Mapping[Code | None, Room],
    strata: Mapping[Code | None, IntArray],
    values: Callable[[str], FloatArray],
    extents: FloatArray | None = None,
) -> dict[Code | None, int]:
    """The number to add in each stratum that gets any. The arguments are as for `allocate`.

    A list may leave strata out. A total is shared so that the whole sample comes as near to the
    design's allocation as it can.
    """
    keyword = option(design.traits.count_parameter or "n")
    if not isinstance(more, int):
        counts = _match_to_strata(_listed_counts(more, design.strata, least=0), strata, others=0)
    elif design.allocation == "fixed" or more == 0:
        counts = dict.fromkeys(strata, more)
    else:
        planned = np.array([room[stratum].planned for stratum in strata])
        left = np.array([max(room[stratum].most - room[stratum].planned, 0) for stratum in strata])
        if more > left.sum():
            raise DesignError(
                f"{keyword} asks for {more:,} more, but there is room for {left.sum():,.0f}. "
                "Lower it."
            )
        capacity = planned + np.minimum(left, more).astype(np.int64)
        shares = _shares(design, list(strata.values()), values, extents)
        totals = apportion(planned.sum() + more, shares, planned, capacity)
        counts = dict(zip(strata, (totals - planned).tolist(), strict=True))

    if not any(counts.values()):
        raise InputError(f"{keyword} asks for none. Give a count above 0.")
    if sum(counts.values()) > MOST_SELECTED:
        raise DesignError(f"{keyword} asks for more than the limit, {MOST_SELECTED:,}. Lower it.")
    _refuse_lack_of_room(counts, room, keyword)
    return {stratum: number for stratum, number in counts.items() if number}


def _refuse_lack_of_room(more: Counts, room: Mapping[Code | None, Room], keyword: str) -> None:
    too_full = []
    for stratum, number in more.items():
        left = max(room[stratum].most - room[stratum].planned, 0)
        if number > left:
            too_full.append(f"{stratum_phrase(stratum)} has room for {left:,.0f}")
    if not too_full:
        return
    remedy = "Lower it." if None in room else "Lower it, or give a count for each stratum."
    raise DesignError(f"{keyword} asks for more than is left: {some(too_full)}. {remedy}")


def _listed_counts(counts: Any, strata_column: str | None, least: int = 1) -> dict[str, int]:
    """The counts by stratum that a user gave: as pairs, or as the path of a table."""
    if isinstance(counts, str):
        return _read_counts(Path(counts), strata_column, least)
    return dict(counts)


def by_class_code(
    counts: Any, population: Population, strata_column: str | None, least: int
) -> Any:
    """In a list of counts, a raster's class may go by its name. Put its code there."""
    if isinstance(counts, int):
        return counts
    code_of_name = {name: code for code, name in population.class_names.items()}
    listed = _listed_counts(counts, strata_column, least)
    return tuple((str(code_of_name.get(name, name)), n) for name, n in listed.items())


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


def _capacities(
    total: int, stratum_rows: list[IntArray], given: IntArray | None, *, holds_points: bool
) -> IntArray:
    """The most that each stratum can take. Refuse a total that cannot be shared among them."""
    strata = len(stratum_rows)
    if given is not None:
        capacity = given
    elif holds_points:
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
    listed: Mapping[str, int], strata: Iterable[Code | None], others: int | None = None
) -> dict[Code | None, int]:
    """Match the counts that a user listed to the frame's strata, forgiving case and spacing.

    `others` is the count of a stratum that is not listed. With None, every one must be.
    """
    stratum_by_name = {WHOLE_FRAME if name is None else key(name): name for name in strata}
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
    if others is not None:
        counts |= dict.fromkeys(missing, others)
    elif missing:
        raise InputError(f"No count is given for stratum {some(missing)}. List every stratum.")
    return {stratum: counts[name] for name, stratum in stratum_by_name.items()}


def _read_counts(path: Path, strata_column: str | None, least: int) -> dict[str, int]:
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
            number = table.notation.number(cell)
        except AmbiguousNumberError as error:
            raise InputError(f"In row {row} of {path.name}, {error}") from error
        if number is None:
            number = np.nan
        is_a_count = least <= number < np.inf and number % 1 == 0
        if name is None or key(name) in counts or not is_a_count:
            wanted = "a whole number above zero" if least else "a whole number"
            shown = ", ".join("blank" if one is None else str(one) for one in (name, cell))
            raise InputError(
                f"Row {row} of {path.name} ({shown}) is not a new stratum with its count. "
                f"Give each stratum one row: its name, then {wanted}."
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
