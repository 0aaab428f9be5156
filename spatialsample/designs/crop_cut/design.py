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
    """

    plot: str = field(metadata=PLOT)
    placement: Placement = field(default="clipped", metadata=PLACEMENT)
    plots: int = field(default=1, metadata=PLOTS)

    traits = Traits(
        command="crop-cut",
        example="fields.gpkg --plot 10x5m --plots 2 --measure harvest -o survey",
        method="spatialsample.designs.crop_cut.method:CropCutMethod",
        estimators=PLOT_ESTIMATORS,
        count_parameter=None,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        PlotSize.parse(self.plot)

    def __str__(self) -> str:
        return plots_in_words(self.plot, self.placement, self.plots)


def plots_in_words(plot: str, placement: Placement, plots: int) -> str:
    return f"{count(plots, f'{placement} plot')} of {plot} in each field"
