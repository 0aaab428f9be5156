"""A whole survey on data whose true total is known."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd

from spatialsample.api.design import Design
from spatialsample.api.frame import Frame
from spatialsample.api.sample import Sample


@dataclass(frozen=True)
class Demo:
    #: What the population is, and where it comes from.
    story: str
    frame: Frame
    design: Design
    variable: str
    seed: int
    truth: float
    #: What a team finds at some units. By default, the frame's own value of the variable.
    observe: Callable[[gpd.GeoDataFrame], Any] | None = None
    #: What to show. By default, the estimate of the variable.
    result: Callable[[Sample], object] | None = None

    def surveyed(self) -> Sample:
        """Draw the sample, and play the field team for as long as visits remain."""
        sample = self.design.draw(self.frame, seed=self.seed, measure=self.variable)
        while len(pending := sample.pending):
            found = self.observe(pending) if self.observe else pending[f"{self.variable}_frame"]
            sample = sample.record(pending[["tag"]].assign(**{self.variable: found}))
        return sample
