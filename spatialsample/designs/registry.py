"""Every design, by the name that commands and survey folders use."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.ordered_cluster.design import OrderedCluster
from spatialsample.survey.design import Design

if TYPE_CHECKING:
    from spatialsample.survey.sample import Sample

_REGISTERED: list[type[Design]] = [OrderedCluster, Adaptive]
DESIGNS = {design._command: design for design in _REGISTERED}


def load(folder: str | os.PathLike[str]) -> Sample:
    """Open a survey folder. The original layer is not needed."""
    from spatialsample.survey.folder import load_survey
    from spatialsample.survey.sample import Sample

    return Sample(load_survey(Path(folder), DESIGNS))
