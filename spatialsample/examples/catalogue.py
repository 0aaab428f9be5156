"""Every example, by name."""

import geopandas as gpd

from spatialsample.errors import InputError
from spatialsample.examples.crop_map import crop_map
from spatialsample.examples.district import yield_survey
from spatialsample.examples.outbreak import outbreak
from spatialsample.examples.velvadam import velvadam

DEMOS = {"velvadam": velvadam, "outbreak": outbreak, "district": yield_survey, "crops": crop_map}


def example(name: str) -> gpd.GeoDataFrame:
    """A layer to try things on: "velvadam", or the synthetic "outbreak", "district" or "crops".

    Velvadam's cattle counts are real, but its coordinates are fitted, not surveyed.
    """
    if name not in DEMOS:
        raise InputError(f"There is no example {name}. Choose among: {', '.join(DEMOS)}.")
    return DEMOS[name]().frame.units.reset_index(drop=True)
