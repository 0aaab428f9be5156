"""A multi-circular sample on the map."""

import math

import geopandas as gpd
import numpy as np
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.multi_circular.lattice import Dimension, map_sites
from spatialsample.designs.primary_units import outlines
from spatialsample.frame.population import Population
from spatialsample.output.conventions import BLUE, INDIGO, VERMILION
from spatialsample.output.symbology import Overlay, Symbol, Symbology
from spatialsample.survey.selection import Unit

_SYMBOLS = {
    "start": Symbol("In the start cell", "square", VERMILION),
    "selected": Symbol("Selected unit", "dot", BLUE),
}
_MOST_CELLS, _MOST_UNITS = 2500, 20_000

Box = tuple[float, ...]


def lattice_drawing(
    units: list[Unit],
    population: Population,
    dims: list[Dimension],
    starts: list[list[int]],
    chosen: list[list[IntArray]],
) -> Symbology:
    """Bands of the map show as boxes, and given labels as strips. Classes have no place on it."""
    overlays = []
    bands = dims[: next((at for at, dim in enumerate(dims) if dim.axis is None), len(dims))]
    while math.prod(dim.size for dim in bands) > _MOST_CELLS:
        bands = bands[:-1]
    if bands:
        sites = map_sites(population)
        margin = np.ptp(sites, axis=0).max() / 50
        whole = (*sites.min(axis=0) - margin, *sites.max(axis=0) + margin)
        boxes = _boxes(sites, np.arange(len(sites)), bands, whole)
        shapes = gpd.GeoSeries(shapely.box(*np.array([*boxes.values()]).T), crs=population.crs)
        taken = [
            any(
                all(label in own for label, own in zip(cell, each, strict=False)) for each in chosen
            )
            for cell in boxes
        ]
        first = [any(list(cell) == start[: len(cell)] for start in starts) for cell in boxes]
        overlays += [
            Overlay("Lattice", shapes, "hairline"),
            Overlay("Selected cell", shapes[taken], "shade", BLUE),
            Overlay("Start", shapes[first], "outline", VERMILION),
        ]
    for at, dim in enumerate(dims):
        if dim.given:
            labels = np.unique([each[at] for each in chosen])
            strips = [np.flatnonzero(dim.labels == label) for label in labels]
            if sum(map(len, strips)) <= _MOST_UNITS:
                shapes = outlines(population, strips)
                overlays.append(Overlay(f"Selected {dim.name}", shapes, "hairline", INDIGO))
    listed = "; ".join(", ".join(map(str, start)) for start in starts)
    hint = f"Start: {listed}, in a lattice of {' × '.join(str(dim.size) for dim in dims)} cells."
    return Symbology([_SYMBOLS[unit.role] for unit in units], overlays, hint)


def _boxes(
    sites: FloatArray, rows: IntArray, bands: list[Dimension], box: Box
) -> dict[tuple[int, ...], Box]:
    """The box of each cell that has units, cut midway between the units on either side."""
    if not bands:
        return {(): box}
    axis, labels = bands[0].axis or 0, bands[0].labels[rows]
    groups = {int(label): rows[labels == label] for label in np.unique(labels)}
    spans = np.array([(sites[own, axis].min(), sites[own, axis].max()) for own in groups.values()])
    cuts = [box[axis], *(spans[:-1, 1] + spans[1:, 0]) / 2, box[axis + 2]]
    found: dict[tuple[int, ...], Box] = {}
    for at, (label, own) in enumerate(groups.items()):
        part = list(box)
        part[axis], part[axis + 2] = cuts[at : at + 2]
        found |= {
            (label, *rest): its for rest, its in _boxes(sites, own, bands[1:], tuple(part)).items()
        }
    return found
