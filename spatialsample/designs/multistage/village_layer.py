"""Joining a frame of fields to a separate layer of villages."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.api.frame import population_from
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.sizes import numbers
from spatialsample.errors import DesignError
from spatialsample.frame import ground
from spatialsample.frame.population import HIDDEN, Population
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.tables.columns import find_column, match_column

#: The hidden columns that the join adds to the fields.
VILLAGE_ID = f"{HIDDEN}village"
VILLAGE_NAME = f"{HIDDEN}village_name"

_NO_VILLAGE = -1
#: A field farther than this from any village suggests that the layers do not match.
_FAR_KM = 25


def copied_column(column: str) -> str:
    """The name of the fields' hidden copy of a column of the villages."""
    return f"{HIDDEN}of_village_{column}"


def with_villages(fields: Population, design: Multistage) -> Population:
    """The fields, with each one's village and those of its columns that the design uses."""
    villages = population_from(design.psu_layer, "the villages", design.psu)
    village_of_field = _village_of_each_field(fields, villages)

    def for_each_field(village_values: Any) -> Any:
        return pd.array(village_values).take(village_of_field, allow_fill=True)

    columns = {VILLAGE_ID: for_each_field(villages.table.index)}
    if villages.title_column:
        columns[VILLAGE_NAME] = for_each_field(villages.column(villages.title_column))

    for name in (design.strata, design.psu_size, design.allocation_by):
        if not name:
            continue
        if not match_column(name, villages.columns):
            # Then the fields must have it. If they do not, the error names both layers.
            all_columns = dict.fromkeys([*fields.columns, *villages.columns])
            find_column(name, all_columns, f"{fields.source} or {villages.source}")
        elif name == design.strata:
            columns[copied_column(name)] = for_each_field(villages.codes(name, "strata"))
        else:
            sizes = numbers(villages, name, least=0)
            columns[copied_column(name)] = _shared_among_fields(sizes, village_of_field)
    return fields.with_columns(columns)


def _shared_among_fields(village_sizes: FloatArray, village_of_field: IntArray) -> FloatArray:
    """Each field's equal share of its village's size, so that the size is their sum."""
    in_a_village = village_of_field != _NO_VILLAGE
    field_counts = np.bincount(village_of_field[in_a_village], minlength=len(village_sizes))
    shares = village_sizes / field_counts.clip(1)
    return np.where(in_a_village, shares[village_of_field], 0)


def _village_of_each_field(fields: Population, villages: Population) -> IntArray:
    """The row of each field's village, or `_NO_VILLAGE`. The user is told of any with none."""
    for layer in (fields, villages):
        layer.need_places(option("psu_layer"))
    if villages.has_polygons:
        village_of_field = _containing_village(fields, villages)
    else:
        village_of_field = _nearest_village(fields, villages)

    is_outside = village_of_field == _NO_VILLAGE
    if is_outside.all():
        raise DesignError(
            f"No field of {fields.source} lies in a village of {villages.source}. "
            "Check that they cover the same place, and the CRS of each."
        )
    if is_outside.any():
        ids = [fields.ids[row] for row in np.flatnonzero(is_outside).tolist()]
        note(
            f"{count(len(ids), 'field')} of {fields.source} ({some(ids, 10)}) lie in no "
            f"village of {villages.source}. They cannot be drawn, and no estimate covers them."
        )
    return village_of_field


def _containing_village(fields: Population, villages: Population) -> IntArray:
    """The village whose polygon holds each field's site. Of several, the first in the layer."""
    polygons = villages.table.geometry.to_crs(fields.crs).make_valid().to_numpy()
    sites = shapely.STRtree(shapely.points(fields.sites))
    village_rows, field_rows = sites.query(polygons, "intersects")

    beyond_last = len(villages)
    first_village = np.full(len(fields), beyond_last)
    np.minimum.at(first_village, field_rows, village_rows)
    return np.where(first_village < beyond_last, first_village, _NO_VILLAGE)


def _nearest_village(fields: Population, villages: Population) -> IntArray:
    """The village whose point is nearest to each field."""
    # scipy is slow to load, and only a draw needs it.
    from scipy.spatial import KDTree

    tree = KDTree(ground.earth_centred(villages.lonlat))
    metres, nearest = tree.query(ground.earth_centred(fields.lonlat), workers=-1)
    far_rows = np.flatnonzero(metres > _FAR_KM * 1000).tolist()
    if far_rows:
        ids = [fields.ids[row] for row in far_rows]
        note(
            f"{count(len(ids), 'field')} ({some(ids)}) are over {_FAR_KM} km from any "
            "village. They were given to the nearest; check that the layers cover the same place."
        )
    return np.asarray(nearest, dtype=np.int64)
