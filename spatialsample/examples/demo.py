"""A whole survey on data whose true total is known."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd

from spatialsample.api.design import Design
from spatialsample.api.frame import Frame
from spatialsample.api.sample import Sample

SQUARE_METRES_IN_HECTARE = 10_000


@dataclass(frozen=True, kw_only=True)
class Demo:
    """All that is needed to draw a sample, play its field team, and show the result."""

    #: What the population is, and where it comes from.
    story: str
    frame: Frame
    design: Design
    #: What the team records.
    variable: str
    seed: int
    #: The true total, to show beside the estimate.
    truth: float
    #: What a team finds at some units. By default, the frame's own value of the variable.
    observe: Callable[[gpd.GeoDataFrame], Any] | None = None
    #: What to show. By default, the estimate of the variable.
    result: Callable[[Sample], object] | None = None

    def surveyed(self) -> Sample:
        """Draw the sample, and play the field team for as long as visits remain."""
        sample = self.design.draw(self.frame, seed=self.seed, measure=self.variable)
        # An adaptive design adds units as values are recorded, so this may take several waves.
        while not sample.pending.empty:
            pending = sample.pending
            returns = pending[["tag"]].assign(**{self.variable: self._values_at(pending)})
            sample = sample.record(returns)
        return sample

    def _values_at(self, units: gpd.GeoDataFrame) -> Any:
        """What a team finds at these units."""
        if self.observe is not None:
            return self.observe(units)
        # A sample gives this name to the frame's column, to keep it apart from the measure.
        return units[f"{self.variable}_frame"]
