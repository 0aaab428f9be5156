"""The columns that tell a team how to find a plot in its field."""

import numpy as np
import shapely
from pyproj import CRS

from spatialsample._arrays import FloatArray
from spatialsample.designs.crop_cut.axes import Axes
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.frame.ground import to_lonlat


def directions(
    axes: Axes, plot_corners: FloatArray, size: PlotSize, crs: CRS, *, inside: bool
) -> dict[str, str]:
    """The columns "pacing", for a tape and a compass, and "corners", for a GPS.

    `plot_corners` are in the field's axes, and begin with the one where the plot starts.
    """
    # The origin of the axes may lie outside the field, so the team starts at the nearest vertex.
    vertices = shapely.get_coordinates(axes.field)
    field_corner = vertices[np.hypot(*vertices.T).argmin()]

    points = np.vstack([field_corner, plot_corners])
    lonlat = to_lonlat(axes.to_frame(points), crs)
    field_corner_text, *plot_corner_texts = [f"{lat:.7f}, {lon:.7f}" for lon, lat in lonlat]

    walk = _legs(plot_corners[0] - field_corner, axes, size.unit)
    sides = _legs(np.array([size.length, size.width]), axes, size.unit)
    pacing = (
        f"From the field's south-west corner ({field_corner_text}) go {', then '.join(walk)}. "
        f"From there the plot runs {' and '.join(sides)}."
    )
    if not inside:
        pacing += " Cut only what is in the field."
    return {"pacing": pacing, "corners": "; ".join(plot_corner_texts)}


def _legs(distances: FloatArray, axes: Axes, unit: str) -> list[str]:
    """A distance along each axis in words, such as "12.0 m at 85°". A negative one turns back."""
    legs = []
    for distance, bearing in zip(distances, axes.bearings, strict=True):
        heading = bearing + 180 if distance < 0 else bearing
        legs.append(f"{abs(distance):.1f} {unit} at {round(heading) % 360}°")
    return legs
