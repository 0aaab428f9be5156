"""Opening a survey folder, which may be of any design."""

import os
from pathlib import Path

from spatialsample.api.sample import Sample, opened
from spatialsample.designs.registry import STORED_DESIGNS
from spatialsample.messages.keywords import checks_keywords


@checks_keywords
def load(folder: str | os.PathLike[str]) -> Sample:
    """Open a survey folder. The original layer is not needed.

    Parameters
    ----------
    folder
        A folder that `Sample.save` or the command ``spatialsample draw`` wrote.

    Returns
    -------
    Sample
        The sample, with its design, its frame and all that has been recorded.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("velvadam"), id="code")
    >>> _ = ss.Simple(n=5).draw(frame, seed=1, measure="cattle").save("survey")
    >>> sample = ss.load("survey")
    >>> print(sample.design)
    A random sample of 5 units
    """
    return opened(Path(folder), STORED_DESIGNS)
