"""The parameters of multistage sampling."""

import re
from dataclasses import dataclass, field
from typing import Any

from spatialsample.designs.crop_cut import design as crop_cut
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.designs.stratified import DRAWS_HELP, Draws, StratifiedDesign
from spatialsample.errors import InputError
from spatialsample.messages.phrases import count
from spatialsample.output.form_names import form_names
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import Parameter, parameter

AREA = Parameter(
    "column",
    "Multistage: the crop area that weights the strata, for sukhatme.",
    label="Column of crop area",
)


@dataclass(frozen=True, kw_only=True)
class Multistage(StratifiedDesign):
    """Villages, then fields or households in each village, then perhaps plots.

    The frame is the fields, with their villages in a column or in a layer of their own. With
    neither, the frame is the villages, and teams pick from their own list by random numbers.
    """

    psus: Draws = field(
        metadata=parameter("counts", f"Villages to draw {DRAWS_HELP}", label="Villages to draw")
    )
    n: int = field(
        metadata=parameter(
            "count",
            "Fields or households to draw in each village.",
            label="Fields or households in each",
        )
    )
    psu: str | None = field(
        default=None,
        metadata=parameter(
            "column",
            "Each field's village; or the id column of --psu-layer.",
            label="Column of villages",
        ),
    )
    #: A path, a GeoDataFrame or a Frame.
    psu_layer: Any = field(
        default=None,
        compare=False,
        repr=False,
        metadata=parameter(
            "layer",
            "Villages: a field belongs to the polygon around it, or the nearest point.",
            label="Layer of villages",
        ),
    )
    psu_size: str | None = field(
        default=None,
        metadata=parameter(
            "column",
            "Draw villages in proportion to this column, summed over fields.",
            sizes=True,
            label="Draw villages by size of",
        ),
    )
    plot: str | None = field(default=None, metadata=crop_cut.PLOT)
    placement: crop_cut.Placement = field(default="clipped", metadata=crop_cut.PLACEMENT)
    plots: int = field(default=1, metadata=crop_cut.PLOTS)
    listing: str = field(
        default="fields",
        metadata=parameter(
            "text",
            "What the teams list in a village, such as households.",
            label="What the teams list",
        ),
    )
    reserves: int = field(
        default=0,
        metadata=parameter(
            "count",
            "Spare villages in each stratum, to call when one is lost.",
            least=0,
            label="Reserve villages",
        ),
    )

    traits = Traits(
        command="multistage",
        example="fields.gpkg --psu village --psus 10 --n 2 --plot 10x5m --measure grain -o survey",
        method="spatialsample.designs.multistage.method:multistage_method",
        estimators=("two-stage", "sukhatme", *crop_cut.PLOT_ESTIMATORS),
        count_parameter="psus",
        estimate_options=("area",),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_allocation(self.psus)
        if self.plot is None and (self.plots, self.placement) != (1, "clipped"):
            raise InputError("--plots and --placement need the size of the plot. Give --plot.")
        if self.plot is not None:
            PlotSize.parse(self.plot)
        if self.listing != "fields" and (
            not isinstance(self.listing, str)
            or form_names([self.listing])[self.listing] != self.listing
        ):
            raise InputError(
                f"--listing cannot be {self.listing!r}. Give one word, such as households."
            )
        if self._has_fields and self.listing != "fields":
            raise InputError(
                "--listing is for a frame of villages, where the teams make the list. With --psu "
                "or --psu-layer the frame is that list, so leave one or the other out."
            )

    @property
    def _listed(self) -> str:
        """One of what the teams list."""
        irregular = {"children": "child", "people": "person", "women": "woman", "men": "man"}
        word = re.sub("ies$", "y", self.listing)
        return irregular.get(word) or re.sub("(?<=ss|sh|ch)es$|(?<!s)s$", "", word)

    @property
    def _has_fields(self) -> bool:
        return self.psu is not None or self.psu_layer is not None

    def __str__(self) -> str:
        size = f" drawn in proportion to {self.psu_size}" if self.psu_size else ""
        listed = "" if self._has_fields else " from the team's list"
        cut = crop_cut.plots_in_words(self.plot, self.placement, self.plots) if self.plot else ""
        return (
            f"Multistage: {self._in_words(self.psus, 'village')}{size}, then "
            f"{count(self.n, self._listed, self.listing)} in each{listed}{cut and f', then {cut}'}"
            + self._spare(self.reserves)
        )
