"""The parameters of spatially balanced sampling."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from spatialsample.designs.stratified import DRAWS_HELP, SIZE_HELP, Draws, StratifiedDesign
from spatialsample.errors import count
from spatialsample.survey.parameters import parameter

if TYPE_CHECKING:
    from spatialsample.designs.balanced.method import BalancedMethod
    from spatialsample.frame.population import Population


@dataclass(frozen=True, kw_only=True)
class Balanced(StratifiedDesign):
    """A sample that is spread evenly over the frame.

    When a unit is recorded as inaccessible, refused or ineligible, the next reserve of its stratum
    takes its place, and the weights follow.
    """

    n: Draws = field(metadata=parameter("counts", f"Units to draw {DRAWS_HELP}"))
    method: Literal["lpm", "grts"] = field(
        default="lpm",
        metadata=parameter("text", "The local pivotal method, or GRTS.", choices=("lpm", "grts")),
    )
    size_by: str | None = field(default=None, metadata=parameter("column", SIZE_HELP, sizes=True))
    reserves: int = field(
        default=0, metadata=parameter("count", "Reserve units in each stratum.", least=0)
    )

    _command = "balanced"
    _example = "villages.shp --id CEN_2001 --n 40 --reserves 8 --measure cattle -o survey"
    _estimators = ("ht",)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_allocation(self.n)

    def _method(self, population: Population) -> BalancedMethod:
        from spatialsample.designs.balanced.method import BalancedMethod

        return BalancedMethod(self, population)

    def __str__(self) -> str:
        method = "local pivotal" if self.method == "lpm" else "GRTS"
        size = f", in proportion to {self.size_by}" if self.size_by else ""
        spare = f", with {count(self.reserves, 'reserve')}" if self.reserves else ""
        return f"A balanced ({method}) sample of {self._in_words(self.n, 'unit')}{size}{spare}"
