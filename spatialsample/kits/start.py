"""The place from which the teams set out: a unit of the frame, or a latitude and a longitude."""

import re
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.frame.degrees import decimal_degrees
from spatialsample.frame.ground import earth_centred
from spatialsample.kits.areas import areas_of_rows
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some, unique
from spatialsample.survey.survey import Survey
from spatialsample.tables.columns import near_matches
from spatialsample.tables.keys import fold, key
from spatialsample.tables.matching import Lookup

#: Coordinates are taken to be swapped if that puts them so many times nearer to the stops.
_NEARER_IF_SWAPPED = 10
_AS_COORDINATES = 'its latitude and longitude, such as "15.49, 73.83"'


class Start(NamedTuple):
    name: str
    lon: float
    lat: float


def find_start(survey: Survey, given: object, stops: FloatArray) -> Start:
    """The place that the user means. `stops` has each unit's longitude and latitude, or NaN."""
    stops = stops[np.isfinite(stops[:, 0])]
    if not len(stops):
        raise InputError(f"No unit has a place, so there is no route. Leave out {option('start')}.")
    text = key(given)
    start = _unit_of_frame(survey, text) or _coordinates(text, stops)
    if start is None:
        raise _unknown_place(survey, text)
    return start


def _names(survey: Survey) -> list[str]:
    """Of each unit of the frame, or none if it has no column of names."""
    population = survey.population
    if not population.title_column or population.kind == "raster":
        return []
    return [key(cell or "") for cell in population.cells(population.title_column)]


def _unit_of_frame(survey: Survey, text: str) -> Start | None:
    """The unit with this name or id, whether it is in the sample or not."""
    population = survey.population
    if population.kind == "raster" or not text:
        return None
    names = _names(survey)
    spellings = [(name, row) for row, name in enumerate(names) if fold(name) == fold(text)]
    if (row_with_id := population.row(text)) is not None:
        spellings.append((text, row_with_id))
    match = Lookup(spellings).match(text)

    if match.is_several:
        choices = []
        for row, areas in zip(match.fits, areas_of_rows(survey, match.fits), strict=True):
            choices.append(f"{population.ids[row]} ({areas})" if areas else population.ids[row])
        raise InputError(
            f"{text} may be {count(len(choices), 'unit')} of {population.source}. Give "
            f"{option('start')} the id of one: {some(choices, 8)}."
        )
    if match.one is None:
        return None
    lon, lat = population.lonlat[match.one]
    if np.isnan(lon):
        raise InputError(f"{text} has no place. Give {option('start')} {_AS_COORDINATES}.")
    name = names[match.one] if names else ""
    return Start(name or text, float(lon), float(lat))


def _coordinates(text: str, stops: FloatArray) -> Start | None:
    """Latitude comes first, as on the page to print and in web maps."""
    parts = re.split(r"\s*[,;]\s*", text)
    if len(parts) == 1:
        parts = text.split()
    if len(parts) != 2:
        return None
    lat = decimal_degrees(parts[0], "NS")
    lon = decimal_degrees(parts[1], "EW")
    if lat is None or lon is None or abs(lat) > 180 or abs(lon) > 180:
        return None

    as_given = _metres_to_nearest(lon, lat, stops)
    if_swapped = _metres_to_nearest(lat, lon, stops)
    if as_given > _NEARER_IF_SWAPPED * if_swapped:
        raise InputError(
            f"{text} is far from every stop, and seems to have the longitude first. "
            f"Give {option('start', f'{parts[1]}, {parts[0]}')}."
        )
    if abs(lat) > 90:
        return None
    return Start(f"{lat:.5f}, {lon:.5f}", lon, lat)


def _metres_to_nearest(lon: float, lat: float, stops: FloatArray) -> float:
    if abs(lat) > 90:
        return np.inf
    offsets = earth_centred(stops) - earth_centred(np.array([[lon, lat]]))
    return float(np.linalg.norm(offsets, axis=1).min())


def _unknown_place(survey: Survey, text: str) -> InputError:
    names = unique(_names(survey))
    # A census may write the town Panaji as "Panaji (M Cl)".
    similar = [name for name in names if text and fold(text) in fold(name)]
    similar = similar or near_matches(text, names, cutoff=0.75)
    message = f"No unit of {survey.population.source} has the name or id {text}."
    if similar:
        message += f" Did you mean {' or '.join(similar[:3])}?"
    return InputError(f"{message} For another place, give {option('start')} {_AS_COORDINATES}.")
