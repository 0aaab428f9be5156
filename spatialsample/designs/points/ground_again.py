"""The ground of a saved sample of points. Its folder has no raster, and only rough bounds."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.api.frame import population_of, read_frame
from spatialsample.designs.files_again import found_again
from spatialsample.designs.points.bounds import Bounds
from spatialsample.designs.points.design import Points
from spatialsample.designs.points.from_frame import territory_of
from spatialsample.designs.points.more_points import places_of
from spatialsample.designs.points.territory import Territory
from spatialsample.errors import InputError, SpatialSampleWarning
from spatialsample.frame.population import PIXELS, Population
from spatialsample.messages.options import option
from spatialsample.survey.selection import Selection

#: Hectares that differ by less than this share are the same, but for rounding.
_SAME_MEASURE = 1e-9


def territory_again(
    design: Points,
    population: Population,
    outlines: Mapping[str, list[str]],
    layers: Mapping[str, Any],
) -> Territory:
    """Read the layers of the draw again, and refuse any that is not as it was.

    `layers` has those that the user gave, by keyword. The others are looked for where they were.
    """
    needed = [*outlines, "frame"] if population.kind == "raster" else list(outlines)
    for keyword in layers:
        if keyword not in needed:
            raise InputError(f"This survey needs no {option(keyword)}. Leave it out.")

    # What these steps have to say was said at the draw.
    with warnings.catch_warnings(action="ignore", category=SpatialSampleWarning):
        bounds = _bounds_again(design, population, outlines, layers)
        if population.kind == "raster":
            population = _raster_again(population, layers.get("frame"))
        return territory_of(design, population, bounds)


def _bounds_again(
    design: Points,
    population: Population,
    outlines: Mapping[str, list[str]],
    layers: Mapping[str, Any],
) -> Bounds:
    sources = {}
    for keyword in outlines:
        source = layers.get(keyword, getattr(design, keyword))
        if keyword not in layers and isinstance(source, str):
            source = _require_file(source, population, keyword)
        sources[keyword] = source
    bounds = Bounds.from_design(replace(design, **sources))
    for keyword, outline in bounds.outlines().items():
        if outline != outlines[keyword]:
            raise _not_as_drawn(f"The layer for {option(keyword)}", keyword)
    return bounds


def _raster_again(stored: Population, frame: Any) -> Population:
    if frame is None:
        frame = _require_file(stored.reading["path"], stored, "frame")
    if isinstance(frame, str | os.PathLike):
        options = {name: value for name, value in stored.reading.items() if name != "path"}
        frame = read_frame(frame, **options)
    raster = population_of(frame)
    is_same = (
        raster.kind == "raster"
        and raster.crs == stored.crs
        and raster.fingerprint == stored.fingerprint
        and np.array_equal(raster.column(PIXELS), stored.column(PIXELS))
    )
    if not is_same:
        raise _not_as_drawn(raster.source, "frame")
    return raster


def _require_file(path: str, population: Population, keyword: str) -> Path:
    file = found_again(path, population)
    if file is None:
        raise InputError(
            f"To add points, the survey needs a layer that its folder does not hold. The draw had "
            f"{path}, which is not to be found. Give it with {option(keyword)}."
        )
    return file


def refuse_other_ground(
    territory: Territory, population: Population, extents: FloatArray, selection: Selection
) -> None:
    """Refuse ground on which the rows had other `extents`, or the points other classes."""
    is_same = np.allclose(territory.measure, extents, rtol=_SAME_MEASURE, atol=0)
    if population.kind != "raster":
        if not is_same:
            raise _not_as_drawn(f"What the bounds leave of {population.source}", "clip")
        return

    # A sample that was drawn elsewhere may have a pixel twice, which `frame_rows` would refuse.
    xy = places_of(selection)
    _, distinct = np.unique(territory.nodes_at(xy, xy[0]), axis=0, return_index=True)
    rows = [selection.units[position].row for position in distinct]
    if not is_same or territory.frame_rows(xy[distinct], xy[0]).tolist() != rows:
        raise _not_as_drawn(population.source, "frame")


def _not_as_drawn(layer: str, keyword: str) -> InputError:
    return InputError(
        f"{layer} is not as it was at the draw, and points from other ground would not fit the "
        f"weights. Give the layer of the draw with {option(keyword)}, or draw a new sample."
    )
