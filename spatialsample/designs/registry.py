"""Every design, by the name that commands and survey folders use."""

from spatialsample.api.design import Design
from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.adopted.design import Adopted, AdoptedPoints
from spatialsample.designs.balanced.design import Balanced
from spatialsample.designs.crop_cut.design import CropCut
from spatialsample.designs.multi_circular.design import MultiCircular
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.ordered_cluster.design import OrderedCluster
from spatialsample.designs.points.design import Points
from spatialsample.designs.simple.design import Simple
from spatialsample.survey.declaration import Declaration

#: In the order in which the command line lists them.
_DESIGN_CLASSES: list[type[Design]] = [
    OrderedCluster,
    Adaptive,
    Multistage,
    CropCut,
    MultiCircular,
    Balanced,
    Simple,
    Points,
]
DESIGNS = {design.traits.command: design for design in _DESIGN_CLASSES}
#: A survey folder may also hold a sample that was drawn elsewhere.
STORED_DESIGNS: dict[str, type[Declaration]] = {
    **DESIGNS,
    Adopted.traits.command: Adopted,
    AdoptedPoints.traits.command: AdoptedPoints,
}
