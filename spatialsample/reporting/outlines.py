"""The outlines of an estimate's domains, made from the frame alone. The sample plays no part."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.population import Population
from spatialsample.messages.options import option
from spatialsample.output.context import simplified
from spatialsample.survey.survey import Survey
from spatialsample.tables.codes import Code, blank, group_rows

#: The frame's rows in each domain, by its label. None stands for the whole frame.
DomainRows = dict[Code | None, IntArray]

#: A map joins no more polygons than this, and an outline is drawn around no more sites.
_MOST_JOINED = 5_000
_MOST_SITES = 20_000
#: A hole smaller than this share of its shape comes from a border that was digitised twice.
_SLIVER = 1e-4
#: An outline keeps at least half this many metres from the sites.
_LEAST_SPACING = 50
#: 0 would follow every bay between the sites, and 1 is their convex hull.
_CONCAVITY = 0.3


def for_a_layer(survey: Survey, by: str | None) -> gpd.GeoSeries:
    """Each domain's shape in the frame's CRS, in full detail. It is None if no unit has a place."""
    population = survey.population
    if population.kind == "raster":
        raise InputError(
            "A raster's classes have no shapes. Ask for a .csv or .xlsx, and join that to the "
            "raster."
        )
    if not survey.method.lists_population:
        raise InputError(
            "This sample was adopted without its frame, so its domains have no shapes. Ask for a "
            ".csv or .xlsx."
        )
    if not has_shapes(survey, by):
        raise InputError(
            f"{by} is not one column of the frame, so its domains have no shapes. Give "
            f"{option('by')} such a column, or ask for a .csv or .xlsx."
        )
    domains = _domain_rows(survey, by)
    if population.kind == "point":
        shapes = _around_sites(population, domains).to_crs(population.crs)
    else:
        shapes = _unions(population.table.geometry.to_numpy(), domains, population.crs)
    return survey.method.surveyed(survey.selection, shapes)


def for_a_map(survey: Survey, by: str | None) -> gpd.GeoSeries:
    """The same, simplified, and without the domains that have no place."""
    population = survey.population
    domains = _domain_rows(survey, by)
    if is_drawn_around_sites(population):
        shapes = _around_sites(population, domains).dropna()
    else:
        shapes = _unions(population.table.geometry.to_numpy(), domains, population.crs).dropna()
    shapes = survey.method.surveyed(survey.selection, shapes).dropna()
    filled = [_without_slivers(shape) for shape in shapes]
    return simplified(gpd.GeoSeries(filled, index=shapes.index, crs=shapes.crs))


def has_shapes(survey: Survey, by: str | None) -> bool:
    """Whether the domains are known for the whole frame. None stands for the frame itself."""
    if survey.population.kind == "raster" or not survey.method.lists_population:
        return False
    if by is None:
        return True
    is_recorded = by in survey.variables and not survey.rehearsed
    return not is_recorded and survey.frame_column_of(by) is not None


def is_drawn_around_sites(population: Population) -> bool:
    """Points have no outline of their own, and very many polygons take too long to join."""
    if population.kind == "polygon":
        return len(population) > _MOST_JOINED
    return population.kind == "point"


def _domain_rows(survey: Survey, by: str | None) -> DomainRows:
    """Of every domain, also of those that the sample missed."""
    column = survey.frame_column_of(by) if by else None
    if column is None:
        return {None: np.arange(len(survey.population))}
    labels = survey.population.labels(column).values
    labelled = np.flatnonzero(~blank(labels))
    groups = group_rows(labels.iloc[labelled])
    return {label: labelled[positions] for label, positions in groups.items()}


def _unions(shapes: np.ndarray, domains: DomainRows, crs: object) -> gpd.GeoSeries:
    joined = [shapely.union_all(shapes[rows]) for rows in domains.values()]
    unions = gpd.GeoSeries(joined, index=pd.Index(list(domains), dtype=object), crs=crs)
    return unions.mask(unions.is_empty, None)


def _around_sites(population: Population, domains: DomainRows) -> gpd.GeoSeries:
    """Give each domain the land that is nearer to its sites than to any other's (Voronoi cells)."""
    rng = np.random.default_rng(0)
    share_kept = min(_MOST_SITES / len(population), 1)
    rows: list[int] = []
    cells_of_domains: DomainRows = {}
    for label, members in domains.items():
        placed = members[~population.unplaced[members]]
        kept = rng.permutation(placed)[: int(len(placed) * share_kept) + 1]
        cells_of_domains[label] = np.arange(len(rows), len(rows) + len(kept))
        rows += kept.tolist()
    if not rows:
        return _unions(np.array([]), cells_of_domains, ground.WGS84)

    lonlat = population.lonlat[rows]
    crs = _equal_area_crs(lonlat)
    xy = gpd.GeoSeries.from_xy(*lonlat.T, crs=ground.WGS84).to_crs(crs).get_coordinates()
    # Units in one place need a cell each, so all are moved by up to a metre.
    sites = shapely.multipoints(xy.to_numpy() + rng.uniform(-1, 1, xy.shape))
    land = shapely.concave_hull(sites, _CONCAVITY).buffer(_spacing(sites, len(rows)) / 2)
    if len(rows) == 1:
        cells = np.array([land])
    else:
        cells = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=land, ordered=True))
    return _unions(cells, cells_of_domains, crs).intersection(land)


def _equal_area_crs(lonlat: FloatArray) -> str:
    lon, lat = ground.centre(lonlat)
    return f"+proj=laea +lon_0={lon:.4f} +lat_0={lat:.4f} +datum=WGS84"


def _spacing(sites: shapely.MultiPoint, count: int) -> float:
    """The usual metres between sites, whether they fill an area or follow a line."""
    hull = sites.convex_hull
    over_an_area = (hull.area / count) ** 0.5
    along_a_line = hull.length / count / 4
    return float(max(over_an_area, along_a_line, _LEAST_SPACING))


def _without_slivers(shape: shapely.Geometry) -> shapely.Geometry:
    if shape.area == 0:
        return shape
    polygons = []
    for part in shapely.get_parts(shape):
        if isinstance(part, shapely.Polygon):
            rings = part.interiors
            holes = [ring for ring in rings if shapely.Polygon(ring).area > shape.area * _SLIVER]
            polygons.append(shapely.Polygon(part.exterior, holes))
    return shapely.MultiPolygon(polygons)
