"""What the points of a rehearsal find on the ground, where the frame is a raster.

A raster frame has no columns to stand in for the field, so another raster does: one of values per
hectare, or a map on which one class's area is to be estimated.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.frame.census import pixel_areas
from spatialsample.frame.classes import Classes
from spatialsample.frame.layers import is_raster_file
from spatialsample.frame.no_data import CodeWatch, NoData
from spatialsample.frame.population import CLASS, Population
from spatialsample.frame.raster import Raster
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.planning.performance import Truth
from spatialsample.results.class_matching import class_of_each_code
from spatialsample.tables.keys import as_it_looks, fold
from spatialsample.tables.matching import Lookup

#: With a greater share of the frame blank, the raster cannot stand in for the field.
_MOST_BLANK = 0.5


@dataclass(frozen=True)
class Surface:
    """A value per hectare at every place."""

    raster: Raster
    #: The CRS of the frame, in which places are given.
    crs: pyproj.CRS
    #: If there are any, the value is 1 on the pixels with these codes, and 0 on the others.
    codes: tuple[int, ...]
    is_frames_own: bool

    @property
    def meaning(self) -> str:
        if self.codes:
            return "The total is the class's area, in hectares."
        return f"Each pixel of {self.raster.path.name} is taken as a value per hectare."

    def values_at(self, xy: FloatArray, watch: CodeWatch | None = None) -> FloatArray:
        """NaN where the raster has no data."""
        if self._moves and len(xy):
            # Lists, because pyproj mistakes an array of one element for a scalar.
            xy = np.column_stack(self._to_raster.transform(*xy.T.tolist()))
        stored = self.raster.stored_at(xy, watch)
        if not self.codes:
            return self.raster.scaled(stored)
        return np.where(np.isnan(stored), np.nan, np.isin(stored, self.codes))

    @cached_property
    def _moves(self) -> bool:
        return not self.crs.equals(self.raster.crs, ignore_axis_order=True)

    @cached_property
    def _to_raster(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(self.crs, self.raster.crs, always_xy=True)

    def in_memory(self) -> "Surface":
        return replace(self, raster=self.raster.in_memory())


def read_surface(
    population: Population, variable: str, band: int | str | None, nodata: NoData
) -> Surface:
    """Read a text such as "biomass.tif", "older.tif = Forest" or "class = 3"."""
    source, class_text = variable, ""
    if "=" in variable and not is_raster_file(variable):
        source, _, class_text = variable.rpartition("=")
    source = source.strip(" =")
    class_text = class_text.strip(" '\"")

    if fold(source) == CLASS:
        refuse_surface_options(band, nodata)
        frame_raster, _ = population.cache["raster"]
        codes: tuple[int, ...] = ()
        if class_text:
            codes = _codes_of_class(class_text, population.ids, population.class_names, source)
        return Surface(frame_raster, population.crs, codes, is_frames_own=True)

    path = Path(source)
    if not is_raster_file(path):
        raise InputError(
            f"{population.source} is a raster, and has no column {variable}. Give a raster of "
            'values per hectare, such as biomass.tif; or a class, as "older.tif = Forest" on '
            'another map or "class = Forest" on this one.'
        )
    try:
        raster = Raster(path, band, nodata=nodata, nodata_keyword="variable_nodata")
    except InputError as error:
        raise InputError(str(error).replace(option("band"), option("variable_band"))) from error
    codes = ()
    if class_text:
        classes = Classes(raster)
        codes = _codes_of_class(class_text, classes.census.classes, classes.names, path.name)
    return Surface(raster, population.crs, codes, is_frames_own=False)


def refuse_surface_options(band: int | str | None, nodata: NoData) -> None:
    for keyword, value in {"variable_band": band, "variable_nodata": nodata}.items():
        if value is not None:
            raise InputError(f"{option(keyword)} is for a variable that is a raster. Leave it out.")


def _codes_of_class(
    text: str, codes: Sequence[Any], names: Mapping[Any, str], source: str
) -> tuple[int, ...]:
    """The codes of the class that has this number or name."""
    class_of_code = class_of_each_code(codes, names)
    by_code = Lookup((str(code), class_of_code[code]) for code in codes)
    named = [(names[code], class_of_code[code]) for code in codes if code in names]
    chosen = (by_code.match(text) or Lookup(named, as_it_looks).match(text)).one
    if chosen is None:
        choices = [f"{code} {names.get(code, '')}".strip() for code in codes]
        raise InputError(f"{source} has no class {text}. Choose among: {some(choices, 20)}.")
    return tuple(code for code in codes if class_of_code[code] == chosen)


def true_figures(population: Population, surface: Surface) -> tuple[Truth, list[str]]:
    """Add up the surface over every pixel of the frame, and say what that assumed.

    A pixel has the value at its centre, which is where a point falls.
    """
    frame_raster, _ = population.cache["raster"]
    watch = None
    if not surface.codes and not surface.is_frames_own:
        watch = surface.raster.code_watch()

    truth = Truth.of(np.zeros(0))
    blank_pixels = 0
    with frame_raster.opened() as dataset:
        for tile, window in enumerate(frame_raster.tiles):
            pixels = frame_raster.read(dataset, window)
            in_frame = np.isin(pixels.values, population.ids)
            if pixels.mask is not None:
                in_frame &= pixels.mask
            rows, cols = np.nonzero(in_frame)
            if not len(rows):
                continue
            centres = np.column_stack([cols + window.col_off, rows + window.row_off]) + 0.5
            values = surface.values_at(frame_raster.coordinates(centres), watch)
            is_blank = ~np.isfinite(values)
            blank_pixels += int(is_blank.sum())
            hectares = pixel_areas(frame_raster, tile)[in_frame]
            truth = truth.joined(Truth.of(np.where(is_blank, 0, values) * hectares))

    if watch:
        watch.give_note()
    return truth, _blank_notes(blank_pixels / truth.size, population, surface)


def _blank_notes(blank_share: float, population: Population, surface: Surface) -> list[str]:
    fault = f"{surface.raster.path.name} has no data for {blank_share:.2%} of {population.source}"
    if blank_share > _MOST_BLANK:
        raise InputError(f"{fault}. Check that they cover the same place, and the CRS of each.")
    if blank_share:
        return [f"{fault}. That ground counts as 0, in the true total and in every rehearsal."]
    return []
