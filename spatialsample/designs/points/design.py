"""The parameters of a sample of points."""

from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from spatialsample.designs.stratified import DRAWS_HELP, RESERVES, Draws, StratifiedDesign
from spatialsample.errors import InputError
from spatialsample.frame.distance import metres
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import parameter

Scheme = Literal["balanced", "random", "systematic"]


@dataclass(frozen=True, kw_only=True)
class Points(StratifiedDesign):
    """Points in polygons, along lines, or on a raster of classes.

    Each point stands for hectares, or on lines for kilometres. So record a density, such as trees
    per hectare, or a class. A systematic sample of an area has about n points, not exactly n.
    """

    n: Draws = field(
        metadata=parameter("counts", f"Points to draw {DRAWS_HELP}", label="Points to draw")
    )
    method: Scheme = field(
        default="balanced",
        metadata=parameter(
            "text",
            "Well spread, at random, or in equal steps.",
            choices=get_args(Scheme),
            label="Way of drawing",
        ),
    )
    reserves: int = field(default=0, metadata=RESERVES)
    spacing: str | None = field(
        default=None,
        metadata=parameter(
            "text",
            "The least distance between two points, such as 200m.",
            label="Least distance between points",
        ),
    )
    #: Each a path, a GeoDataFrame or a Frame.
    clip: Any = field(
        default=None,
        compare=False,
        repr=False,
        metadata=parameter("layer", "Draw only inside these polygons.", label="Draw only inside"),
    )
    exclude: Any = field(
        default=None,
        compare=False,
        repr=False,
        metadata=parameter(
            "layer", "Draw nowhere inside these polygons.", label="Draw nowhere inside"
        ),
    )

    traits = Traits(
        command="points",
        example="landcover.tif --strata class --n 50 --measure reference -o survey",
        method="spatialsample.designs.points.method:PointsMethod",
        estimators=("ht",),
        selects_units=False,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_allocation(self.n)
        if self.spacing is not None:
            metres(self.spacing)
        if self.reserves and self.method == "systematic":
            raise InputError(
                "A systematic sample has no place for reserves. Use --method balanced."
            )

    def __str__(self) -> str:
        apart = f", at least {self.spacing} apart" if self.spacing else ""
        return (
            f"A {self.method} sample of "
            f"{self._in_words(self.n, 'point')}{apart}{self._spare(self.reserves)}"
        )
