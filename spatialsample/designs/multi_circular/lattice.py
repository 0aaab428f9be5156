"""The lattice of cells into which the dimensions sort a frame."""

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
from spatialsample.messages.options import option
from spatialsample.tables.codes import group_rows
from spatialsample.tables.columns import find_columns, match_column
from spatialsample.tables.keys import fold

#: The names of the map's axes. A column of the same name wins over them.
_AXES = {"east": 0, "x": 0, "north": 1, "y": 1}
#: A dimension that is cut into classes, such as area:5.
_CUT = re.compile(r"(?P<name>.+?) *: *(?P<classes>[1-9]\d{0,6})")
_MOST_CELLS = 5 * MOST_UNITS


@dataclass(frozen=True, eq=False)
class Dimension:
    """One dimension of the lattice: a column's values, classes of a number, or bands of the map."""

    name: str
    #: Each unit's label, from 1 to `size`.
    labels: IntArray
    size: int
    #: Whether the labels are classes or bands, and not a column's own values.
    is_cut: bool
    #: For bands of the map: 0 (east) or 1 (north).
    axis: int | None = None


def separate_dimensions(dims: Sequence[str], population: Population) -> list[str]:
    """One text for each dimension, from texts that may list several with commas between.

    A comma that is part of a column's name stays: "pop, 2011:5,east:4" is two dimensions.
    """
    columns = population.columns
    axes = [axis for axis in _AXES if not match_column(axis, columns)]
    separated = []
    for text in dims:
        if "," not in text or match_column(text, columns):
            separated.append(text)
            continue
        # Find the names without their numbers of classes, and then give each its pieces back.
        pieces = text.split(",")
        bare_pieces = [_without_classes(piece, population) for piece in pieces]
        for name in find_columns(",".join(bare_pieces), [*columns, *axes], population.source):
            length = name.count(",") + 1
            separated.append(",".join(pieces[:length]).strip())
            pieces = pieces[length:]
    return separated


def build_lattice(population: Population, dims: Sequence[str]) -> list[Dimension]:
    """Label the units in each dimension.

    Classes and bands hold equal counts, and are cut inside the cells of earlier dimensions.
    """
    cache_key = ("lattice", *dims)
    if cache_key in population.cache:
        return list(population.cache[cache_key])

    dimensions = []
    cells = 1
    cell_of_unit = np.zeros(len(population), dtype=np.int64)
    for text in dims:
        dimension = _dimension(population, text, cell_of_unit)
        dimensions.append(dimension)
        cell_of_unit = cell_of_unit * dimension.size + dimension.labels - 1
        cells *= dimension.size
        if cells > _MOST_CELLS:
            raise InputError(
                f"{option('dims')} makes {cells:,} cells. Cut a numeric column into classes, "
                "as in area:5."
            )
    population.cache[cache_key] = dimensions
    return list(dimensions)


def map_sites(population: Population) -> FloatArray:
    """The units' sites in the frame's CRS, with no jump at the antimeridian."""
    population.need_places("A dimension of the map")
    if not population.crs.is_geographic:
        return population.sites
    central_longitude, _ = centre(population.lonlat)
    return unwrapped(population.sites, central_longitude)


def _match_cut(text: str, population: Population) -> re.Match[str] | None:
    """Read a text as a name and a number of classes, unless a column has just that name."""
    if match_column(text, population.columns):
        return None
    return _CUT.fullmatch(text)


def _without_classes(text: str, population: Population) -> str:
    """The text without an ending such as :5."""
    cut = _match_cut(text.rstrip(), population)
    return cut["name"] if cut else text


def _dimension(population: Population, text: str, cell_of_unit: IntArray) -> Dimension:
    """The dimension that a text names. `cell_of_unit` is from the dimensions before it."""
    cut = _match_cut(text, population)
    name = cut["name"] if cut else text
    is_a_column = match_column(name, population.columns)
    axis = None if is_a_column else _AXES.get(fold(name))

    if cut:
        classes = int(cut["classes"])
        values = numbers(population, name) if axis is None else map_sites(population)[:, axis]
        labels = _cut_into_classes(values, cell_of_unit, classes)
        return Dimension(name, labels, classes, is_cut=True, axis=axis)
    if axis is not None:
        example = option("dims", f"{name}:10")
        raise InputError(f"Say how many bands to cut the map into, as in {example}.")
    labels = _number_the_values(population, name)
    return Dimension(name, labels, int(labels.max()), is_cut=False)


def _number_the_values(population: Population, column: str) -> IntArray:
    """Label each unit by the place of its value among the column's distinct values, from 1."""
    codes = population.codes(column, "dims")
    is_numeric = codes.dtype.kind in "iuf"
    if is_numeric:
        _, places = np.unique(codes.to_numpy(), return_inverse=True)
        return places + 1
    labels = np.empty(len(population), dtype=np.int64)
    for label, rows in enumerate(group_rows(codes).values(), start=1):
        labels[rows] = label
    return labels


def _cut_into_classes(values: FloatArray, cell_of_unit: IntArray, classes: int) -> IntArray:
    """Cut the units of each cell, by their values, into classes of equal counts labelled from 1.

    Values that differ by a few trillionths of their range are tied, and go by id. Arrays that are
    read or written out of order have narrow types, so that they fit in the cache.
    """
    # Sort by value, as whole numbers, which is quicker.
    scale = 2 ** (KEY_BITS - 1) / (np.ptp(values) or 1)
    sort_keys = (values - values.min()) * scale
    order = stable_order(sort_keys.astype(np.int64))

    # Then by cell, which keeps the order of the values inside each.
    cell_sizes = np.bincount(cell_of_unit)
    if len(cell_sizes) > 1:
        narrow_cells = cell_of_unit.astype(np.min_scalar_type(len(cell_sizes)))
        order = order[stable_order(narrow_cells[order])]

    cell_starts = cell_sizes.cumsum() - cell_sizes
    rank_in_cell = np.arange(len(values)) - np.repeat(cell_starts, cell_sizes)
    size_of_cell = np.repeat(cell_sizes, cell_sizes)
    # A unit is in the class in which (rank + ½) ÷ size falls. Doubling keeps the numbers whole.
    labels = np.empty(len(values), dtype=np.min_scalar_type(classes))
    labels[order] = (2 * rank_in_cell + 1) * classes // (2 * size_of_cell) + 1
    return labels.astype(np.int64)
