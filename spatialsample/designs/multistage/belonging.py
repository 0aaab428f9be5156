"""Which village of another layer each field belongs to."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from spatialsample._arrays import IntArray
from spatialsample.api.frame import population_from
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.sizes import numbers
from spatialsample.errors import DesignError
from spatialsample.frame import ground
from spatialsample.frame.population import HIDDEN, Population
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some
from spatialsample.tables.columns import find_column, match_column

VILLAGE, VILLAGE_NAME = f"{HIDDEN}village", f"{HIDDEN}village_name"
_FAR = 25_000


def borrowed(column: str) -> str:
    """What the fields' copy of a column of the villages is called."""
    return f"{HIDDEN}of_village_{column}"


def with_villages(fields: Population, design: Multistage) -> Population:
    """The fields, with their village and whatever the design needs to know of it.

    A village's size is shared equally among its fields, so that it is their sum.
    """
    villages = population_from(design.psu_layer, "the villages", design.psu)
    for layer in (fields, villages):
        layer.need_places("--psu-layer")
    found = _containing(fields, villages) if villages.has_polygons else _nearest(fields, villages)
    if (found < 0).all():
        raise DesignError(
            f"No field of {fields.source} lies in a village of {villages.source}. "
            "Check that they cover the same place, and the CRS of each."
        )
    if strays := [fields.ids[row] for row in np.flatnonzero(found < 0).tolist()]:
        note(
            f"{count(len(strays), 'field')} of {fields.source} ({some(strays, 10)}) lie in no "
            f"village of {villages.source}. They cannot be drawn, and no estimate covers them."
        )

    def spread(values: Any) -> Any:
        return pd.array(values).take(found, allow_fill=True)

    columns = {VILLAGE: spread(villages.table.index)}
    if villages.title_column:
        columns[VILLAGE_NAME] = spread(villages.column(villages.title_column))
    shares = np.bincount(found + 1, minlength=len(villages) + 1)[1:].clip(1)
    for name in filter(None, (design.strata, design.psu_size, design.allocation_by)):
        if not match_column(name, villages.columns):
            either = dict.fromkeys([*fields.columns, *villages.columns])
            find_column(name, either, f"{fields.source} or {villages.source}")
        elif name == design.strata:
            columns[borrowed(name)] = spread(villages.codes(name, "strata"))
        else:
            columns[borrowed(name)] = np.append(numbers(villages, name, least=0) / shares, 0)[found]
    return fields.with_columns(columns)


def _containing(fields: Population, villages: Population) -> IntArray:
    """The first village around each field's site, or −1."""
    shapes = villages.table.geometry.to_crs(fields.crs).make_valid().to_numpy()
    village, field = shapely.STRtree(shapely.points(fields.sites)).query(shapes, "intersects")
    found = np.full(len(fields), len(villages))
    np.minimum.at(found, field, village)
    return np.where(found < len(villages), found, -1)


def _nearest(fields: Population, villages: Population) -> IntArray:
    tree = KDTree(ground.earth_centred(villages.lonlat))
    metres, found = tree.query(ground.earth_centred(fields.lonlat), workers=-1)
    if far := [fields.ids[row] for row in np.flatnonzero(metres > _FAR).tolist()]:
        note(
            f"{count(len(far), 'field')} ({some(far)}) are over {_FAR // 1000} km from any "
            "village. They were given to the nearest; check that the layers cover the same place."
        )
    return np.asarray(found, dtype=np.int64)
