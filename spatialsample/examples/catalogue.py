"""Every example, by name."""

import geopandas as gpd

from spatialsample.errors import InputError
from spatialsample.examples.crop_map import crop_map_demo
from spatialsample.examples.district import yield_demo
from spatialsample.examples.outbreak import outbreak_demo
from spatialsample.examples.velvadam import velvadam_demo
from spatialsample.examples.villages import villages
from spatialsample.messages.keywords import checks_keywords

#: The functions that make the surveys of the `demo` command.
DEMOS = {
    "velvadam": velvadam_demo,
    "outbreak": outbreak_demo,
    "district": yield_demo,
    "crops": crop_map_demo,
}


@checks_keywords
def example(name: str) -> gpd.GeoDataFrame:
    """Get a small layer to try things on. It needs no download, and is the same every time.

    Parameters
    ----------
    name
        One of the following. All but "velvadam" are synthetic.

        - "villages": 300 polygons, with `code`, `name`, `block`, and cattle at the last `census`.
        - "velvadam": 17 villages of Andhra Pradesh as points, with `code`, `name` and `cattle`.
          The counts are real (Chawla 1974), but the coordinates are fitted, not surveyed.
        - "outbreak": 600 square cells, with the number of each `cell` and its `larvae`. Most have
          none.
        - "district": wheat fields, with `field`, `circle`, `village`, `hectares`, and `production`
          in kg. A circle is a group of villages.
        - "crops": a crop map, with each `parcel`, its mapped `class` and its `truth`.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each unit. Give it to `Frame` to draw a sample from it.

    Examples
    --------
    >>> villages = ss.example("villages")
    >>> list(villages.columns)
    ['code', 'name', 'block', 'census', 'geometry']
    >>> len(ss.Frame(villages, id="code"))
    300
    """
    if name == "villages":
        return villages()
    if name not in DEMOS:
        raise InputError(f"There is no example {name}. Choose among: villages, {', '.join(DEMOS)}.")
    demo = DEMOS[name]()
    return demo.frame.units.reset_index(drop=True)
