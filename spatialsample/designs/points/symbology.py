"""Points on the map, over their strata."""

import geopandas as gpd

from spatialsample.designs.reserves import SYMBOLS
from spatialsample.frame.population import Population
from spatialsample.output.context import simplified
from spatialsample.output.conventions import CLUSTER_COLOURS, INK, RED
from spatialsample.output.symbology import Overlay, Symbol, Symbology
from spatialsample.survey.selection import Selection

# Dark, so that it shows on a class of any colour.
_SYMBOLS = SYMBOLS | {"selected": Symbol("Point", "dot", INK)}
_BOUNDS = {"clip": ("Clipped to", INK), "exclude": ("Excluded", RED)}
_MOST_FILLED = 5000


def point_drawing(selection: Selection, population: Population, strata: str | None) -> Symbology:
    overlays, groups = [], population.strata(strata)
    if (
        strata
        and population.has_polygons
        and len(groups) <= len(CLUSTER_COLOURS)
        and len(population) <= _MOST_FILLED
    ):
        shapes = simplified(population.table.geometry)
        overlays += [
            Overlay(
                name if isinstance(name, str) else f"{strata} {name}",
                shapes.iloc[rows],
                "fill",
                colour,
            )
            for (name, rows), colour in zip(groups.items(), CLUSTER_COLOURS, strict=False)
        ]
    for name, outlines in selection.design_state["bounds"].items():
        label, colour = _BOUNDS[name]
        overlays.append(
            Overlay(label, gpd.GeoSeries.from_wkt(outlines, crs=4326), "outline", colour)
        )
    return Symbology([_SYMBOLS[unit.role] for unit in selection.units], overlays)
