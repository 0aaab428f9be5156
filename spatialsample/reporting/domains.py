"""Where the domains of an estimate lie: the joined shapes of their units in the frame."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialsample._arrays import IntArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.output.context import simplified
from spatialsample.survey.survey import Survey
from spatialsample.tables.codes import Code, blank, group_rows

_MOST_SITES, _MOST_JOINED = 20_000, 5_000
Members = dict[Code | None, IntArray]


def members(survey: Survey, by: str | None) -> Members:
    """The rows of every domain, also of those that the sample missed. None is the whole."""
    population, column = survey.population, by and survey.method.column_of(by)
    if population.kind == "raster":
        raise InputError(
            "A raster's classes have no shapes. Ask for a .csv or .xlsx, and join that to the "
            "raster."
        )
    if by is None:
        return {None: np.arange(len(population))}
    if column is None or (by in survey.variables and not survey.rehearsed):
        raise InputError(
            f"{by} is known only for the sample, so its domains have no shapes. Give --by a column "
            "of the frame, or ask for a .csv or .xlsx."
        )
    labels = population.labels(column)[0]
    rows = np.flatnonzero(~blank(labels))
    return {label: rows[own] for label, own in group_rows(labels.iloc[rows]).items()}


def joined(survey: Survey, domains: Members) -> gpd.GeoSeries:
    whole = _unions(survey.population.table.geometry.to_numpy(), domains, survey.population.crs)
    return survey.method.surveyed(survey.selection, whole)


def _unions(shapes: np.ndarray, domains: Members, crs: object) -> gpd.GeoSeries:
    found = gpd.GeoSeries(
        [shapely.union_all(shapes[own]) for own in domains.values()],
        index=pd.Index([*domains], dtype=object),
        crs=crs,
    )
    return found.mask(found.is_empty, None)


def drawn_around_sites(survey: Survey) -> bool:
    population = survey.population
    return population.kind == "point" or (
        population.kind == "polygon" and len(population) > _MOST_JOINED
    )


def areas(survey: Survey, domains: Members) -> gpd.GeoSeries:
    """For a map. Points, and very many polygons, give way to the ground nearest to their sites."""
    if not drawn_around_sites(survey):
        shapes = joined(survey, domains).dropna()
        return simplified(_without_slivers(shapes))
    population, rng = survey.population, np.random.default_rng(0)
    share = min(_MOST_SITES / len(population), 1)
    placed = (own[~population.unplaced[own]] for own in domains.values())
    kept = [rng.permutation(own)[: int(len(own) * share) + 1] for own in placed]
    if not len(rows := np.concatenate(kept)):
        return gpd.GeoSeries([], crs=ground.WGS84)
    lon, lat = ground.centre(population.lonlat[rows])
    crs = f"+proj=laea +lon_0={lon:.4f} +lat_0={lat:.4f} +datum=WGS84"
    xy = (
        gpd.GeoSeries.from_xy(*population.lonlat[rows].T, crs=ground.WGS84)
        .to_crs(crs)
        .get_coordinates()
    )
    # Units in one place need a cell each.
    sites = shapely.multipoints(xy.to_numpy() + rng.uniform(-1, 1, xy.shape))
    reach = max(
        (sites.convex_hull.area / len(rows)) ** 0.5, sites.convex_hull.length / len(rows) / 4, 50
    )
    land = shapely.concave_hull(sites, 0.3).buffer(reach / 2)
    cells = (
        shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=land, ordered=True))
        if len(rows) > 1
        else np.array([land])
    )
    positions = np.split(np.arange(len(rows)), np.cumsum([*map(len, kept)])[:-1])
    shapes = (
        _unions(cells, dict(zip(domains, positions, strict=True)), crs).dropna().intersection(land)
    )
    return simplified(survey.method.surveyed(survey.selection, shapes).dropna())


def _without_slivers(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """Borders that were digitised twice leave hairline holes in a union."""

    def filled(shape: shapely.Geometry) -> shapely.Geometry:
        least = shape.area / 10_000
        return (
            shapely.MultiPolygon(
                [
                    shapely.Polygon(
                        part.exterior,
                        [ring for ring in part.interiors if shapely.Polygon(ring).area > least],
                    )
                    for part in shapely.get_parts(shape)
                ]
            )
            if least
            else shape
        )

    return gpd.GeoSeries([*map(filled, shapes)], index=shapes.index, crs=shapes.crs)
