"""The sampling frame as users hold it: `Frame`, and `read_frame` to make one from a file.

A `Frame` wraps a `Population`, which is what the rest of the package works with.
"""

from __future__ import annotations

import os
from html import escape
from pathlib import Path
from typing import Any

import geopandas as gpd

from spatialsample.api.graph import Graph
from spatialsample.api.inspection import describe_frame
from spatialsample.errors import InputError
from spatialsample.frame.checks import checked_population
from spatialsample.frame.layers import RASTER_SUFFIXES, filtered, parse_crs, read_layer
from spatialsample.frame.no_data import NoData, parse_codes, written_codes
from spatialsample.frame.population import CLASS, MEASURE, PIXELS, Population
from spatialsample.graph.rule import EdgeList, Rule, Touching
from spatialsample.messages.display import Text
from spatialsample.messages.keywords import checks_keywords
from spatialsample.messages.notes import collecting_notes
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count


class Frame:
    """A sampling frame: all the units that a sample may be drawn from, such as villages or fields.

    Making one checks the layer, and sorts its units by id, so that the order of the rows cannot
    affect a draw. To make one from a file, use `read_frame`. ``len(frame)`` is the number of units,
    or for a raster the number of pixels that have data.

    Parameters
    ----------
    layer
        A GeoDataFrame of points, lines or polygons, with a coordinate system (CRS). It is copied,
        and never changed.
    id
        The column that identifies a unit. Without it, units are numbered from 1 in row order.
    title
        The column of the units' names, for maps and sheets. By default, one that looks like names.
    dissolve
        Join the rows that share an id into one unit, such as the parts of one village. Without it,
        a repeated id is refused.
    drop_empty
        Leave out the units that have no place: those with no geometry, or a stray point at 0, 0.
        No estimate then covers them. Without this or `keep_empty`, such units are refused.
    keep_empty
        Keep the units that have no place, for a design that needs none. A plain DataFrame will then
        do as the `layer`.
    name
        What maps and messages call the frame.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> frame
    <Frame of the frame: 300 polygons in WGS 84 / UTM zone 43N>
    >>> sample = ss.Simple(n=10).draw(frame, seed=7)
    """

    @checks_keywords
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
        with collecting_notes() as notes:
            self._population = checked_population(
                layer,
                id=id,
                title=title,
                dissolve=dissolve,
                drop_empty=drop_empty,
                keep_empty=keep_empty,
                source=name,
            )
        #: What was repaired, assumed or left out, for `inspect` to list.
        self._notes = notes

    @property
    def units(self) -> gpd.GeoDataFrame:
        """A copy of the units, indexed and sorted by id.

        For a raster, a row is a class, with its `pixels` and `hectares`.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> list(frame.units.columns)
        ['code', 'name', 'block', 'census', 'geometry']
        """
        public_names = {PIXELS: "pixels", MEASURE: "hectares"}
        return self._population.table.rename(columns=public_names).copy()

    @checks_keywords
    def neighbours(
        self,
        *,
        within: str | None = None,
        touching: Touching | None = None,
        neighbours: EdgeList | None = None,
    ) -> Graph:
        """Find which units are neighbours. Give exactly one of the three rules.

        Parameters
        ----------
        within
            Units are neighbours up to this distance on the ground, such as "4km" or "2mi".
        touching
            Polygons are neighbours if they touch. "rook" needs a shared border, and for "queen" a
            shared corner is enough.
        neighbours
            Your own pairs of neighbours: a list of pairs of ids, a networkx graph, or the path of
            an edge list.

        Returns
        -------
        Graph
            Each unit's neighbours, by id.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> graph = frame.neighbours(neighbours=[(1001, 1002), (1001, 1003)])
        >>> graph.neighbours(1001)
        [1002, 1003]
        >>> frame.neighbours(within="3km")
        <Graph of the frame: neighbours within 3km>
        """
        return Graph(self._population, Rule.of(within, touching, neighbours))

    @checks_keywords
    def inspect(
        self,
        *,
        within: str | None = None,
        touching: Touching | None = None,
        neighbours: EdgeList | None = None,
    ) -> str:
        """Describe what was read, and list its problems, such as blanks and repaired shapes.

        With one of the rules of `Frame.neighbours`, it also says how many neighbours the units
        have, and which have none. That helps to choose a rule for a design of clusters.

        Parameters
        ----------
        within
            Count the neighbours up to this distance on the ground, such as "4km".
        touching
            Count the polygons that share a border ("rook"), or at least a corner ("queen").
        neighbours
            Count your own pairs: a list of pairs of ids, a networkx graph, or an edge list's path.

        Returns
        -------
        str
            Lines of text, which a notebook shows as they would be printed.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> frame.inspect(within="3km")
        Layer           the frame
        Units           300 polygons
        Id              code (1001, 1002, ...)
        Names           name
        Columns         code, name, block, census
        CRS             WGS 84 / UTM zone 43N (EPSG:32643)
        ...
        Problems        none found
        Neighbours      ... pairs within 3km
        ...
        """
        rule = None
        if within is not None or touching is not None or neighbours is not None:
            rule = Rule.of(within, touching, neighbours)
        return Text(describe_frame(self._population, self._notes, rule))

    def __len__(self) -> int:
        population = self._population
        if population.kind == "raster":
            return int(population.column(PIXELS).sum())
        return len(population)

    def __repr__(self) -> str:
        return f"<{self._headline()}>"

    def _repr_html_(self) -> str:
        """What a notebook shows: the headline, and the first rows without their geometry."""
        population = self._population
        first_rows = population.table[population.columns].head()
        return f"<p>{escape(self._headline())}.</p>{first_rows.to_html(max_cols=16, border=0)}"

    def _headline(self) -> str:
        population = self._population
        noun = "pixel" if population.kind == "raster" else population.kind
        return f"Frame of {population.source}: {count(len(self), noun)} in {population.crs.name}"


@checks_keywords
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
    nodata: NoData = None,
    keep_empty: bool = False,
) -> Frame:
    """Read a sampling frame from a file.

    Parameters
    ----------
    path
        A GIS file, such as a shapefile, GeoPackage or GeoJSON, or a zip of one; a table with
        coordinates, such as a CSV or an Excel workbook; or a raster of classes.
    id
        The column that identifies a unit. Without it, units are numbered from 1 in row order.
    layer
        The layer or worksheet to read, where the file has several.
    crs
        The coordinate system that the coordinates are in, such as "EPSG:4326" for GPS longitude and
        latitude. A table with coordinates needs it. It does not reproject anything.
    x
        A table's column of longitudes or eastings. By default, one with a usual name.
    y
        A table's column of latitudes or northings. By default, one with a usual name.
    where
        Keep only the rows that meet this SQL condition, such as ``"DISTRICT = 'North Goa'"``.
    dissolve
        Join the rows that share an id into one unit. Without it, a repeated id is refused.
    drop_empty
        Leave out the units that have no place: those with no geometry, or a stray point at 0, 0.
        No estimate then covers them. Without this or `keep_empty`, such units are refused.
    title
        The column of the units' names, for maps and sheets. By default, one that looks like names.
    encoding
        The code page of a shapefile or CSV, such as "cp1252".
    band
        The band of a raster, by its number or name; or a variable of a netCDF file.
    nodata
        A raster's code for no data, such as -9999, where its file does not declare it; or a list
        of such codes. Those pixels are outside the frame.
    keep_empty
        Keep the units that have no place, for a design that needs none. A table then needs no
        coordinates.

    Returns
    -------
    Frame
        The checked units. `Frame.inspect` describes them.

    Examples
    --------
    >>> ss.example("villages").to_file("villages.gpkg")
    >>> ss.read_frame("villages.gpkg", id="code")
    <Frame of villages.gpkg: 300 polygons in WGS 84 / UTM zone 43N>
    >>> hills = ss.read_frame("villages.gpkg", id="code", where="block = 'Hills'")
    >>> set(hills.units["block"])
    {'Hills'}
    """
    path = Path(path)
    if path.suffix.lower() in RASTER_SUFFIXES:
        _refuse_options_of_layers(path, {"id": id, "layer": layer, "x": x, "y": y})
        with collecting_notes() as reading_notes:
            frame = _read_raster_frame(path, band, nodata, crs, where)
        frame._notes = reading_notes
    elif band is not None or nodata is not None:
        keyword = "nodata" if band is None else "band"
        raise InputError(f"{path.name} is not a raster. Leave out {option(keyword)}.")
    else:
        with collecting_notes() as reading_notes:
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
        frame._notes = [*reading_notes, *frame._notes]

    # Keep the options, in JSON's types, so that a report can say how to read the frame again.
    population = frame._population
    population.reading = {
        "path": path.as_posix(),
        "layer": layer,
        "crs": None if crs is None else population.crs.to_string(),
        "x": x,
        "y": y,
        "where": where,
        "dissolve": bool(dissolve),
        "drop_empty": bool(drop_empty),
        "keep_empty": bool(keep_empty),
        "title": title,
        "encoding": encoding,
        "band": band,
        "nodata": written_codes(parse_codes(nodata)) or None,
    }
    return frame


def _refuse_options_of_layers(raster_path: Path, options: dict[str, str | None]) -> None:
    """Refuse the first of these options that has a value, since a raster has no use for it."""
    for keyword, value in options.items():
        if value:
            raise InputError(
                f"{raster_path.name} is a raster, whose only column is class. "
                f"Leave out {option(keyword)}."
            )


def _read_raster_frame(
    path: Path, band: int | str | None, nodata: NoData, crs: object, where: str | None
) -> Frame:
    """A frame with a row for each class of a raster, or for each class that meets `where`."""
    # Imported late, so that only a raster waits for rasterio.
    from spatialsample.frame.classes import Classes
    from spatialsample.frame.raster import Raster

    raster_crs = None if crs is None else parse_crs(crs)
    classes = Classes(Raster(path, band, raster_crs, nodata))
    table = classes.table()
    if where is not None:
        table = filtered(table, where, path.name)
    frame = Frame(table, id=CLASS, name=path.name)

    # The census counts the pixels of every class. Find the frame's classes in it.
    census = classes.census
    positions = [census.classes.index(int(code)) for code in frame._population.ids]
    class_sizes = {
        PIXELS: census.pixels.sum(axis=0)[positions],
        MEASURE: census.hectares[positions],
    }
    population = frame._population.with_columns(class_sizes)
    population.picture = classes.picture([census.classes[position] for position in positions])
    # A draw uses these, and so need not count the pixels again.
    population.cache["raster"] = (classes.raster, census)
    frame._population = population
    return frame


def population_from(layer: Any, name: str, id: str | None = None) -> Population:
    """The population of a design's second layer, which is a path, a GeoDataFrame or a Frame.

    `name` is what messages call a GeoDataFrame. A Frame keeps the ids that it has.
    """
    if isinstance(layer, Frame):
        frame = layer
    elif isinstance(layer, str):
        frame = read_frame(layer, id=id)
    else:
        frame = Frame(layer, id=id, name=name)
    return frame._population


def population_of(frame: Frame) -> Population:
    """The population behind a frame, for the rest of the package. Any other object is refused."""
    if not isinstance(frame, Frame):
        raise InputError(
            f"A design needs a Frame, not a {type(frame).__name__}. "
            "Make one with read_frame(path, id=...) or Frame(gdf, id=...)."
        )
    return frame._population
