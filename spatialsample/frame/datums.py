"""Warning of a CRS that cannot be converted to WGS 84 well enough to send a team there.

A GPS receiver works in WGS 84. Coordinates on an older datum can be hundreds of metres off unless
PROJ knows an accurate transformation.
"""

from typing import NamedTuple

import numpy as np
import pyproj
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from spatialsample.frame import ground
from spatialsample.frame.population import Population
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some

#: A transformation that is accurate to this is good enough for fieldwork.
_GOOD_ACCURACY_METRES = 10
#: No two datums put the same coordinates further apart.
_WIDEST_SHIFT_METRES = 2000
#: The equatorial radii of related ellipsoids differ by less.
_RELATED_RADIUS_METRES = 100
#: An ellipsoid whose equatorial radius is this close to that of WGS 84 is a modern one.
_MODERN_RADIUS_METRES = 0.5


class _Position(NamedTuple):
    """A place converted to WGS 84."""

    lon: float
    lat: float
    #: The metres that PROJ vouches for, or None if it only guesses.
    accuracy: float | None


def note_datum(population: Population) -> None:
    """Give the user a note if the frame's positions in WGS 84 are doubtful."""
    if doubt := datum_doubt(population):
        note(doubt)


def datum_doubt(population: Population) -> str | None:
    """Why the frame's positions in WGS 84 may be off, or None if they can be trusted."""
    placed_rows = np.flatnonzero(~population.unplaced)
    if len(placed_rows) == 0:
        return None
    if "datum" not in population.cache:
        # PROJ chooses its transformation by place. One unit stands for them all.
        middle_row = placed_rows[len(placed_rows) // 2]
        x, y = population.sites[middle_row]
        population.cache["datum"] = _doubt_at(x, y, population.crs, population.source)
    doubt: str | None = population.cache["datum"]
    return doubt


def _doubt_at(x: float, y: float, crs: pyproj.CRS, source: str) -> str | None:
    position = _to_wgs84(x, y, crs)
    ellipsoid = crs.ellipsoid
    if ellipsoid is None:
        return None

    if position.accuracy is not None:
        if position.accuracy <= _GOOD_ACCURACY_METRES:
            return None
        return (
            f"{crs.name} can be brought to WGS 84 only to within {position.accuracy:g} m, so "
            "positions for the teams may be off by that much. If that matters, reproject the layer "
            f"in your GIS with a local transformation. If it is not the true CRS of {source}, name "
            f"that with {option('crs')}."
        )

    # An unnamed datum on a modern ellipsoid, or on a sphere, is as good as WGS 84.
    is_sphere = ellipsoid.inverse_flattening == 0
    is_modern = abs(ellipsoid.semi_major_metre - ground.ELLIPSOID.a) < _MODERN_RADIUS_METRES
    if is_sphere or is_modern:
        return None

    datum = crs.datum.name if crs.datum else crs.name
    doubt = (
        f"The datum of {source} ({datum}) has no known link to WGS 84, so positions for the teams "
        f"may be off by hundreds of metres. Name the true CRS with {option('crs')}"
    )
    if likely := _likely_systems(x, y, crs, position):
        return f"{doubt}: it is likely one of {some(likely, 6)}."
    return f"{doubt}, from the layer's source."


def _to_wgs84(x: float, y: float, crs: pyproj.CRS) -> _Position:
    transformer = pyproj.Transformer.from_crs(crs, ground.WGS84, always_xy=True)
    lon, lat = transformer.transform(x, y)
    try:
        operation = transformer.get_last_used_operation()
    except pyproj.exceptions.ProjError:
        operation = transformer
    # "Ballpark" is PROJ's word for ignoring the difference between the datums.
    if "ballpark" in operation.description.lower():
        return _Position(lon, lat, accuracy=None)
    # PROJ gives −1 where no accuracy is stated.
    return _Position(lon, lat, accuracy=max(operation.accuracy, 0))


def _likely_systems(x: float, y: float, crs: pyproj.CRS, guess: _Position) -> list[str]:
    """Describe the EPSG systems that a CRS with an unknown datum may really be.

    They are in use at that place, have a related ellipsoid and a known link to WGS 84, and put
    the coordinates near PROJ's `guess`.
    """
    kind = PJType.PROJECTED_CRS if crs.is_projected else PJType.GEOGRAPHIC_2D_CRS
    place = AreaOfInterest(guess.lon, guess.lat, guess.lon, guess.lat)
    descriptions = []
    for entry in query_crs_info("EPSG", kind, place):
        candidate = pyproj.CRS.from_epsg(entry.code)
        if not _have_related_ellipsoids(crs, candidate):
            continue
        position = _to_wgs84(x, y, candidate)
        _, _, shift = ground.ELLIPSOID.inv(guess.lon, guess.lat, position.lon, position.lat)
        if position.accuracy is not None and shift < _WIDEST_SHIFT_METRES:
            descriptions.append(f"EPSG:{entry.code} ({entry.name}, {shift:,.0f} m away)")
    return descriptions


def _have_related_ellipsoids(first: pyproj.CRS, second: pyproj.CRS) -> bool:
    """Whether their radii are close. A CRS that names no ellipsoid is not ruled out."""
    if first.ellipsoid is None or second.ellipsoid is None:
        return True
    difference = first.ellipsoid.semi_major_metre - second.ellipsoid.semi_major_metre
    return abs(difference) < _RELATED_RADIUS_METRES
