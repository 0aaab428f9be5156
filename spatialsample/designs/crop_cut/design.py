"""The parameters of crop-cutting plots."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from spatialsample.api.design import Design
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.frame.limits import MOST_SELECTED
from spatialsample.messages.phrases import count
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import parameter

Placement = Literal["clipped", "inside"]

# The multistage design has these parameters and estimators too.
PLOT = parameter(
    "text", "The plot to cut in each field, such as 10x5m or 33x16.5ft.", label="Size of a plot"
)
PLACEMENT = parameter(
    "text",
    "Let a plot hang over the border (unbiased), or keep it inside (the classic rule).",
    choices=get_args(Placement),
    label="Placement of plots",
)
PLOTS = parameter("count", "Plots in each field.", most=MOST_SELECTED, label="Plots in each field")
PLOT_ESTIMATORS = ("plain", "aggarwal", "ht")


@dataclass(frozen=True, kw_only=True)
class CropCut(Design):
    """Plots to harvest, placed at random in every field of the frame.

    From the harvest of a plot, the total is the production, and the mean the yield per hectare.

    Parameters
    ----------
    plot
        The length and the width of a plot, in metres or feet, such as "10x5m" or "33x16.5ft".
        Its length runs along the longer side of the field.
    placement
        "clipped" lets a plot hang over the border, and the team cuts only the part that is in
        the field. That is unbiased, and fits a field of any size or shape. "inside" is the
        classic rule: the whole plot lies in the field. Such plots seldom reach the border, so
        the estimate is biased if the border yields differently from the middle.
    plots
        The number of plots in each field. A standard error needs at least 2.

    See Also
    --------
    Multistage : Plots in a sample of the fields, and not in all of them.

    Notes
    -----
    The frame must have a polygon for each field.

    The default estimator, "plain", takes the yield of a plot as that of its field. Inside plots
    have two more. "ht" removes their bias, but needs the harvest of each cell (about 1 m or 1 ft
    square) of the plot. "aggarwal" is the paper's correction factor, which makes the estimate too
    low, and is there for comparison.

    `replay` takes ``selected`` as ``{field id: (r, s)}`` for every field, with a list of pairs if
    there are several plots in each. The plot starts r along the field's longer side and s across
    it, counted from 0 at the south-west corner. For clipped plots r and s are in the unit of
    `plot`, and may be negative. For inside plots they are whole numbers of cells.

    References
    ----------
    O. P. Aggarwal, "Some Aspects of Techniques for Unbiased Estimation in Sampling from a Finite
    Population".

    Examples
    --------
    Place two plots in each of three fields:

    >>> fields = ss.Frame(ss.example("district").head(3), id="field")
    >>> design = ss.CropCut(plot="10x5m", plots=2)
    >>> sample = design.draw(fields, seed=1, measure="harvest")
    >>> list(sample.units["id"])
    ['1_1', '1_2', '2_1', '2_2', '3_1', '3_2']

    If the teams weigh 0.3 kg for each square metre that they cut, the yield is 3,000 kg a hectare:

    >>> returns = sample.units[["tag"]].assign(harvest=0.3 * sample.units["plot_m2"])
    >>> round(sample.record(returns).estimate("harvest").mean)
    3000

    Take up plots that were placed by hand:

    >>> by_hand = ss.CropCut(plot="10x5m").replay(fields, {1: (0, 0), 2: (12, 7), 3: (-5, 3)})
    >>> list(by_hand.units["plot_m2"].round())
    [50.0, 50.0, 25.0]
    """

    plot: str = field(metadata=PLOT)
    placement: Placement = field(default="clipped", metadata=PLACEMENT)
    plots: int = field(default=1, metadata=PLOTS)

    traits = Traits(
        command="crop-cut",
        source=(
            "O. P. Aggarwal, Some Aspects of Techniques for Unbiased Estimation in Sampling from "
            "a Finite Population"
        ),
        example="fields.gpkg --plot 10x5m --plots 2 --measure harvest -o survey",
        method="spatialsample.designs.crop_cut.method:CropCutMethod",
        estimators=PLOT_ESTIMATORS,
        count_parameter=None,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        PlotSize.parse(self.plot)  # Refuses a size that cannot be read.

    def __str__(self) -> str:
        return plots_in_words(self.plot, self.placement, self.plots)


def plots_in_words(plot: str, placement: Placement, plots: int) -> str:
    """Describe the plots of a design.

    >>> plots_in_words("10x5m", "clipped", 2)
    '2 clipped plots of 10x5m in each field'
    """
    counted = count(plots, f"{placement} plot")
    return f"{counted} of {plot} in each field"
