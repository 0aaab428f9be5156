"""The text of `Frame.inspect`: what was read, its problems, and which units are neighbours."""

from __future__ import annotations

from typing import Any

import pandas as pd

from spatialsample.api.graph import Graph
from spatialsample.frame.datums import datum_doubt
from spatialsample.frame.population import MEASURE, PIXELS, Population
from spatialsample.graph.rule import Rule
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.messages.tables import Table, labelled_lines, percent
from spatialsample.tables.codes import blank

#: A column with no more different values than this is always checked for variant spellings.
_FEW_LABELS = 1000


def describe_frame(population: Population, notes: list[str], rule: Rule | None) -> str:
    """Describe a frame in labelled lines. With a `rule`, describe its units' neighbours too.

    `notes` are those that were given while the frame was read. They are listed as problems.
    """
    # Made first, so that a rule that does not fit is refused for a raster too.
    graph = None if rule is None else Graph(population, rule)

    problems = list(notes)
    if doubt := datum_doubt(population):
        problems.append(doubt)
    if population.kind == "raster":
        return _describe_raster(population, problems)

    problems += _shared_site_problems(population)
    problems += _column_problems(population)
    lines = _layer_lines(population) | _location_lines(population)
    lines["Problems"] = _problems_text(problems)
    if graph is not None:
        lines["Neighbours"] = f"{count(graph.edge_count, 'pair')} {rule}"
        lines |= _degree_lines(graph, population)
    return labelled_lines(lines)


def _problems_text(problems: list[str]) -> str:
    return "\n".join(problems) or "none found"


def _describe_raster(population: Population, problems: list[str]) -> str:
    """A raster's size and problems, and a table of its classes."""
    class_pixels = population.column(PIXELS)
    class_hectares = population.column(MEASURE)
    total_hectares = class_hectares.sum()
    lines = {
        "Raster": f"{population.source}, {population.size_in_words} with data",
        "Area": f"{total_hectares:,.1f} hectares",
        "CRS": population.crs.name,
        "Problems": _problems_text(problems),
    }

    rows = []
    for code, pixels, hectares in zip(population.ids, class_pixels, class_hectares, strict=True):
        name = population.class_names.get(code, "")
        share = hectares / total_hectares
        rows.append((f"{code} {name}", f"{pixels:,}", f"{hectares:,.1f}", percent(share)))
    classes = Table(("Class", "Pixels", "Hectares", "Share"), rows)
    return f"{labelled_lines(lines)}\n\n{classes}"


def _layer_lines(population: Population) -> dict[str, str]:
    """The layer's name, its number of units, and its columns."""
    # "300 polygons" would be untrue if some of the units have no geometry.
    noun = "unit" if population.unplaced.any() else population.kind
    return {
        "Layer": population.source,
        "Units": count(len(population), noun),
        "Id": _id_text(population),
        "Names": population.title_column or f"none found; name their column with {option('title')}",
        "Columns": some(population.columns, most=30) or "none",
    }


def _id_text(population: Population) -> str:
    """The id column with its first ids; or if none was named, the columns that could serve."""
    if population.id_column:
        return f"{population.id_column} ({some(population.ids[:2])}, ...)"

    possible_ids = []
    for name in population.columns:
        values = population.table[name]
        # Measurements often differ on every row, but they are no ids.
        is_decimal = values.dtype.kind == "f"
        if not is_decimal and values.is_unique and not blank(values).any():
            possible_ids.append(name)
    if possible_ids:
        return f"row numbers; {option('id')} could be {some(possible_ids)}"
    return "row numbers"


def _location_lines(population: Population) -> dict[str, str]:
    """The CRS, how distance is measured, and the extent. Nothing if no unit has a place."""
    lonlat = population.lonlat[~population.unplaced]
    if len(lonlat) == 0:
        return {}
    west, south = lonlat.min(axis=0)
    east, north = lonlat.max(axis=0)

    crs_text = population.crs.name
    if authority_and_code := population.crs.to_authority():
        crs_text += f" ({':'.join(authority_and_code)})"
    return {
        "CRS": crs_text,
        "Distance": "on the plane" if population.plane_scale else "on the WGS 84 ellipsoid",
        "Extent": f"longitude {west:.4f} to {east:.4f}, latitude {south:.4f} to {north:.4f}",
    }


def _shared_site_problems(population: Population) -> list[str]:
    """Report the units that lie at exactly the same point as another."""
    is_repeated = pd.DataFrame(population.sites).duplicated(keep=False)
    ids = population.table.index[is_repeated & ~population.unplaced]
    if len(ids) == 0:
        return []
    return [f"{count(len(ids), 'unit')} share a site with another: {some(ids)}."]


def _column_problems(population: Population) -> list[str]:
    """Report each column's blanks, and its labels that are spelt in more than one way."""
    table = population.table
    problems = []
    for name in population.columns:
        blank_ids = table.index[blank(table[name])]
        if len(blank_ids) > 0:
            units = count(len(blank_ids), "unit")
            problems.append(f"{name} is blank for {units}: {some(blank_ids, most=3)}.")
        if _could_be_strata(population, name):
            spelling_note = population.labels(name).note
            if spelling_note:
                problems.append(spelling_note)
    return problems


def _could_be_strata(population: Population, column: str) -> bool:
    """Ids, names and any other column with few repeats make no strata."""
    if column in (population.id_column, population.title_column):
        return False
    most_labels = max(len(population) / 2, _FEW_LABELS)
    return bool(population.table[column].nunique() <= most_labels)


def _degree_lines(graph: Graph, population: Population) -> dict[str, str]:
    """How many neighbours the units have, and which have none."""
    degrees = graph.degrees
    isolated_ids = degrees.index[degrees == 0]
    isolated_text = count(len(isolated_ids), "unit")
    if len(isolated_ids) > 0:
        isolated_text += ": " + some(_ids_with_names(population, isolated_ids), most=10)
    return {
        "For each unit": (
            f"least {degrees.min():,}, median {degrees.median():g}, "
            f"mean {degrees.mean():.1f}, most {degrees.max():,}"
        ),
        "Isolated": isolated_text,
    }


def _ids_with_names(population: Population, ids: pd.Index[Any]) -> list[str]:
    """Each id, followed by its unit's name where it has one."""
    if not population.title_column:
        return [str(code) for code in ids]
    names = population.table.loc[ids, population.title_column].fillna("")
    return [f"{code} {name}".strip() for code, name in names.items()]
