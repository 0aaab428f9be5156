"""The parameters of spatially balanced sampling."""

from dataclasses import dataclass, field
from typing import Literal

from spatialsample.designs.stratified import SingleStageDesign
from spatialsample.survey.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class Balanced(SingleStageDesign):
    """A sample that is spread evenly over the frame.

    When a unit is recorded as inaccessible, refused or ineligible, the next reserve of its stratum
    takes its place, and the weights follow.
    """

    method: Literal["lpm", "grts"] = field(
        default="lpm",
        metadata=parameter("text", "The local pivotal method, or GRTS.", choices=("lpm", "grts")),
    )

    _command = "balanced"
    _example = "villages.shp --id CEN_2001 --n 40 --reserves 8 --measure cattle -o survey"
    _estimators = ("ht",)

    def __str__(self) -> str:
        method = "local pivotal" if self.method == "lpm" else "GRTS"
        size = f", in proportion to {self.size_by}" if self.size_by else ""
        return (
            f"A balanced ({method}) sample of "
            f"{self._in_words(self.n, 'unit')}{size}{self._spare(self.reserves)}"
        )
