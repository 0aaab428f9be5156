"""From a frame and a design to the ground that its points are drawn on."""

from pkgutil import resolve_name

import geopandas as gpd
import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.api.frame import population_from
from spatialsample.designs.points.areas import Areas
from spatialsample.designs.points.design import Points
from spatialsample.designs.points.lines import Lines
from spatialsample.designs.points.territory import Bounds, Territory
from spatialsample.errors import DesignError, InputError
from spatialsample.frame.distance import metres
from spatialsample.frame.population import Population
from spatialsample.messages.notes import note


def measure_word(population: Population) -> str:
    return "kilometre" if population.kind == "line" else "hectare"


def bounds_of(design: Points) -> Bounds:
    return Bounds(_polygons(design.clip, "clip"), _polygons(design.exclude, "exclude"))


def territory_of(design: Points, population: Population, bounds: Bounds) -> Territory:
    spacing = None if design.spacing is None else metres(design.spacing)
    if population.kind == "point":
        raise DesignError(
            f"Points are drawn in polygons, along lines or on a raster, but {population.source} "
            "has points. To select among those, use balanced or simple."
        )
    if population.kind == "line" and spacing:
        raise DesignError(
            "Along lines, no spacing keeps the weights exact. Leave out --spacing, and use "
            "--method systematic, which takes equal steps."
        )
    if population.kind == "raster":
        # rasterio is slow to load, and no other frame needs it.
        territory: Territory = resolve_name(f"{__package__}.pixels:Classified")(
            population, bounds, spacing
        )
    elif population.kind == "line":
        territory = Lines(population, bounds)
    else:
        territory = Areas(population, _numbered(population, design.strata), bounds, spacing)
    given = " and ".join(
        f"--{name}" for name in ("clip", "exclude") if getattr(bounds, name) is not None
    )
    whole, left = territory.whole.sum(), territory.measure.sum()
    if left <= 1e-12 * whole:
        raise DesignError(
            f"Nothing of {population.source} is left{f' by {given}' * bool(given)}. Check that the "
            "layers cover the same place, and the CRS of each."
        )
    if given:
        note(
            f"{given} removed {whole - left:,.1f} of {whole:,.1f} {measure_word(population)}s "
            f"({1 - left / whole:.1%}). Estimates are for the {left:,.1f} that are left."
        )
    return territory


def _polygons(layer: object, option: str) -> gpd.GeoSeries | None:
    if layer is None:
        return None
    population = population_from(layer, f"the layer for --{option}")
    if not population.has_polygons:
        raise InputError(
            f"--{option} needs polygons, which {population.source} lacks. Buffer it, or give its "
            "outline."
        )
    return population.table.geometry


def _numbered(population: Population, strata: str | None) -> IntArray:
    numbers = np.zeros(len(population), dtype=np.int64)
    for number, rows in enumerate(population.strata(strata).values()):
        numbers[rows] = number
    return numbers
