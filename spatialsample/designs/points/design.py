"""The parameters of a sample of points."""

from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from spatialsample.designs.stratified import DRAWS_HELP, RESERVES, Draws, StratifiedDesign
from spatialsample.errors import InputError
from spatialsample.frame.distance import metres
from spatialsample.messages.options import option
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import parameter

Scheme = Literal["balanced", "random", "systematic"]


@dataclass(frozen=True, kw_only=True)
class Points(StratifiedDesign):
    """Draw points inside polygons, along lines, or on a raster of classes.

    Use it where there is no list of units to select from: for forest plots, soil samples, stops
    along roads, or to check the accuracy of a land-cover map.

    Each point stands for hectares, or on lines for kilometres. So record a density, such as trees
    per hectare, or a class.

    Parameters
    ----------
    n
        The number of points in each stratum, or in all if there are no strata. With an
        `allocation` other than "fixed" it is the total. It may also be a dict from each stratum to
        its count, or the path of a table of those.
    method
        "balanced" spreads the points evenly, which is mostly the most precise. "random" places
        each without regard to the others. "systematic" lays a square grid, or takes equal steps
        along lines. A systematic sample of an area has about `n` points, not exactly `n`.
    reserves
        Spare points in each stratum, which are called in order as others are lost. A systematic
        sample can have none.
    spacing
        The least distance between two points, such as "200m". It cannot be used along lines.
    clip
        Draw only inside these polygons: a path, a GeoDataFrame or a `Frame`. Estimates are then
        for the ground that is left.
    exclude
        Draw nowhere inside these polygons, such as lakes. They are given as for `clip`.
    strata
        A column of the frame. Each of its values is sampled on its own. For a raster, give "class".
    allocation
        How to share the points among strata. "fixed" draws `n` in each. "proportional" shares `n`
        by area or length. "neyman" also gives more to strata in which `allocation_by` varies more.
    allocation_by
        A column of numbers. Strata get points by its sum ("proportional") or its spread ("neyman").

    Notes
    -----
    The estimator "ht" adds up each point's value times its weight. "ratio" takes each stratum's
    mean times its known area, which is the more precise for a systematic or a spaced sample.

    For `replay`, `selected` is a list of (x, y) in the frame's CRS, or a GeoDataFrame or GeoSeries
    of points in that CRS. Each stratum's reserves come after its other points, in the order in
    which they are to be called.

    Examples
    --------
    >>> parcels = ss.Frame(ss.example("crops"), id="parcel")
    >>> design = ss.Points(n=5, strata="class")
    >>> print(design)
    A balanced sample of 5 points in each class
    >>> points = design.draw(parcels, seed=1).units
    >>> len(points)
    20

    The weights add up to the hectares of the map.

    >>> round(points["weight"].sum())
    1944

    Take up points that were drawn elsewhere.

    >>> selected = [(691_000, 3_161_000), (694_000, 3_162_500)]
    >>> len(ss.Points(n=2, method="random").replay(parcels, selected).units)
    2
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
    #: `clip` and `exclude` are each a path, a GeoDataFrame or a Frame.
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
        estimators=("ht", "ratio"),
        accuracy_estimator="ratio",
        selects_units=False,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_allocation(self.n)
        if self.spacing is not None:
            # This refuses a distance that cannot be read.
            metres(self.spacing)
        if self.reserves and self.method == "systematic":
            raise InputError(
                "A systematic sample has no place for reserves. "
                f"Use {option('method', 'balanced')}."
            )

    def __str__(self) -> str:
        text = f"A {self.method} sample of {self._in_words(self.n, 'point')}"
        if self.spacing:
            text += f", at least {self.spacing} apart"
        return text + self._spare(self.reserves)
