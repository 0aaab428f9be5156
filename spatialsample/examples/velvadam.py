"""Chawla's own example."""

from importlib.resources import as_file, files

from spatialsample.api.frame import Frame, read_frame
from spatialsample.designs.ordered_cluster.design import OrderedCluster
from spatialsample.examples.demo import Demo


def velvadam() -> Demo:
    with as_file(files("spatialsample.examples") / "velvadam.csv") as path:
        villages = read_frame(path, id="code", crs=4326).units[
            ["code", "name", "cattle", "geometry"]
        ]
    return Demo(
        "Cattle in 17 villages of Velvadam (Chawla 1974). Coordinates are fitted, not surveyed.",
        Frame(villages, id="code", name="Velvadam (coordinates fitted, not surveyed)"),
        OrderedCluster(clusters=6, size=2, within="4mi"),
        "cattle",
        seed=1,
        truth=villages["cattle"].sum(),
    )
