"""The parameters of the simple designs."""

from dataclasses import dataclass, field
from typing import Literal

from spatialsample.designs.stratified import SingleStageDesign
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class Simple(SingleStageDesign):
    """A random or systematic sample of units.

    A systematic sample steps through the units in the order of their ids. With a size, a unit so
    large that its probability would pass 1 is taken for certain.
    """

    method: Literal["random", "systematic"] = field(
        default="random",
        metadata=parameter(
            "text", "How to draw.", choices=("random", "systematic"), label="Way of drawing"
        ),
    )

    traits = Traits(
        command="simple",
        example="villages.shp --id CEN_2001 --n 5 --strata SUB_DIST --measure cattle -o survey",
        method="spatialsample.designs.simple.method:SimpleMethod",
        estimators=("ht",),
    )

    def __str__(self) -> str:
        size = f", in proportion to {self.size_by}" if self.size_by else ""
        return (
            f"A {self.method} sample of "
            f"{self._in_words(self.n, 'unit')}{size}{self._spare(self.reserves)}"
        )
