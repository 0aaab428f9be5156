"""Opening a raster file, and finding the band that the user means.

A netCDF or HDF file, or a GeoPackage, may hold several rasters. Those are its *variables*, and
each may have several bands, such as one for each month.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from spatialsample.errors import InputError
from spatialsample.messages.files import require_file
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.tables.matching import Lookup

_GDAL_CACHE_MB = 64
_MOST_LISTED = 20
#: A variable and one of its bands, such as rain:3.
_VARIABLE_AND_NUMBER = re.compile(r"(.+):(\d+)")


class Band(NamedTuple):
    """Where one band is."""

    #: What GDAL opens: the file, or one variable in it.
    address: str
    #: From 1.
    number: int
    name: str | None


@contextmanager
def opened(path: Path, address: str | None = None) -> Iterator[Any]:
    """Open a raster, or one variable of it, and turn a failure to read it into a message."""
    require_file(path)
    try:
        with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_MB), rasterio.open(address or path) as dataset:
            yield dataset
    except RasterioError as error:
        raise InputError(
            f"{path.name} cannot be read as a raster ({error.__cause__ or error}). Give a GeoTIFF."
        ) from error


@contextmanager
def opened_quietly(path: Path, address: str | None = None) -> Iterator[Any]:
    """The same, before it is known to have a place on the earth. This is not for threads."""
    quiet = warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning)
    with quiet, opened(path, address) as dataset:
        yield dataset


def alpha_bands(dataset: Any) -> list[int]:
    """The numbers of the bands of transparency, which hold no data."""
    colours = enumerate(dataset.colorinterp, start=1)
    return [number for number, colour in colours if colour.name == "alpha"]


def find_band(path: Path, band: int | str | None) -> Band:
    """The band that the user gave by number, by name or by its variable; or the only one."""
    with opened_quietly(path) as dataset:
        variables = _variables(dataset)
        if not variables:
            number = _band_number(dataset, band, path.name)
            return Band(str(path), number, _band_name(dataset, number))

    variable, number_text = _choose_variable(list(variables), band, path.name)
    with opened_quietly(path, variables[variable]) as dataset:
        band_count = dataset.count
        if number_text is None and band_count > 1:
            raise InputError(
                f"{variable} in {path.name} has {band_count:,} bands. Choose one, as with "
                f"{option('band', f'{variable}:1')}."
            )
        number = _band_number(dataset, number_text, f"{variable} in {path.name}")
    name = variable if band_count == 1 else f"{variable}_{number}"
    return Band(variables[variable], number, name)


def _variables(dataset: Any) -> dict[str, str]:
    """The address of each variable by its name, if the file has no bands of its own."""
    if dataset.count:
        return {}
    addresses = {}
    for tag, address in dataset.tags(ns="SUBDATASETS").items():
        if tag.endswith("_NAME"):
            # An address is such as NETCDF:"rain.nc":precip, or HDF5:"rain.h5"://grid/precip.
            name = address.rpartition(":")[2].strip('/"')
            addresses[address if name in addresses else name] = address
    return addresses


def _choose_variable(
    names: list[str], band: int | str | None, source: str
) -> tuple[str, str | None]:
    """The variable that the user named, and the number of its band if that follows."""
    choices = some(names, _MOST_LISTED)
    if band is None:
        if len(names) == 1:
            return names[0], None
        raise InputError(
            f"{source} has several variables: {choices}. Choose one with {option('band')}."
        )
    lookup = Lookup((name, name) for name in names)
    if variable := lookup.match(str(band)).one:
        return variable, None
    parts = _VARIABLE_AND_NUMBER.fullmatch(str(band))
    if parts:
        name, number_text = parts.groups()
        if variable := lookup.match(name).one:
            return variable, number_text
    raise InputError(f"{source} has no variable {band}. Choose among: {choices}.")


def _band_name(dataset: Any, number: int) -> str | None:
    name: str | None = dataset.descriptions[number - 1]
    # GDAL opens a netCDF file that has one variable as a plain raster.
    variable = dataset.tags(number).get("NETCDF_VARNAME")
    if name or not variable:
        return name
    return str(variable) if dataset.count == 1 else f"{variable}:{number}"


def _band_number(dataset: Any, band: int | str | None, source: str) -> int:
    """The number of the band that the user gave by number or name, or of the only band."""
    alphas = alpha_bands(dataset)
    name_by_number: dict[int, str] = {}
    for number in dataset.indexes:
        if number not in alphas:
            name_by_number[number] = _band_name(dataset, number) or ""
    if not name_by_number:
        raise InputError(f"{source} has no band of values. Give another raster.")
    labels = [f"{number} {name}".strip() for number, name in name_by_number.items()]
    choices = some(labels, _MOST_LISTED)

    if band is None:
        if len(name_by_number) == 1:
            return next(iter(name_by_number))
        raise InputError(
            f"{source} has several bands: {choices}. Choose one with {option('band')}."
        )
    by_number = Lookup((str(number), number) for number in name_by_number)
    by_name = Lookup((name, number) for number, name in name_by_number.items())
    match = by_number.match(str(band)) or by_name.match(str(band))
    if match.one is not None:
        return match.one
    if match.is_several:
        raise InputError(
            f"Bands {some(match.fits)} of {source} are all named {band}. Give the band's number."
        )
    raise InputError(f"{source} has no band {band}. Choose among: {choices}.")
