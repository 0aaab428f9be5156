"""Columns that give units a size."""

import numpy as np
import pandas as pd

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.frame.population import Population
from spatialsample.messages.phrases import count, some


def numbers(population: Population, column: str, *, least: float = -np.inf) -> FloatArray:
    """A column that has a number, no lower than `least`, for every unit."""
    if ("numbers", column) not in population.cache:
        values = pd.to_numeric(population.column(column), errors="coerce")
        population.cache["numbers", column] = values.to_numpy(dtype=float, na_value=np.nan)
    found: FloatArray = population.cache["numbers", column]
    for bad, fault in ((~np.isfinite(found), "blank or not a number"), (found < least, "negative")):
        if bad.any():
            raise _refusal(population, column, fault, np.flatnonzero(bad).tolist())
    return found


def sizes(population: Population, column: str) -> FloatArray:
    """A column that is above zero for every unit, as one that is never drawn would bias a total."""
    found = numbers(population, column, least=0)
    if not found.all():
        raise _refusal(population, column, "zero", np.flatnonzero(found == 0).tolist())
    return found


def _refusal(population: Population, column: str, fault: str, rows: list[int]) -> InputError:
    if words := [
        repr(cell) for cell in population.column(column).iloc[rows] if isinstance(cell, str)
    ]:
        fault += f" ({some(dict.fromkeys(words), 3)})"
    return InputError(
        f"{column} is {fault} for {count(len(rows), 'unit')} of {population.source} "
        f"({some(population.ids[row] for row in rows)}). Give each a usable number, or leave "
        "them out of the population with --where."
    )
