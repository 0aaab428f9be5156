"""How the map shows a sample of points: over its strata, and with its bounds."""

import geopandas as gpd

from spatialsample.designs.points.state import PointsState
from spatialsample.designs.reserves import SYMBOLS
from spatialsample.frame.population import Population
from spatialsample.output.context import simplified
from spatialsample.output.conventions import CLUSTER_COLOURS, INK, RED
from spatialsample.output.symbology import Overlay, Symbol, Symbology
from spatialsample.survey.selection import Selection

#: A selected point is dark, so that it shows on a class of any colour.
POINT = Symbol("Point", "dot", INK)
_SYMBOLS = SYMBOLS | {"selected": POINT}
#: The label and the colour of each kind of bounds.
_BOUNDS_STYLES = {"clip": ("Clipped to", INK), "exclude": ("Excluded", RED)}
_MOST_FILLED_POLYGONS = 5000


def point_symbology(
    selection: Selection, population: Population, strata_column: str | None
) -> Symbology:
    """A symbol for each point by its role, and overlays of the strata and the bounds."""
    overlays = strata_overlays(population, strata_column)
    for keyword, outlines in PointsState.of(selection).outlines.items():
        label, colour = _BOUNDS_STYLES[keyword]
        polygons = gpd.GeoSeries.from_wkt(outlines, crs=4326)
        overlays.append(Overlay(label, polygons, "outline", colour))
    return Symbology([_SYMBOLS[unit.role] for unit in selection.units], overlays)


def strata_overlays(population: Population, strata_column: str | None) -> list[Overlay]:
    """Each stratum's polygons in a colour of its own, unless there are too many of either."""
    if not strata_column or not population.has_polygons:
        return []
    strata = population.strata(strata_column)
    if len(strata) > len(CLUSTER_COLOURS) or len(population) > _MOST_FILLED_POLYGONS:
        return []

    shapes = simplified(population.table.geometry)
    overlays = []
    for (name, rows), colour in zip(strata.items(), CLUSTER_COLOURS, strict=False):
        # A bare number would say little in the legend.
        label = name if isinstance(name, str) else f"{strata_column} {name}"
        overlays.append(Overlay(label, shapes.iloc[rows], "fill", colour))
    return overlays
