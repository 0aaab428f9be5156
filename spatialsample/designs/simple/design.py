"""The parameters of the simple designs."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from spatialsample.designs.stratified import DRAWS_HELP, SIZE_HELP, Draws, StratifiedDesign
from spatialsample.survey.parameters import parameter

if TYPE_CHECKING:
    from spatialsample.designs.simple.method import SimpleMethod
    from spatialsample.frame.population import Population


@dataclass(frozen=True, kw_only=True)
class Simple(StratifiedDesign):
    """A random or systematic sample of units.

    A systematic sample steps through the units in the order of their ids. With a size, a unit so
    large that its probability would pass 1 is taken for certain.
    """

    n: Draws = field(metadata=parameter("counts", f"Units to draw {DRAWS_HELP}"))
    method: Literal["random", "systematic"] = field(
        default="random",
        metadata=parameter("text", "How to draw.", choices=("random", "systematic")),
    )
    size_by: str | None = field(default=None, metadata=parameter("column", SIZE_HELP, sizes=True))

    _command = "simple"
    _example = "villages.shp --id CEN_2001 --n 5 --strata SUB_DIST --measure cattle -o survey"
    _estimators = ("ht",)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_allocation(self.n)

    def _method(self, population: Population) -> SimpleMethod:
        from spatialsample.designs.simple.method import SimpleMethod

        return SimpleMethod(self, population)

    def __str__(self) -> str:
        size = f", in proportion to {self.size_by}" if self.size_by else ""
        return f"A {self.method} sample of {self._in_words(self.n, 'unit')}{size}"
