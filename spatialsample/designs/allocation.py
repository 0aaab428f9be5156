"""How many to draw in each stratum."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.stratified import StratifiedDesign
from spatialsample.errors import DesignError, InputError
from spatialsample.estimation.planning.apportion import apportion
from spatialsample.messages.phrases import count, some
from spatialsample.tables.codes import Code
from spatialsample.tables.columns import fold
from spatialsample.tables.keys import as_it_looks, key
from spatialsample.tables.table import read_table

Counts = Mapping[Code | None, int]


def allocate(
    design: StratifiedDesign,
    draws: Any,
    strata: Mapping[Code | None, IntArray],
    values: Callable[[str], FloatArray],
    extents: FloatArray | None = None,
) -> dict[Code | None, int]:
    """The count that the design asks for in each stratum. `values` reads a column of the units.

    With their `extents`, the strata hold any number of points, and their size is their extent.
    """
    if not isinstance(draws, int):
        return _listed(
            _read(Path(draws), design) if isinstance(draws, str) else dict(draws), strata
        )
    if design.allocation == "fixed":
        return dict.fromkeys(strata, draws)
    held = np.array([len(own) if extents is None else max(draws, 2) for own in strata.values()])
    if not len(held) <= draws <= held.sum():
        most = f" that hold {held.sum():,} in all. Ask for {len(held):,} to {held.sum():,}."
        raise DesignError(
            f"{draws:,} cannot be shared among {count(len(held), 'stratum', 'strata')}"
            + (most if extents is None else f". Ask for at least {len(held):,}.")
        )
    weights = (
        held.astype(float)
        if extents is None
        else np.array([extents[own].sum() for own in strata.values()])
    )
    if design.allocation_by:
        column = values(design.allocation_by)
        if design.allocation != "neyman":
            weights = np.array([column[own].sum() for own in strata.values()])
        elif extents is None:
            weights *= [column[own].std(ddof=int(len(own) > 1)) for own in strata.values()]
        else:
            weights *= [
                np.cov(column[own], aweights=extents[own], ddof=0) ** 0.5 for own in strata.values()
            ]
    # Two in a stratum give it a variance, where the total runs to that.
    least = np.minimum(held, 2 if np.minimum(held, 2).sum() <= draws else 1)
    return dict(zip(strata, apportion(draws, weights, least, held).tolist(), strict=True))


def place(stratum: Code | None) -> str:
    """A stratum, as messages name it."""
    return "the frame" if stratum is None else f"stratum {stratum}"


def refuse_excess(asked: Counts, held: Counts, noun: str, option: str) -> None:
    """Refuse to draw more than there is."""
    places = [
        f"{place(stratum)} has {count(held[stratum], noun)}"
        for stratum in asked
        if asked[stratum] > held[stratum]
    ]
    if places:
        merge = "" if None in held else ", or merge small strata"
        raise DesignError(f"{option} asks for more than there is: {some(places)}. Lower it{merge}.")


def _listed(table: Mapping[str, int], strata: Mapping[Code | None, Any]) -> dict[Code | None, int]:
    names = {key(stratum): stratum for stratum in strata}
    alike = {as_it_looks(name): name for name in names}
    table = {n if n in names else alike.get(as_it_looks(n), n): k for n, k in table.items()}
    if unknown := [name for name in table if name not in names]:
        raise InputError(f"There is no stratum {some(unknown)}. Choose among: {some(names, 30)}.")
    if missing := [name for name in names if name not in table]:
        raise InputError(f"No count is given for stratum {some(missing)}. List every stratum.")
    return {stratum: table[name] for name, stratum in names.items()}


def _read(path: Path, design: StratifiedDesign) -> dict[str, int]:
    """The strata are under their column's name or else first, and their counts in the next."""
    headings = [design.strata or "", "stratum"]
    table = read_table(path, headings)
    columns = sorted(table.columns, key=lambda name: fold(name) not in map(fold, headings))
    names, cells, *_ = *map(table.columns.__getitem__, columns), [None] * len(table.row_numbers)
    counts: dict[str, int] = {}
    for row, name, cell in zip(table.row_numbers, names, cells, strict=True):
        number = pd.to_numeric(cell or 0, errors="coerce")
        if name is None or key(name) in counts or not (1 <= number < np.inf and number % 1 == 0):
            raise InputError(
                f"Row {row} of {path.name} ({name}, {cell}) is not a new stratum with its count. "
                "Give each stratum "
                "one row: its name, then a whole number above zero."
            )
        counts[key(name)] = int(number)
    return counts
