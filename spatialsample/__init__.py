"""Survey sampling for GIS analysts: from a shapefile to a map, field sheets and an estimate.

A tour
------
Read the sampling frame, which is a layer with a row for each unit. `read_frame` takes a
shapefile or any other layer; this one is bundled, and synthetic.

>>> import spatialsample as ss
>>> frame = ss.Frame(ss.example("villages"), id="code")

Choose a design, and draw. The folder gets a map, a GeoJSON and a sheet for the field teams.

>>> sample = ss.Balanced(n=30).draw(frame, seed=7, measure="cattle")
>>> sample.save("survey")

Days later, record what came back: the filled sheet, a download from ODK or Kobo, or any table.

>>> sample = ss.load("survey")
>>> returns = sample.units[["id"]].assign(cattle=sample.units["census"] // 2)
>>> sample = sample.record(returns)
>>> sample.save("survey")

Estimate, and write a report.

>>> cattle = sample.estimate("cattle")
>>> round(cattle.total), round(cattle.total_se)
(43270, 2703)
>>> results = sample.report("report.html", "cattle", by="block")

Where to look next
------------------
Frames     read_frame, Frame, grid, enrich, stratify
Designs    Simple, Balanced, OrderedCluster, Adaptive, Multistage, MultiCircular, CropCut, Points
Planning   size, compare, efficiency
Samples    Sample, load, adopt
Results    Estimate, Proportions, Quantiles, Results, Accuracy
Errors     SpatialSampleError, and its kinds such as InputError
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from spatialsample._version import __version__
from spatialsample.api.accessor import register as _register
from spatialsample.api.design import Design
from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.balanced.design import Balanced
from spatialsample.designs.crop_cut.design import CropCut
from spatialsample.designs.multi_circular.design import MultiCircular
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.ordered_cluster.design import OrderedCluster
from spatialsample.designs.points.design import Points
from spatialsample.designs.simple.design import Simple
from spatialsample.errors import (
    DesignError,
    EstimateError,
    FolderError,
    InputError,
    ReturnsError,
    SpatialSampleError,
    SpatialSampleWarning,
)

_register()

__all__ = [
    "Accuracy",
    "Adaptive",
    "Balanced",
    "Comparison",
    "CropCut",
    "Design",
    "DesignError",
    "Efficiency",
    "Estimate",
    "EstimateError",
    "FolderError",
    "Frame",
    "Graph",
    "InputError",
    "MultiCircular",
    "Multistage",
    "OrderedCluster",
    "Points",
    "Proportions",
    "Quantiles",
    "Results",
    "ReturnsError",
    "Sample",
    "SampleSize",
    "Simple",
    "SpatialSampleError",
    "SpatialSampleWarning",
    "__version__",
    "adopt",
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
    from spatialsample.designs.adopted.adopt import adopt
    from spatialsample.designs.loading import load
    from spatialsample.examples.catalogue import example
    from spatialsample.frame.enrich import enrich
    from spatialsample.frame.grid import grid
    from spatialsample.planning.compare import compare
    from spatialsample.planning.comparison import Comparison
    from spatialsample.planning.efficiency import efficiency
    from spatialsample.planning.efficiency_result import Efficiency
    from spatialsample.planning.size import SampleSize, size
    from spatialsample.planning.strata import stratify
    from spatialsample.reporting.accuracy import Accuracy
    from spatialsample.reporting.estimate import Estimate, Proportions, Quantiles, Results
else:
    # These load geopandas, which the command line's help must not wait for.
    _LAZY = {
        "Accuracy": "reporting.accuracy",
        "Comparison": "planning.comparison",
        "Efficiency": "planning.efficiency_result",
        "Estimate": "reporting.estimate",
        "Frame": "api.frame",
        "Graph": "api.graph",
        "Proportions": "reporting.estimate",
        "Quantiles": "reporting.estimate",
        "Results": "reporting.estimate",
        "Sample": "api.sample",
        "SampleSize": "planning.size",
        "adopt": "designs.adopted.adopt",
        "compare": "planning.compare",
        "efficiency": "planning.efficiency",
        "enrich": "frame.enrich",
        "example": "examples.catalogue",
        "grid": "frame.grid",
        "load": "designs.loading",
        "read_frame": "api.frame",
        "size": "planning.size",
        "stratify": "planning.strata",
    }

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'spatialsample' has no attribute {name!r}")
        return getattr(_import_module(f"spatialsample.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
