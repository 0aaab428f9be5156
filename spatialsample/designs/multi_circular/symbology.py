"""A multi-circular sample on the map."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.multi_circular.lattice import Dimension, map_sites
from spatialsample.designs.multi_circular.plan import LatticePlan, Start
from spatialsample.designs.primary_units import outlines
from spatialsample.frame.population import Population
from spatialsample.output.conventions import BLUE, INDIGO, VERMILION
from spatialsample.output.symbology import Overlay, Symbol, Symbology
from spatialsample.survey.selection import Unit

_SYMBOLS = {
    "start": Symbol("In the start cell", "square", VERMILION),
    "selected": Symbol("Selected unit", "dot", BLUE),
}
#: The most boxes that a map shows, and the most units in the strips of one dimension.
_MOST_BOXES = 2500
_MOST_UNITS_IN_STRIPS = 20_000
#: The lattice reaches past the outermost units by the map's longer side ÷ this.
_MARGINS_IN_A_SIDE = 50

#: A cell's label in each of the first few dimensions.
_Cell = tuple[int, ...]


def lattice_symbology(
    units: list[Unit], population: Population, plan: LatticePlan, starts: list[Start]
) -> Symbology:
    """Show bands of the map as boxes, and the selected values of a column as strips.

    Classes of a number have no place on the map.
    """
    overlays = _box_overlays(population, plan, starts) + _strip_overlays(population, plan, starts)
    start_texts = [", ".join(map(str, start)) for start in starts]
    shape_text = " × ".join(map(str, plan.shape))
    hint = f"Start: {'; '.join(start_texts)}, in a lattice of {shape_text} cells."
    return Symbology([_SYMBOLS[unit.role] for unit in units], overlays, hint)


def _box_overlays(population: Population, plan: LatticePlan, starts: list[Start]) -> list[Overlay]:
    """The boxes that the bands of the map make: all, the selected ones, and those of the starts."""
    bands = _leading_bands(plan.dimensions)
    if not bands:
        return []
    sites = map_sites(population)
    margin = np.ptp(sites, axis=0).max() / _MARGINS_IN_A_SIDE
    whole_map = np.array([sites.min(axis=0) - margin, sites.max(axis=0) + margin])
    boxes = _cell_boxes(sites, np.arange(len(sites)), bands, whole_map)
    west, south, east, north = np.array([box.ravel() for box in boxes.values()]).T
    shapes = gpd.GeoSeries(shapely.box(west, south, east, north), crs=population.crs)

    labels_by_start = [plan.selected_labels(start) for start in starts]
    is_selected = [_is_selected(cell, labels_by_start) for cell in boxes]
    start_cells = {tuple(start[: len(bands)]) for start in starts}
    is_a_start = [cell in start_cells for cell in boxes]
    return [
        Overlay("Lattice", shapes, "hairline"),
        Overlay("Selected cell", shapes[is_selected], "shade", BLUE),
        Overlay("Start", shapes[is_a_start], "outline", VERMILION),
    ]


def _leading_bands(dimensions: list[Dimension]) -> list[Dimension]:
    """The first dimensions, for as long as they are bands of the map and make few enough boxes.

    Bands that come after another kind of dimension are cut inside its cells, so they overlap.
    """
    bands = []
    boxes = 1
    for dimension in dimensions:
        boxes *= dimension.size
        if dimension.axis is None or boxes > _MOST_BOXES:
            break
        bands.append(dimension)
    return bands


def _is_selected(cell: _Cell, labels_by_start: list[list[IntArray]]) -> bool:
    """Whether any one start selects all of a cell's labels."""
    for selected_labels in labels_by_start:
        if all(label in selected_labels[dimension] for dimension, label in enumerate(cell)):
            return True
    return False


def _cell_boxes(
    sites: FloatArray, rows: IntArray, bands: list[Dimension], box: FloatArray
) -> dict[_Cell, FloatArray]:
    """Cut the box around some rows by the first of the bands, each part by the next, and so on.

    A box is [[west, south], [east, north]]. Only cells that have units get one, and each cut lies
    midway between the units on either side.
    """
    if not bands:
        return {(): box}
    band, *later_bands = bands
    axis = band.axis or 0
    labels = band.labels[rows]
    rows_by_label = {int(label): rows[labels == label] for label in np.unique(labels)}

    coordinates = [sites[band_rows, axis] for band_rows in rows_by_label.values()]
    cuts = [(before.max() + after.min()) / 2 for before, after in pairwise(coordinates)]
    low_edge, high_edge = box[:, axis]
    edges = pairwise([low_edge, *cuts, high_edge])

    boxes: dict[_Cell, FloatArray] = {}
    for (label, band_rows), band_edges in zip(rows_by_label.items(), edges, strict=True):
        band_box = box.copy()
        band_box[:, axis] = band_edges
        inner_boxes = _cell_boxes(sites, band_rows, later_bands, band_box)
        for later_labels, inner_box in inner_boxes.items():
            boxes[label, *later_labels] = inner_box
    return boxes


def _strip_overlays(
    population: Population, plan: LatticePlan, starts: list[Start]
) -> list[Overlay]:
    """For each dimension that is a column's own values: an outline around each selected value."""
    labels_by_start = [plan.selected_labels(start) for start in starts]
    overlays = []
    for position, dimension in enumerate(plan.dimensions):
        if dimension.is_cut:
            continue
        selected = np.unique([labels[position] for labels in labels_by_start])
        strips = [np.flatnonzero(dimension.labels == label) for label in selected]
        if sum(len(rows) for rows in strips) <= _MOST_UNITS_IN_STRIPS:
            shapes = outlines(population, strips)
            overlays.append(Overlay(f"Selected {dimension.name}", shapes, "hairline", INDIGO))
    return overlays
