"""Reading a numeric column of the frame, such as the sizes for a draw in proportion to size."""

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import InputError
from spatialsample.frame.population import Population
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some, unique


def numbers(population: Population, column: str, *, least: float = -np.inf) -> FloatArray:
    """Read a column that must have a number for every unit. `least=0` refuses negative ones."""
    cache_key = ("numbers", column)
    if cache_key not in population.cache:
        parsed = pd.to_numeric(population.column(column), errors="coerce")
        population.cache[cache_key] = parsed.to_numpy(dtype=float, na_value=np.nan)
    values: FloatArray = population.cache[cache_key]

    unusable = ~np.isfinite(values)
    if unusable.any():
        raise _refusal(population, column, "blank or not a number", unusable)
    too_low = values < least
    if too_low.any():
        raise _refusal(population, column, "negative", too_low)
    return values


def sizes(population: Population, column: str) -> FloatArray:
    """Read a column that must be above zero for every unit.

    A unit of size zero would never be drawn, which would bias a total.
    """
    values = numbers(population, column, least=0)
    if not values.all():
        raise _refusal(population, column, "zero", values == 0)
    return values


def _refusal(population: Population, column: str, fault: str, is_faulty: BoolArray) -> InputError:
    """The error that names the faulty units, and quotes any text that their cells have."""
    rows = np.flatnonzero(is_faulty).tolist()
    cells = population.column(column).iloc[rows]
    texts = unique(repr(cell) for cell in cells if isinstance(cell, str))
    if texts:
        fault += f" ({some(texts, 3)})"
    ids = [population.ids[row] for row in rows]
    return InputError(
        f"{column} is {fault} for {count(len(rows), 'unit')} of {population.source} "
        f"({some(ids)}). Give each a usable number, or leave them out of the population with "
        f"{option('where')}."
    )
