"""Random places for points that are added to a sample."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.points.territory import Territory
from spatialsample.survey.selection import Selection
from spatialsample.tables.codes import Code


def places_of(selection: Selection) -> FloatArray:
    """The (x, y) of a sample's points, in the frame's CRS."""
    points = gpd.GeoSeries.from_wkt([unit.shape for unit in selection.units])
    return np.asarray(shapely.get_coordinates(points.array))


def free_places(
    rng: np.random.Generator,
    territory: Territory,
    stratum_rows: Mapping[Code | None, IntArray],
    selection: Selection,
    counts: Mapping[Code | None, int],
    *,
    has_finite_pools: bool,
) -> list[FloatArray]:
    """Up to so many places in each of some strata, with equal chances among those not yet taken."""
    taken_xy = places_of(selection)
    # Any node of the lattice serves as its origin.
    origin = taken_xy[0]
    strata = [stratum_rows[name] for name in counts]
    if not has_finite_pools:
        return territory.random(rng, strata, list(counts.values()), origin)

    # Draw so many more that enough are left, even if all the earlier points come up again.
    members = selection.by_stratum()
    with_spares = []
    for name, pool in zip(counts, territory.pool_sizes(strata, origin), strict=True):
        with_spares.append(int(min(counts[name] + len(members[name]), pool)))
    drawn = territory.random(rng, strata, with_spares, origin)

    taken = set(map(tuple, territory.nodes_at(taken_xy, origin).tolist()))
    new_places = []
    for places, wanted in zip(drawn, counts.values(), strict=True):
        nodes = territory.nodes_at(places, origin).tolist()
        is_free = [tuple(node) not in taken for node in nodes]
        new_places.append(rng.permutation(places[is_free])[:wanted])
    return new_places
