"""The 17 villages on which Chawla (1974) showed ordered cluster sampling. See README.md."""

from importlib.resources import as_file, files

from spatialsample.api.frame import Frame, read_frame
from spatialsample.designs.ordered_cluster.design import OrderedCluster
from spatialsample.examples.demo import Demo


def velvadam_demo() -> Demo:
    """Six clusters of two neighbouring villages, whose cattle are counted."""
    with as_file(files("spatialsample.examples") / "velvadam.csv") as path:
        table = read_frame(path, id="code", crs=4326).units
    villages = table[["code", "name", "cattle", "geometry"]]
    return Demo(
        story="Cattle in 17 villages of Velvadam (Chawla 1974). "
        "Coordinates are fitted, not surveyed.",
        frame=Frame(villages, id="code", name="Velvadam (coordinates fitted, not surveyed)"),
        design=OrderedCluster(clusters=6, size=2, within="4mi"),
        variable="cattle",
        seed=1,
        truth=villages["cattle"].sum(),
    )
