"""The lattice of cells into which the dimensions sort a frame."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spatialsample._arrays import KEY_BITS, FloatArray, IntArray, stable_order
from spatialsample.designs.sizes import numbers
from spatialsample.errors import InputError
from spatialsample.frame.ground import centre, unwrapped
from spatialsample.frame.limits import MOST_UNITS
from spatialsample.frame.population import Population
from spatialsample.tables.codes import group_rows
from spatialsample.tables.columns import fold, match_column

_AXES = {"east": 0, "x": 0, "north": 1, "y": 1}


@dataclass(frozen=True, eq=False)
class Dimension:
    name: str
    #: Each unit's label, from 1 to `size`.
    labels: IntArray
    size: int
    #: Whether the frame gave the labels; and for bands of the map, 0 (east) or 1 (north).
    given: bool
    axis: int | None = None


def lattice(population: Population, dims: Sequence[str]) -> list[Dimension]:
    """Classes and bands hold equal counts, and are cut inside the cells of earlier dimensions."""
    if ("lattice", *dims) not in population.cache:
        made: list[Dimension] = []
        cell = np.zeros(len(population), dtype=np.int64)
        for text in dims:
            made.append(_dimension(population, text, cell))
            cell = cell * made[-1].size + made[-1].labels - 1
            if (cells := math.prod(each.size for each in made)) > 5 * MOST_UNITS:
                raise InputError(
                    f"--dims makes {cells:,} cells. Cut a numeric column into classes, "
                    "as in area:5."
                )
        population.cache["lattice", *dims] = made
    return list(population.cache["lattice", *dims])


def map_sites(population: Population) -> FloatArray:
    """The sites in the frame's CRS, with no jump at the antimeridian."""
    population.need_places("A dimension of the map")
    if not population.crs.is_geographic:
        return population.sites
    return unwrapped(population.sites, centre(population.lonlat)[0])


def _dimension(population: Population, text: str, cell: IntArray) -> Dimension:
    cut = (
        None
        if match_column(text, population.columns)
        else re.fullmatch(r"(.+?) *: *([1-9]\d{0,6})", text)
    )
    name = cut[1] if cut else text
    axis = None if match_column(name, population.columns) else _AXES.get(fold(name))
    if cut:
        values = numbers(population, name) if axis is None else map_sites(population)[:, axis]
        return Dimension(name, _classes(values, cell, int(cut[2])), int(cut[2]), False, axis)
    if axis is not None:
        raise InputError(f"Say how many bands to cut the map into, as in --dims {name}:10.")
    values_of = population.codes(name, "dims")
    if values_of.dtype.kind in "iuf":
        labels = np.unique(values_of.to_numpy(), return_inverse=True)[1] + 1
    else:
        labels = np.empty(len(population), dtype=np.int64)
        for label, rows in enumerate(group_rows(values_of).values(), 1):
            labels[rows] = label
    return Dimension(name, labels, int(labels.max()), True)


def _classes(values: FloatArray, cell: IntArray, classes: int) -> IntArray:
    """Values that differ by a few trillionths of their range are tied, and go by id."""
    steps = (values - values.min()) * (2 ** (KEY_BITS - 1) / (np.ptp(values) or 1))
    order, held = stable_order(steps.astype(np.int64)), np.bincount(cell)
    # Arrays that are read or written out of order are narrow, so that they fit in the cache.
    if len(held) > 1:
        order = order[stable_order(cell.astype(np.min_scalar_type(len(held)))[order])]
    rank = np.arange(len(values)) - np.repeat(held.cumsum() - held, held)
    labels = np.empty(len(values), dtype=np.min_scalar_type(classes))
    labels[order] = (2 * rank + 1) * classes // (2 * np.repeat(held, held)) + 1
    return labels.astype(np.int64)
