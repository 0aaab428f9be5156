"""The parameters of spatially balanced sampling."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from spatialsample.designs.stratified import SingleStageDesign
from spatialsample.errors import InputError
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class Balanced(SingleStageDesign):
    """A sample that is spread evenly over the frame.

    When a unit is recorded as inaccessible, refused or ineligible, the next reserve of its stratum
    takes its place, and the weights follow.
    """

    method: Literal["lpm", "grts"] = field(
        default="lpm",
        metadata=parameter(
            "text",
            "The local pivotal method, or GRTS.",
            choices=("lpm", "grts"),
            label="Way of drawing",
        ),
    )
    spread_by: Sequence[str] | None = field(
        default=None,
        metadata=parameter(
            "list",
            "Spread the sample over these numeric columns too.",
            label="Also spread over columns",
        ),
    )

    traits = Traits(
        command="balanced",
        example="villages.shp --id CEN_2001 --n 40 --reserves 8 --measure cattle -o survey",
        method="spatialsample.designs.balanced.method:BalancedMethod",
        estimators=("ht",),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.spread_by and self.method == "grts":
            raise InputError("GRTS spreads over the map alone. For --spread-by, use --method lpm.")

    def __str__(self) -> str:
        method = "local pivotal" if self.method == "lpm" else "GRTS"
        size = f", in proportion to {self.size_by}" if self.size_by else ""
        spread = f", spread over {', '.join(self.spread_by)} too" if self.spread_by else ""
        return (
            f"A balanced ({method}) sample of "
            f"{self._in_words(self.n, 'unit')}{size}{spread}{self._spare(self.reserves)}"
        )
