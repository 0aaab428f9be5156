"""Weights from a frame: each unit or point is found in it, and its strata are measured."""

from __future__ import annotations

from collections import Counter
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.adopted.state import AdoptedState
from spatialsample.designs.adopted.stated import refuse_empty_strata
from spatialsample.designs.adopted.weighted import (
    WeightedSample,
    draws_by_stratum,
    numbered_clusters,
    strata_of_rows,
)
from spatialsample.designs.points.bounds import Bounds
from spatialsample.designs.points.design import Points
from spatialsample.designs.points.from_frame import territory_of
from spatialsample.designs.points.territory import NO_ROW, Territory
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.population import MEASURE, Population
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some, unique
from spatialsample.tables.changed_codes import could_be_code
from spatialsample.tables.codes import Code
from spatialsample.tables.columns import match_column
from spatialsample.tables.keys import as_it_looks, fold, key

#: A row of the sample is a unit of the frame if their places are within this many metres.
_SAME_PLACE = 1.0
#: Counts that differ from a random sample's by more than this many of its standard deviations
#: suggest strata.
_UNLIKELY = 5
#: Ids are the frame's if this share of the sample lies at the units that they name.
_MOST = 0.9


def with_weights_from_frame(
    sample: Population,
    frame: Population,
    strata: str | None,
    psu: str | None,
    *,
    stated_strata: str | None,
) -> WeightedSample:
    """The sample's rows are the frame's units if they match those, and otherwise points in it.

    `strata` is the frame's column, and `stated_strata` what the user called that.
    """
    rows = None if frame.kind in ("raster", "line") else _rows_of_units(sample, frame)
    if rows is None:
        weighted = _as_points(sample, frame, strata, psu)
    else:
        weighted = _as_units(frame, rows, strata, psu)
    _note_other_strata(sample, weighted, stated_strata)
    return weighted


# Units of the frame


def _rows_of_units(sample: Population, frame: Population) -> IntArray | None:
    """Each one's row in the frame, by its id or by its place. None for points in polygons."""
    rows = _rows_by_id(sample, frame)
    if rows is not None:
        return rows
    are_points_in_polygons = frame.has_polygons and sample.kind == "point"
    if are_points_in_polygons and not sample.unplaced.all():
        return None

    rows = np.full(len(sample), NO_ROW)
    if not (sample.unplaced.any() or frame.unplaced.all()):
        rows = _rows_by_place(sample, frame)
    if (rows == NO_ROW).any():
        strays = sample.ids_where(rows == NO_ROW)
        strays = [one for one in strays if frame.row(one) is None] or strays
        raise InputError(
            f"{count(len(strays), 'unit')} of {sample.source} (id {some(strays)}) cannot be found "
            f"in {frame.source}, by id or by place. Give both the same column of ids, and name it "
            f"with {option('id')}."
        )
    if repeated := [frame.ids[row] for row, times in Counter(rows.tolist()).items() if times > 1]:
        raise InputError(
            f"{sample.source} has {some(repeated)} more than once. List each unit once."
        )
    return rows


def _rows_by_id(sample: Population, frame: Population) -> IntArray | None:
    """None unless the frame has every id. Row numbers agree by chance, so places must agree too."""
    rows = [frame.row(unit_id) for unit_id in sample.ids]
    if None in rows or sample.id_column is None:
        return None
    known_rows = np.array(rows, dtype=np.int64)
    is_placed = ~sample.unplaced & ~frame.unplaced[known_rows]
    if not is_placed.any():
        return known_rows if frame.id_column else None

    shapes = gpd.GeoSeries(frame.shapes(known_rows[is_placed]), crs=frame.crs)
    is_there = ground.distance_to(shapes, sample.lonlat[is_placed]) <= _SAME_PLACE
    if is_there.mean() > _MOST:
        return known_rows
    # A column that both have is evidence enough, though the sample may have the teams' GPS fixes.
    # But points in polygons are often numbered as the polygons are.
    has_same_column = fold(frame.id_column) == fold(sample.id_column)
    return known_rows if has_same_column and not frame.has_polygons else None


def _rows_by_place(sample: Population, frame: Population) -> IntArray:
    """The one unit at each place, or NO_ROW if there is none, or if there are several."""
    placed = np.flatnonzero(~frame.unplaced)
    tree = KDTree(ground.earth_centred(frame.lonlat[placed]))
    near: Any = tree.query_ball_point(ground.earth_centred(sample.lonlat), _SAME_PLACE)
    return np.array([placed[rows[0]] if len(rows) == 1 else NO_ROW for rows in near])


def _as_units(
    frame: Population, rows: IntArray, strata: str | None, psu: str | None
) -> WeightedSample:
    """A simple random sample in each stratum; with clusters, one of those, and one inside each."""
    frame_strata = strata_of_rows(frame, strata)
    frame_clusters = numbered_clusters(frame.codes(psu, "psu"), frame_strata) if psu else None
    labels = [frame_strata[row] for row in rows]
    clusters = None if frame_clusters is None else frame_clusters[rows]

    available = draws_by_stratum(frame_strata, frame_clusters)
    drawn = draws_by_stratum(labels, clusters)
    refuse_empty_strata([stratum for stratum in available if stratum not in drawn])
    fractions = np.array([drawn[stratum] / available[stratum] for stratum in labels])

    weights = 1 / fractions
    cluster_sizes = None
    if frame_clusters is not None and clusters is not None:
        cluster_sizes = np.bincount(frame_clusters)[clusters]
        weights = weights * cluster_sizes / np.bincount(clusters)[clusters]
    state = AdoptedState(
        fractions=fractions.tolist(),
        cluster_sizes=None if cluster_sizes is None else cluster_sizes.tolist(),
    )
    return WeightedSample(
        population=frame, rows=rows, strata=labels, clusters=clusters, weights=weights, state=state
    )


# Points in the frame


def _as_points(
    sample: Population, frame: Population, strata: str | None, psu: str | None
) -> WeightedSample:
    """Each point stands for an equal part of its stratum's pixels, area or length."""
    if sample.kind != "point" or sample.unplaced.any():
        raise InputError(
            f"A sample in {frame.source} is of points, and {sample.source} does not have a point "
            f"on every row. Give it those; a table's coordinates need {option('crs')}."
        )
    design = Points(n=1, strata=strata)
    territory = territory_of(design, frame, Bounds.from_design(design))
    xy = ground.sites(ground.reprojected(sample.table.geometry, frame.crs))
    rows = _rows_at(territory, xy)
    if (rows == NO_ROW).any():
        strays = sample.ids_where(rows == NO_ROW)
        raise InputError(
            f"{count(len(strays), 'point')} of {sample.source} (id {some(strays)}) is outside "
            f"{frame.source}, or where that has no data. Check the CRS of each, and give the frame "
            "that the sample was drawn in. Remove a point only if it was no part of the sample."
        )

    frame_strata = frame.strata(strata)
    sizes = territory.pool_sizes(list(frame_strata.values()), xy[0])
    pools = dict(zip(frame_strata, sizes, strict=True))
    stratum_of_row = strata_of_rows(frame, strata)
    labels = [stratum_of_row[row] for row in rows]
    drawn = draws_by_stratum(labels, None)
    refuse_empty_strata([stratum for stratum in pools if pools[stratum] and stratum not in drawn])
    shares = np.array([drawn[stratum] / pools[stratum] for stratum in labels])
    if strata is None and psu is None:
        _note_likely_strata(frame, rows, territory.measure)

    # Only pixels can be counted, and so give a finite population correction.
    are_counted = frame.kind == "raster" and psu is None
    return WeightedSample(
        population=frame.with_columns({MEASURE: territory.measure}),
        rows=rows,
        strata=labels,
        clusters=numbered_clusters(sample.codes(psu, "psu"), labels) if psu else None,
        weights=territory.element_sizes(xy) / shares,
        state=AdoptedState(fractions=np.where(are_counted, shares.clip(max=1), 0).tolist()),
        are_points=True,
        shapes=shapely.to_wkt(shapely.points(xy), rounding_precision=-1).tolist(),
    )


def _rows_at(territory: Territory, xy: FloatArray) -> IntArray:
    rows = territory.frame_rows(xy, xy[0])
    # Our own draws take a pixel only once, but another tool's may have taken it again.
    if (rows == NO_ROW).mean() < 0.5:
        for position in np.flatnonzero(rows == NO_ROW):
            [rows[position]] = territory.frame_rows(xy[[position]], xy[0])
    return rows


def _note_likely_strata(frame: Population, rows: IntArray, measure: FloatArray) -> None:
    """Say so if some class or polygon has far more points than chance would give it."""
    expected = len(rows) * measure / measure.sum()
    excess = np.bincount(rows, minlength=len(frame)) - expected
    if (excess > _UNLIKELY * np.sqrt(expected + 1)).any():
        note(
            f"Some parts of {frame.source} have far more points than their size would give them. "
            f"If the sample is stratified, name the strata with {option('strata')}, or the "
            "estimates will be biased."
        )


def _note_other_strata(sample: Population, weighted: WeightedSample, strata: str | None) -> None:
    """Say where the sample's own column of strata disagrees with the frame."""
    if strata is None:
        return
    names = weighted.population.class_names
    columns = unique(match_column(name, sample.columns) for name in (strata, "stratum"))
    for column in filter(None, columns):
        pairs = zip(sample.ids, sample.cells(column), weighted.strata, strict=True)
        ids = [one for one, stated, in_frame in pairs if not _agree(stated, in_frame, names)]
        if ids:
            note(
                f"{column} of {sample.source} disagrees with {weighted.population.source} for "
                f"{count(len(ids), 'row')} (id {some(ids)}). The frame's is used. If the sample "
                f"was drawn in other strata, give their sizes in place of {option('frame')}."
            )


def _agree(stated: object, found: Code | None, class_names: dict[Code, str]) -> bool:
    if stated is None or found is None:
        return True
    name = class_names.get(found, "")
    return could_be_code(key(stated), str(found)) or as_it_looks(key(stated)) == as_it_looks(name)
