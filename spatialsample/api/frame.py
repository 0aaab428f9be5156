"""The sampling frame as users hold it."""

from __future__ import annotations

import os
from html import escape
from pathlib import Path
from typing import Any

import geopandas as gpd

from spatialsample.api.graph import Graph
from spatialsample.api.inspection import inspection
from spatialsample.errors import InputError
from spatialsample.frame.checks import checked_population
from spatialsample.frame.layers import RASTER_SUFFIXES, filtered, given_crs, read_layer
from spatialsample.frame.population import CLASS, MEASURE, PIXELS, Population
from spatialsample.graph.rule import EdgeList, Rule, Touching
from spatialsample.messages.notes import collecting_notes
from spatialsample.messages.phrases import count


class Frame:
    """The units to sample from: the points, lines or polygons of a GeoDataFrame that has a CRS.

    `id` names the column that identifies a unit; without it, units are numbered from 1 in row
    order. `title` names the column of names, which is otherwise looked for. `dissolve` joins rows
    that share an id. Units that have no place are refused, unless `keep_empty` keeps them or
    `drop_empty` leaves them out of the population. With `keep_empty`, a plain DataFrame will do.
    `name` is what maps and messages call the frame.
    """

    def __init__(
        self,
        layer: gpd.GeoDataFrame,
        *,
        id: str | None = None,
        title: str | None = None,
        dissolve: bool = False,
        drop_empty: bool = False,
        keep_empty: bool = False,
        name: str = "the frame",
    ) -> None:
        with collecting_notes() as self._notes:
            self._population = checked_population(
                layer,
                id=id,
                title=title,
                dissolve=dissolve,
                drop_empty=drop_empty,
                keep_empty=keep_empty,
                source=name,
            )

    @property
    def units(self) -> gpd.GeoDataFrame:
        """A copy of the units, indexed and sorted by id. For a raster, a row is a class."""
        return self._population.table.rename(columns={PIXELS: "pixels", MEASURE: "hectares"}).copy()

    def neighbours(
        self,
        *,
        within: str | None = None,
        touching: Touching | None = None,
        neighbours: EdgeList | None = None,
    ) -> Graph:
        """The graph of units within a ground distance, touching, or paired in an edge list."""
        return Graph(self._population, Rule.of(within, touching, neighbours))

    def inspect(self, **rule: Any) -> str:
        """What was read and its problems; and with a keyword of `neighbours`, those too."""
        graph = self.neighbours(**rule) if any(each is not None for each in rule.values()) else None
        return inspection(self._population, self._notes, graph)

    def __len__(self) -> int:
        population = self._population
        return int(population.column(PIXELS).sum()) if population.picture else len(population)

    def _repr_html_(self) -> str:
        table = (
            self._population.table[self._population.columns].head().to_html(max_cols=16, border=0)
        )
        return f"<p>{escape(repr(self)[1:-1])}.</p>{table}"

    def __repr__(self) -> str:
        population = self._population
        units = count(len(self), population.kind.replace("raster", "pixel"))
        return f"<Frame of {population.source}: {units} in {population.crs.name}>"


def read_frame(
    path: str | os.PathLike[str],
    *,
    id: str | None = None,
    layer: str | None = None,
    crs: object = None,
    x: str | None = None,
    y: str | None = None,
    where: str | None = None,
    dissolve: bool = False,
    drop_empty: bool = False,
    title: str | None = None,
    encoding: str | None = None,
    band: int | str | None = None,
    keep_empty: bool = False,
) -> Frame:
    """Read a GIS file or a zip of one, a table with coordinates, or a raster of classes.

    `layer` chooses a layer or worksheet. `crs` says what the coordinates are in, and a table
    with coordinates needs it. `x` and `y` name a table's coordinate columns. `where` keeps the
    rows that meet an SQL condition. `encoding` names the code page of a shapefile or CSV. `band`
    chooses a raster's, by number or name. The other arguments are those of `Frame`.
    """
    path = Path(path)
    if path.suffix.lower() in RASTER_SUFFIXES:
        if given := [
            name for name, value in {"id": id, "layer": layer, "x": x, "y": y}.items() if value
        ]:
            raise InputError(
                f"{path.name} is a raster, whose only column is class. Leave out --{given[0]}."
            )
        frame = _raster_frame(path, band, crs, where)
    elif band is not None:
        raise InputError(f"{path.name} is not a raster. Leave out --band.")
    else:
        with collecting_notes() as notes:
            features = read_layer(
                path,
                id=id,
                layer=layer,
                crs=crs,
                x=x,
                y=y,
                where=where,
                encoding=encoding,
                drop_empty=drop_empty,
                keep_empty=keep_empty,
            )
        frame = Frame(
            features,
            id=id,
            title=title,
            dissolve=dissolve,
            drop_empty=drop_empty,
            keep_empty=keep_empty,
            name=path.name,
        )
        frame._notes[:0] = notes
    frame._population.reading = {
        "path": path.as_posix(),
        "layer": layer,
        "crs": None if crs is None else frame._population.crs.to_string(),
        "x": x,
        "y": y,
        "where": where,
        "dissolve": bool(dissolve),
        "drop_empty": bool(drop_empty),
        "keep_empty": bool(keep_empty),
        "title": title,
        "encoding": encoding,
        "band": band,
    }
    return frame


def _raster_frame(path: Path, band: int | str | None, crs: object, where: str | None) -> Frame:
    from spatialsample.frame.classes import Classes
    from spatialsample.frame.raster import Raster

    classes = Classes(Raster(path, band, None if crs is None else given_crs(crs)))
    table, census = classes.table(), classes.census
    frame = Frame(
        table if where is None else filtered(table, where, path.name), id=CLASS, name=path.name
    )
    kept = [census.classes.index(int(value)) for value in frame._population.ids]
    sizes = {PIXELS: census.pixels.sum(axis=0)[kept], MEASURE: census.hectares[kept]}
    frame._population = population = frame._population.with_columns(sizes)
    population.picture = classes.picture([census.classes[at] for at in kept])
    population.cache["raster"] = classes.raster, census
    return frame


def population_from(layer: Any, name: str, id: str | None = None) -> Population:
    """That of a design's second layer, which is a path, a GeoDataFrame or a Frame."""
    if isinstance(layer, str):
        return read_frame(layer, id=id)._population
    return (layer if isinstance(layer, Frame) else Frame(layer, id=id, name=name))._population


def population_of(frame: Frame) -> Population:
    if not isinstance(frame, Frame):
        raise InputError(
            f"A design needs a Frame, not a {type(frame).__name__}. "
            "Make one with read_frame(path, id=...) or Frame(gdf, id=...)."
        )
    return frame._population
