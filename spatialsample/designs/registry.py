"""Every design, by the name that commands and survey folders use, with its method."""

from spatialsample.api.design import Design
from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.balanced.design import Balanced
from spatialsample.designs.crop_cut.design import CropCut
from spatialsample.designs.multi_circular.design import MultiCircular
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.ordered_cluster.design import OrderedCluster
from spatialsample.designs.points.design import Points
from spatialsample.designs.simple.design import Simple

_METHODS: dict[type[Design], str] = {
    OrderedCluster: "ordered_cluster.method:OrderedMethod",
    Adaptive: "adaptive.method:AdaptiveMethod",
    Multistage: "multistage.method:multistage_method",
    CropCut: "crop_cut.method:CropCutMethod",
    MultiCircular: "multi_circular.method:CircularMethod",
    Balanced: "balanced.method:BalancedMethod",
    Simple: "simple.method:SimpleMethod",
    Points: "points.method:PointsMethod",
}
DESIGNS = {kind._command: kind for kind in _METHODS}

for _kind, _name in _METHODS.items():
    _kind._method = f"{__package__}.{_name}"
