"""Whether a CRS can be brought to WGS 84 well enough to send a team there."""

import numpy as np
import pyproj
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from spatialsample.frame import ground
from spatialsample.frame.population import Population
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some

_COARSE = 10
#: No two datums put the same coordinates further apart, nor do kindred ellipsoids differ by more.
_WIDEST_SHIFT, _KINDRED = 2000, 100


def note_datum(population: Population) -> None:
    if doubt := datum_doubt(population):
        note(doubt)


def datum_doubt(population: Population) -> str | None:
    if not len(placed := np.flatnonzero(~population.unplaced)):
        return None
    if "datum" not in population.cache:
        x, y = population.sites[placed[len(placed) // 2]]
        population.cache["datum"] = _doubt(population.crs, x, y, population.source)
    doubt: str | None = population.cache["datum"]
    return doubt


def _doubt(crs: pyproj.CRS, x: float, y: float, source: str) -> str | None:
    lonlat, accuracy = _transformed(crs, x, y)
    figure = crs.ellipsoid
    if figure is None or (accuracy is not None and accuracy <= _COARSE):
        return None
    if accuracy is not None:
        return (
            f"{crs.name} can be brought to WGS 84 only to within {accuracy:g} m, so positions for "
            "the teams may be off by that much. If that matters, reproject the layer in your GIS "
            f"with a local transformation. If it is not the true CRS of {source}, name that "
            "with --crs."
        )
    # An unnamed datum on a modern ellipsoid, or on a sphere, is as good as WGS 84.
    if figure.inverse_flattening == 0 or abs(figure.semi_major_metre - ground.ELLIPSOID.a) < 0.5:
        return None
    likely = _likely(crs, x, y, lonlat)
    return (
        f"The datum of {source} ({crs.datum.name if crs.datum else crs.name}) has no known link to "
        "WGS 84, so positions for "
        "the teams may be off by hundreds of metres. Name the true CRS with --crs"
        + (f": it is likely one of {some(likely, 6)}." if likely else ", from the layer's source.")
    )


def _transformed(crs: pyproj.CRS, x: float, y: float) -> tuple[tuple[float, float], float | None]:
    """The place in WGS 84, and the metres that PROJ vouches for: None if it only guesses."""
    transformer = pyproj.Transformer.from_crs(crs, ground.WGS84, always_xy=True)
    lonlat = transformer.transform(x, y)
    try:
        used = transformer.get_last_used_operation()
    except pyproj.exceptions.ProjError:
        used = transformer
    return lonlat, None if "ballpark" in used.description.lower() else max(used.accuracy, 0)


def _likely(crs: pyproj.CRS, x: float, y: float, lonlat: tuple[float, float]) -> list[str]:
    """Those in use there, on a like ellipsoid, that put the coordinates at about the same place."""
    kind = PJType.PROJECTED_CRS if crs.is_projected else PJType.GEOGRAPHIC_2D_CRS
    here, found = AreaOfInterest(*lonlat, *lonlat), []
    for info in query_crs_info("EPSG", kind, here):
        other = pyproj.CRS.from_epsg(info.code)
        figures = [each.ellipsoid.semi_major_metre for each in (crs, other) if each.ellipsoid]
        if np.ptp(figures) < _KINDRED:
            place, accuracy = _transformed(other, x, y)
            shift = ground.ELLIPSOID.inv(*lonlat, *place)[2]
            if accuracy is not None and shift < _WIDEST_SHIFT:
                found.append(f"EPSG:{info.code} ({info.name}, {shift:,.0f} m away)")
    return found
