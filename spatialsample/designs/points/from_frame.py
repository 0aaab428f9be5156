"""Making the right kind of territory for a frame: of polygons, of lines, or of a raster."""

from pkgutil import resolve_name

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.designs.points.areas import PolygonTerritory
from spatialsample.designs.points.bounds import Bounds, bounds_in_words
from spatialsample.designs.points.design import Points
from spatialsample.designs.points.lines import LineTerritory
from spatialsample.designs.points.territory import Territory
from spatialsample.errors import DesignError
from spatialsample.frame.distance import metres
from spatialsample.frame.population import Population
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import plural

#: If no more than this share of the ground is left, that is only an error of rounding.
_NEGLIGIBLE_SHARE = 1e-12


def unit_of_measure(population: Population) -> str:
    """What points on this frame stand for: "hectare" or "kilometre"."""
    return "kilometre" if population.kind == "line" else "hectare"


def territory_of(design: Points, population: Population, bounds: Bounds) -> Territory:
    """The ground on which the design's points may fall. A note says how much the bounds remove."""
    spacing = None if design.spacing is None else metres(design.spacing)
    if population.kind == "point":
        raise DesignError(
            f"Points are drawn in polygons, along lines or on a raster, but {population.source} "
            "has points. To select among those, use balanced or simple."
        )
    if population.kind == "line" and spacing:
        raise DesignError(
            f"Along lines, no spacing keeps the weights exact. Leave out {option('spacing')}, and "
            f"use {option('method', 'systematic')}, which takes equal steps."
        )

    territory: Territory
    if population.kind == "raster":
        # rasterio is slow to load, and no other frame needs it.
        raster_territory = resolve_name(f"{__package__}.pixels:RasterTerritory")
        territory = raster_territory(population, bounds, spacing)
    elif population.kind == "line":
        territory = LineTerritory(population, bounds)
    else:
        stratum_of_row = _stratum_numbers(population, design.strata)
        territory = PolygonTerritory(population, stratum_of_row, bounds, spacing)
    _check_ground_left(territory, population, bounds)
    return territory


def _stratum_numbers(population: Population, strata_column: str | None) -> IntArray:
    """The number of each row's stratum, from 0."""
    numbers = np.zeros(len(population), dtype=np.int64)
    for number, rows in enumerate(population.strata(strata_column).values()):
        numbers[rows] = number
    return numbers


def _check_ground_left(territory: Territory, population: Population, bounds: Bounds) -> None:
    """Refuse a territory with no ground. Otherwise note how much the bounds removed."""
    options = bounds_in_words(bounds.layers)
    full = territory.full_measure.sum()
    left = territory.measure.sum()
    if left <= _NEGLIGIBLE_SHARE * full:
        cause = f" by {options}" if options else ""
        raise DesignError(
            f"Nothing of {population.source} is left{cause}. Check that the layers cover the same "
            "place, and the CRS of each."
        )
    if options:
        note(
            f"{options} removed {full - left:,.1f} of {full:,.1f} "
            f"{plural(unit_of_measure(population))} ({1 - left / full:.1%}). "
            f"Estimates are for the {left:,.1f} that are left."
        )
