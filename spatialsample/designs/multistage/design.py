"""The parameters of multistage sampling."""

from dataclasses import dataclass, field
from typing import Any

from spatialsample.designs.crop_cut import design as crop_cut
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.designs.multistage.nouns import count_of
from spatialsample.designs.stratified import DRAWS_HELP, Draws, StratifiedDesign
from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.output.form_names import form_names
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import parameter, refusal


@dataclass(frozen=True, kw_only=True)
class Multistage(StratifiedDesign):
    """Villages, then fields or households in each village, then perhaps plots.

    The frame is the fields, with their villages in a column or in a layer of their own. With
    neither, the frame is the villages, and teams pick from their own list by random numbers.

    Parameters
    ----------
    psus
        The number of villages to draw in each stratum; or in all, if `allocation` is not "fixed".
        It may also be a dict with a count for each stratum, or the path of a table of those. A
        "village" is any primary sampling unit (PSU), such as a ward or an enumeration area.
    n
        The number of fields or households to draw in each village. A village that has fewer
        gives all of them.
    psu
        For a frame of fields: the column that names each field's village. With `psu_layer`, it is
        that layer's id column instead.
    psu_layer
        For a frame of fields: the villages, as a path, a GeoDataFrame or a `Frame`. A field
        belongs to the polygon around it, or to the nearest point. The columns named by `strata`,
        `psu_size` and `allocation_by` may then be in either layer.
    psu_size
        A column, such as the population or the crop area. Villages are then drawn with
        probability proportional to size (PPS), and otherwise with equal probabilities. In a frame
        of fields, a village's size is the sum over its fields.
    plot
        The size of a plot to harvest in each field, such as "10x5m" or "33x16.5ft". Without it,
        each field or household is observed whole.
    placement
        "clipped" lets a plot hang over the border of its field, and is unbiased. "inside" keeps
        it wholly in the field, which is the classic rule. See `CropCut`.
    plots
        The number of plots in each field.
    listing
        For a frame of villages: what the teams list, as one word in the plural, such as
        "households". They enter the number on each village's list in a column of that name.
    reserves
        The number of spare villages in each stratum. One is called when every unit of a village
        is inaccessible or refused.
    strata
        The column that divides the villages into strata, such as districts. Each stratum is
        sampled on its own.
    allocation
        How to share the villages among strata. "fixed" draws `psus` in each. "proportional"
        shares `psus` by the strata's sizes, and "neyman" gives more to those that vary more.
    allocation_by
        For "proportional": the column whose sum is a stratum's size, which is otherwise its
        number of villages. For "neyman": a column like the one that you will measure.

    See Also
    --------
    CropCut : Plots in every field of the frame.

    Notes
    -----
    The default estimator, "two-stage", weights each unit by its chance of selection. "sukhatme"
    is the paper's mean of village means, which is biased when the size of a village is related to
    its yield. With plots, there are also the estimators of `CropCut`.

    What `replay` takes as ``selected`` depends on the frame. In each stratum, any reserve villages
    come last, in the order in which they are to be called.

    - A frame of fields: a list of the ids of the fields. With plots, ``{field id: (r, s)}`` as for
      `CropCut`; given only the ids, it places the plots anew.
    - A frame of villages: a list of the ids of the villages, or ``{village id: random numbers}``.
      Each number is above 0 and at most 1. There is one for each of the `n` picks from the list,
      and after those two for each plot: along the field, and across it.

    References
    ----------
    P. V. Sukhatme, "Efficiency of Sub-sampling Designs in Yield Surveys".

    Examples
    --------
    From a map of the fields, draw two villages in each of four circles, and three fields in each:

    >>> fields = ss.Frame(ss.example("district"), id="field")
    >>> design = ss.Multistage(psus=2, n=3, psu="village", strata="circle")
    >>> len(design.draw(fields, seed=1).units)
    24

    With only the villages, the teams list the households. Here three villages were chosen
    elsewhere. The number on each list then tells the team which households to visit:

    >>> villages = ss.Frame(ss.example("velvadam"), id="code")
    >>> design = ss.Multistage(psus=3, n=2, listing="households")
    >>> randoms = {18: [0.35, 0.35], 20: [0.1, 0.9], 27: [0.5, 1.0]}
    >>> sample = design.replay(villages, randoms, measure="latrine")
    >>> counts = sample.units[["tag"]].assign(households=[10, 10, 50, 50, 8, 8])
    >>> list(sample.record(counts).units["list_number"].astype(int))
    [4, 5, 5, 46, 4, 8]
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
            "Each field's village; or the id column of the layer of villages.",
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
        source=("P. V. Sukhatme, Efficiency of Sub-sampling Designs in Yield Surveys"),
        example=(
            "fields.gpkg --psu village --psus 10 --n 2 --plot 10x5m --measure harvest -o survey"
        ),
        method="spatialsample.designs.multistage.method:multistage_method",
        estimators=("two-stage", "sukhatme", *crop_cut.PLOT_ESTIMATORS),
        count_parameter="psus",
        estimate_options=("area",),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_allocation(self.psus)
        _check_plots(self)
        _check_listing(self)

    def __str__(self) -> str:
        text = f"Multistage: {self._in_words(self.psus, 'village')}"
        if self.psu_size:
            text += f" drawn in proportion to {self.psu_size}"
        text += f", then {count_of(self.n, self.listing)} in each"
        if not frame_has_fields(self):
            text += " from the team's list"
        if self.plot:
            text += f", then {crop_cut.plots_in_words(self.plot, self.placement, self.plots)}"
        return text + self._spare(self.reserves)


def frame_has_fields(design: Multistage) -> bool:
    """Whether the frame has the fields. If not it has the villages, and the teams make lists."""
    return design.psu is not None or design.psu_layer is not None


def _check_plots(design: Multistage) -> None:
    if design.plot is not None:
        PlotSize.parse(design.plot)  # Refuses a size that cannot be read.
    elif design.plots != 1 or design.placement != "clipped":
        raise InputError(
            f"{option('plots')} and {option('placement')} need the size of the plot. Give "
            f"{option('plot')}."
        )


def _check_listing(design: Multistage) -> None:
    word = design.listing
    if word == "fields":
        return
    # The word becomes the name of a question in the ODK form, so it must be valid as one.
    if not isinstance(word, str) or form_names([word])[word] != word:
        raise refusal("listing", word, "one word, such as households")
    if frame_has_fields(design):
        raise InputError(
            f"{option('listing')} is for a frame of villages, where the teams make the list. With "
            f"{option('psu')} or {option('psu_layer')} the frame is that list, so leave one or "
            "the other out."
        )
