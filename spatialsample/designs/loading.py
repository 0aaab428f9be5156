"""Opening a survey folder, which may be of any design."""

import os
from pathlib import Path

from spatialsample.api.sample import Sample, opened
from spatialsample.designs.registry import DESIGNS


def load(folder: str | os.PathLike[str]) -> Sample:
    """Open a survey folder. The original layer is not needed."""
    return opened(Path(folder), DESIGNS)
