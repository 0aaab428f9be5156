"""Every example, by name."""

import geopandas as gpd

from spatialsample.errors import InputError
from spatialsample.examples.crop_map import crop_map
from spatialsample.examples.district import yield_survey
from spatialsample.examples.outbreak import outbreak
from spatialsample.examples.velvadam import velvadam
from spatialsample.examples.villages import villages

DEMOS = {"velvadam": velvadam, "outbreak": outbreak, "district": yield_survey, "crops": crop_map}


def example(name: str) -> gpd.GeoDataFrame:
    """A layer to try things on: "velvadam"; or a synthetic one, such as "villages".

    Velvadam's cattle counts are real, but its coordinates are fitted, not surveyed.
    """
    if name == "villages":
        return villages()
    if name not in DEMOS:
        raise InputError(f"There is no example {name}. Choose among: villages, {', '.join(DEMOS)}.")
    return DEMOS[name]().frame.units.reset_index(drop=True)
