"""A frame in words: what was read, its problems, and its neighbours."""

import pandas as pd

from spatialsample.api.graph import Graph
from spatialsample.frame.datums import datum_doubt
from spatialsample.frame.population import MEASURE, PIXELS, Population
from spatialsample.messages.phrases import count, some
from spatialsample.messages.tables import Table, labelled_lines, percent
from spatialsample.tables.codes import blank


def inspection(population: Population, notes: list[str], graph: Graph | None) -> str:
    if population.kind == "raster":
        return _raster(population, [*notes, *filter(None, [datum_doubt(population)])])
    problems = {"Problems": "\n".join([*notes, *_problems(population)]) or "none found"}
    return labelled_lines(
        _layer(population) | problems | (_neighbours(graph, population) if graph else {})
    )


def _raster(population: Population, problems: list[str]) -> str:
    pixels, hectares = population.column(PIXELS), population.column(MEASURE)
    lines = {
        "Raster": f"{population.source}, {population.size_in_words} with data",
        "Area": f"{hectares.sum():,.1f} hectares",
        "CRS": population.crs.name,
        "Problems": "\n".join(problems) or "none found",
    }
    rows = [
        (
            f"{code} {population.class_names.get(code, '')}",
            f"{own:,}",
            f"{area:,.1f}",
            percent(area / hectares.sum()),
        )
        for code, own, area in zip(population.ids, pixels, hectares, strict=True)
    ]
    return f"{labelled_lines(lines)}\n\n{Table(('Class', 'Pixels', 'Hectares', 'Share'), rows)}"


def _layer(population: Population) -> dict[str, object]:
    table, crs = population.table, population.crs
    code = crs.to_authority()
    if population.id_column:
        ids = f"{population.id_column} ({some(population.ids[:2])}, ...)"
    else:
        columns = (name for name in population.columns if table[name].dtype.kind != "f")
        fit = [name for name in columns if table[name].is_unique and not blank(table[name]).any()]
        ids = "row numbers" + (f"; --id could be {some(fit)}" if fit else "")
    lonlat = population.lonlat[~population.unplaced]
    lines: dict[str, object] = {
        "Layer": population.source,
        "Units": count(len(population), population.kind if len(lonlat) == len(table) else "unit"),
        "Id": ids,
        "Names": population.title_column or "none found; name their column with --title",
        "Columns": some(population.columns, 30) or "none",
    }
    if not len(lonlat):
        return lines
    (west, south), (east, north) = lonlat.min(axis=0), lonlat.max(axis=0)
    return lines | {
        "CRS": crs.name + (f" ({':'.join(code)})" if code else ""),
        "Distance": "on the plane" if population.plane_scale else "on the WGS 84 ellipsoid",
        "Extent": f"longitude {west:.4f} to {east:.4f}, latitude {south:.4f} to {north:.4f}",
    }


def _problems(population: Population) -> list[str]:
    table, problems = population.table, [*filter(None, [datum_doubt(population)])]
    repeated = pd.DataFrame(population.sites).duplicated(keep=False) & ~population.unplaced
    if len(shared := table.index[repeated]):
        problems.append(f"{count(len(shared), 'unit')} share a site with another: {some(shared)}.")
    for name in population.columns:
        if len(empty := table.index[blank(table[name])]):
            problems.append(f"{name} is blank for {count(len(empty), 'unit')}: {some(empty, 3)}.")
        is_name = name in (population.id_column, population.title_column)
        # A column with few repeats makes no strata.
        if not is_name and table[name].nunique() <= max(len(table) / 2, 1000):
            problems += filter(None, [population.labels(name)[1]])
    return problems


def _neighbours(graph: Graph, population: Population) -> dict[str, object]:
    degrees = graph.degrees
    alone = degrees.index[degrees == 0]
    named = list(alone)
    if population.title_column:
        names = population.table.loc[alone, population.title_column].fillna("")
        named = [f"{code} {name}".strip() for code, name in names.items()]
    return {
        "Neighbours": f"{count(graph.edge_count, 'pair')} {graph._rule}",
        "For each unit": f"least {degrees.min():,}, median {degrees.median():g}, "
        f"mean {degrees.mean():.1f}, most {degrees.max():,}",
        "Isolated": count(len(alone), "unit") + (f": {some(named, 10)}" if named else ""),
    }
