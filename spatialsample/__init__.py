"""Survey sampling for GIS analysts: from a shapefile to a map, field sheets and an estimate."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from spatialsample._version import __version__
from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.balanced.design import Balanced
from spatialsample.designs.crop_cut.design import CropCut
from spatialsample.designs.multi_circular.design import MultiCircular
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.ordered_cluster.design import OrderedCluster
from spatialsample.designs.registry import example, load
from spatialsample.designs.simple.design import Simple
from spatialsample.errors import SpatialSampleError, SpatialSampleWarning
from spatialsample.survey.accessor import register as _register

_register()

__all__ = [
    "Adaptive",
    "Balanced",
    "Comparison",
    "CropCut",
    "Efficiency",
    "Estimate",
    "Frame",
    "Graph",
    "MultiCircular",
    "Multistage",
    "OrderedCluster",
    "Proportions",
    "Sample",
    "SampleSize",
    "Simple",
    "SpatialSampleError",
    "SpatialSampleWarning",
    "__version__",
    "compare",
    "efficiency",
    "example",
    "grid",
    "load",
    "read_frame",
    "size",
]

if _TYPE_CHECKING:
    from spatialsample.estimation.estimate import Estimate, Proportions
    from spatialsample.frame.grid import grid
    from spatialsample.graph.graph import Graph
    from spatialsample.planning.compare import Comparison, compare
    from spatialsample.planning.efficiency import Efficiency, efficiency
    from spatialsample.planning.size import SampleSize, size
    from spatialsample.survey.frame import Frame, read_frame
    from spatialsample.survey.sample import Sample
else:
    # These load geopandas, which the command line's help must not wait for.
    _LAZY = {
        "Estimate": "estimation.estimate",
        "Frame": "survey.frame",
        "Graph": "graph.graph",
        "Sample": "survey.sample",
        "Efficiency": "planning.efficiency",
        "efficiency": "planning.efficiency",
        "Comparison": "planning.compare",
        "compare": "planning.compare",
        "SampleSize": "planning.size",
        "size": "planning.size",
        "Proportions": "estimation.estimate",
        "grid": "frame.grid",
        "read_frame": "survey.frame",
    }

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'spatialsample' has no attribute {name!r}")
        return getattr(_import_module(f"spatialsample.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
