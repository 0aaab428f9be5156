"""Every design, by the name that commands and survey folders use, and what needs them all."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.balanced.design import Balanced
from spatialsample.designs.crop_cut.design import CropCut
from spatialsample.designs.multi_circular.design import MultiCircular
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.ordered_cluster.design import OrderedCluster
from spatialsample.designs.simple.design import Simple
from spatialsample.errors import InputError
from spatialsample.survey.design import Design

if TYPE_CHECKING:
    import geopandas as gpd

    from spatialsample.survey.sample import Sample

_REGISTERED: list[type[Design]] = [
    OrderedCluster,
    Adaptive,
    Multistage,
    CropCut,
    MultiCircular,
    Balanced,
    Simple,
]
DESIGNS = {design._command: design for design in _REGISTERED}


def load(folder: str | os.PathLike[str]) -> Sample:
    """Open a survey folder. The original layer is not needed."""
    from spatialsample.survey.folder import load_survey
    from spatialsample.survey.sample import Sample

    return Sample(load_survey(Path(folder), DESIGNS))


def example(name: str) -> gpd.GeoDataFrame:
    """A layer to try things on: "velvadam", or the synthetic "outbreak" or "district".

    Velvadam's cattle counts are real, but its coordinates are fitted, not surveyed.
    """
    demos = {demo.name: demo for kind in _REGISTERED if (demo := kind._demo())}
    if name not in demos:
        raise InputError(f"There is no example {name}. Choose among: {', '.join(demos)}.")
    return demos[name].frame.units.reset_index(drop=True)
