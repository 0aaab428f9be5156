"""Survey sampling for GIS analysts: from a shapefile to a map, field sheets and an estimate."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from spatialsample._version import __version__
from spatialsample.api.accessor import register as _register
from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.balanced.design import Balanced
from spatialsample.designs.crop_cut.design import CropCut
from spatialsample.designs.multi_circular.design import MultiCircular
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.ordered_cluster.design import OrderedCluster
from spatialsample.designs.points.design import Points
from spatialsample.designs.simple.design import Simple
from spatialsample.errors import SpatialSampleError, SpatialSampleWarning

_register()

__all__ = [
    "Accuracy",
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
    "Points",
    "Proportions",
    "Sample",
    "SampleSize",
    "Simple",
    "SpatialSampleError",
    "SpatialSampleWarning",
    "__version__",
    "compare",
    "efficiency",
    "enrich",
    "example",
    "grid",
    "load",
    "read_frame",
    "size",
    "stratify",
]

if _TYPE_CHECKING:
    from spatialsample.api.frame import Frame, read_frame
    from spatialsample.api.graph import Graph
    from spatialsample.api.sample import Sample
    from spatialsample.designs.loading import load
    from spatialsample.examples.catalogue import example
    from spatialsample.frame.grid import grid
    from spatialsample.frame.zonal import enrich
    from spatialsample.planning.compare import compare
    from spatialsample.planning.comparison import Comparison
    from spatialsample.planning.efficiency import efficiency
    from spatialsample.planning.efficiency_result import Efficiency
    from spatialsample.planning.size import SampleSize, size
    from spatialsample.planning.strata import stratify
    from spatialsample.results.accuracy_result import Accuracy
    from spatialsample.results.estimate import Estimate, Proportions
else:
    # These load geopandas, which the command line's help must not wait for.
    _LAZY = {
        **dict.fromkeys(["Estimate", "Proportions"], "results.estimate"),
        **dict.fromkeys(["Frame", "read_frame"], "api.frame"),
        **dict.fromkeys(["SampleSize", "size"], "planning.size"),
        "Accuracy": "results.accuracy_result",
        "Comparison": "planning.comparison",
        "Efficiency": "planning.efficiency_result",
        "Graph": "api.graph",
        "Sample": "api.sample",
        "compare": "planning.compare",
        "efficiency": "planning.efficiency",
        "enrich": "frame.zonal",
        "stratify": "planning.strata",
        "example": "examples.catalogue",
        "grid": "frame.grid",
        "load": "designs.loading",
    }

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'spatialsample' has no attribute {name!r}")
        return getattr(_import_module(f"spatialsample.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
