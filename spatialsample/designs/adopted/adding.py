"""Adding units or points to a sample that was adopted with its frame, and has no clusters.

Such a sample has equal chances in each stratum. So more are drawn among the rest, and each
stratum is then one larger sample.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from spatialsample.designs import schemes
from spatialsample.designs.adopted.design import Adopted
from spatialsample.designs.adopted.state import AdoptedState
from spatialsample.designs.allocation import allocate_more, by_class_code
from spatialsample.designs.pivotal import local_pivotal
from spatialsample.designs.points import ordering
from spatialsample.designs.points.design import Points
from spatialsample.designs.points.ground_again import refuse_other_ground, territory_again
from spatialsample.designs.points.more_points import free_places
from spatialsample.designs.queues import with_new_wave
from spatialsample.designs.sizes import numbers
from spatialsample.frame.population import MEASURE, Population
from spatialsample.survey.added import Room
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.codes import Code


def room(selection: Selection) -> dict[Code | None, Room]:
    """A stratum whose sampling fraction is 0 is an area or a length, and holds any number."""
    fractions = AdoptedState.of(selection).fractions
    rooms = {}
    for stratum, positions in selection.by_stratum().items():
        fraction = fractions[positions[0]]
        most = round(len(positions) / fraction) if fraction else np.inf
        rooms[stratum] = Room(len(positions), most)
    return rooms


def _more_by_stratum(
    design: Adopted, population: Population, selection: Selection, counts: Any
) -> dict[Code | None, int]:
    """One number is for each stratum, since nothing is known of the sample's allocation."""
    rooms = room(selection)
    strata = {
        name: rows for name, rows in population.strata(design.strata).items() if name in rooms
    }
    counts = by_class_code(counts, population, design.strata, least=0)
    same_in_each = Points(n=1, strata=design.strata)
    return allocate_more(same_in_each, counts, rooms, strata, partial(numbers, population))


def more_units(
    rng: np.random.Generator,
    design: Adopted,
    population: Population,
    selection: Selection,
    counts: Any,
) -> list[Unit]:
    """Draw units of the frame. Each has the weight that it would have in the earlier sample."""
    strata = population.strata(design.strata)
    members = selection.by_stratum()
    taken_rows = [unit.row for unit in selection.units]
    units = []
    for stratum, more in _more_by_stratum(design, population, selection, counts).items():
        rows = np.setdiff1d(strata[stratum], taken_rows)
        if design.balanced:
            population.need_places("Adding to a balanced sample")
            chances = np.full(len(rows), more / len(rows))
            positions = local_pivotal(rng, population.plane[rows], chances)
        else:
            positions = schemes.simple_random(rng, len(rows), more)
        peer = selection.units[members[stratum][0]]
        units += [
            replace(peer, id=population.ids[row], row=row) for row in rows[positions].tolist()
        ]
    return units


def more_points(
    rng: np.random.Generator,
    design: Adopted,
    population: Population,
    selection: Selection,
    counts: Any,
    layers: Mapping[str, Any],
) -> list[Unit]:
    """Draw points in the frame. Each has the weight that it would have in the earlier sample."""
    more = _more_by_stratum(design, population, selection, counts)
    territory = territory_again(Points(n=1, strata=design.strata), population, {}, layers)
    extents = population.column(MEASURE).to_numpy(dtype=float)
    refuse_other_ground(territory, population, extents, selection)

    strata = population.strata(design.strata)
    per_point = territory.candidates_per_point(sum(more.values())) if design.balanced else 1
    place_counts = {name: number * per_point for name, number in more.items()}
    is_raster = population.kind == "raster"
    drawn = free_places(rng, territory, strata, selection, place_counts, has_finite_pools=is_raster)
    chosen = []
    for places, number in zip(drawn, more.values(), strict=True):
        if len(places) > number:
            chosen.append(ordering.choose_well_spread(rng, places, population.crs, number, number))
        else:
            chosen.append(ordering.without_reserves(places))
    xy = ordering.mix_strata(rng, chosen)

    members = selection.by_stratum()
    stratum_of_row = {row: name for name in more for row in strata[name].tolist()}
    rows = territory.frame_rows(xy, xy[0]).tolist()
    shapes = shapely.to_wkt(shapely.points(xy), rounding_precision=-1).tolist()
    sizes = territory.element_sizes(xy).tolist()
    first_number = _last_number(selection) + 1
    units = []
    for index, row in enumerate(rows):
        peer = selection.units[members[stratum_of_row[row]][0]]
        assert peer.probability is not None
        number = first_number + index
        unit_id = str(number) if isinstance(peer.id, str) else number
        weight = sizes[index] / peer.probability
        units.append(
            replace(peer, id=unit_id, number=number, row=row, shape=shapes[index], weight=weight)
        )
    return units


def _last_number(selection: Selection) -> int:
    """The highest number that a point has, in its tag or as its id."""
    numeric_ids = [int(unit.id) for unit in selection.units if str(unit.id).isdecimal()]
    return max([*numeric_ids, *(unit.number or 0 for unit in selection.units)])


def with_more(selection: Selection, new_units: list[Unit]) -> Selection:
    """Append units that are weighted as the earlier ones, and share the weights among them all."""
    larger = Selection([*selection.units, *new_units], {})
    before = room(selection)
    after = {stratum: len(positions) for stratum, positions in larger.by_stratum().items()}
    units = []
    fractions = []
    for unit in larger.units:
        assert unit.probability is not None
        assert unit.weight is not None
        growth = after[unit.stratum] / before[unit.stratum].planned
        fraction = after[unit.stratum] / before[unit.stratum].most
        probability = fraction or unit.probability * growth
        units.append(replace(unit, probability=probability, weight=unit.weight / growth))
        fractions.append(fraction)
    return with_new_wave(selection, Selection(units, AdoptedState(fractions=fractions).to_json()))
