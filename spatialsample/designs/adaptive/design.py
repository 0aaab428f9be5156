"""The parameters of adaptive cluster sampling."""

from dataclasses import dataclass, field

from spatialsample.designs.adaptive.condition import Condition
from spatialsample.designs.neighbourhood import GraphDesign, neighbour_rule
from spatialsample.designs.stratified import Draws, StratifiedDesign
from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class Adaptive(StratifiedDesign, GraphDesign):
    """A sample that grows wherever something rare is found.

    Use it for what is rare and comes in patches, such as an outbreak of a pest. This is adaptive
    cluster sampling (Thompson 1990), in one stage or two (Salehi and Seber 1997; Pal and Patra
    2024).

    Teams visit an initial sample. Wherever a unit meets the condition, its neighbours join the
    next wave. Neighbouring units that meet it form a network, and the waves go on until every
    network is closed. So the final size of the sample is not known beforehand.

    Parameters
    ----------
    n
        How many initial units to draw at random: in each PSU if there are PSUs, or else in each
        stratum, or else in the whole frame. With no PSUs and an `allocation` other than "fixed", it
        is the total. It may also be a dict from each stratum to its count, or the path of a table
        of those.
    condition
        When to visit a unit's neighbours: a recorded variable, a comparison and a number, such as
        "larvae > 0". A name with spaces needs double quotes.
    within
        Units this close on the ground are neighbours: "4mi", "6.5km", "800m" or "33ft". Give
        exactly one of `within`, `touching` and `neighbours`.
    touching
        Polygons are neighbours if they share a border ("rook"), or even a corner ("queen").
    neighbours
        Your own list of neighbours: pairs of ids, a networkx graph, or the path of a table with
        two ids on each row.
    strata
        A column of the frame. Each of its values is a stratum, with its own initial sample.
    allocation
        How the first stage is shared among strata: the `psus` if those are drawn, and else the `n`
        initial units. "fixed" draws that many in each. "proportional" shares them by the strata's
        sizes, and "neyman" gives more to strata that are large and varied.
    allocation_by
        A numeric column. With "proportional", strata share by its sums. "neyman" needs one: give
        something like what you will measure, such as last year's values.
    psu
        A column that gives each unit's primary sampling unit (PSU), such as a block of cells.
    psus
        How many PSUs to draw in each stratum. By default all are taken. Like `n`, it may be a total
        to allocate, a dict or a table.
    psu_size
        A numeric column. PSUs with a larger sum of it are then more likely to be drawn, by the
        method of Lahiri, Midzuno and Sen. It needs `psus`.
    cross
        Whether a network is followed across the borders of PSUs and strata. False limits how far
        the sample can grow.

    Notes
    -----
    For `replay`, `selected` is a list of the ids of the initial units only. The later waves
    follow from what you record.

    The estimators are "ht" (Horvitz-Thompson, the default) and "hh" (Hansen-Hurwitz).

    Examples
    --------
    >>> frame = ss.Frame(ss.example("outbreak"), id="cell")
    >>> design = ss.Adaptive(n=40, condition="larvae > 0", touching="rook")
    >>> sample = design.draw(frame, seed=1)
    >>> len(sample.units)
    40

    `rehearse` plays through every wave, with the counts of larvae that the frame has:

    >>> sample.rehearse().units["role"].value_counts().to_dict()
    {'edge': 50, 'network': 48, 'initial': 40}
    """

    n: Draws = field(
        metadata=parameter(
            "counts",
            "Initial units, in each stratum or each PSU; in all, under another --allocation; or a "
            "table of stratum and count.",
            label="Initial units",
        )
    )
    condition: str = field(
        metadata=parameter(
            "text",
            'When to visit the neighbours, such as "larvae > 0".',
            label="Visit neighbours when",
        )
    )
    psu: str | None = field(
        default=None,
        metadata=parameter(
            "column", "The primary unit (block) of each unit.", label="Column of blocks"
        ),
    )
    psus: Draws | None = field(
        default=None,
        metadata=parameter(
            "counts",
            "PSUs to draw in each stratum, or as for --n. Default: all.",
            label="Blocks to draw",
        ),
    )
    psu_size: str | None = field(
        default=None,
        metadata=parameter(
            "column",
            "Draw PSUs by Lahiri-Midzuno-Sen, on this column's sums.",
            sizes=True,
            label="Draw blocks by size of",
        ),
    )
    cross: bool = field(
        default=True,
        metadata=parameter(
            "flag",
            "Follow networks across PSU and stratum borders.",
            label="Follow networks across borders",
        ),
    )

    traits = Traits(
        command="adaptive",
        source=(
            "S. K. Thompson (1990), Adaptive cluster sampling, Journal of the American Statistical "
            "Association 85, 1050-1059; and S. Pal and D. Patra (2024), Two-stage Adaptive Cluster "
            "Sampling: A Prediction Approach"
        ),
        example='cells.gpkg --id cell --n 30 --condition "larvae > 0" --touching rook -o survey',
        method="spatialsample.designs.adaptive.method:AdaptiveMethod",
        estimators=("ht", "hh"),
        estimate_options=("predictor", "rho", "sigma2"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        # Parsing refuses a faulty condition now, before any frame is read.
        Condition.parse(self.condition)
        if self.psus and not self.psu:
            raise InputError(
                f"{option('psus')} counts primary units. Name their column with {option('psu')}."
            )
        if self.psu_size and not self.psus:
            raise InputError(
                f"{option('psu_size')} is for drawing PSUs. "
                f"Give {option('psu')} and {option('psus')} too."
            )
        self._check_allocation(self.psus or self.n)
        if self.psu and not self.psus and self.allocation != "fixed":
            raise InputError(
                f"With {option('psu')}, it is the PSUs that {option('allocation')} shares among "
                f"strata. Give their total with {option('psus')}."
            )
        if not isinstance(self.n, int) and not self.strata:
            raise InputError(
                f"A list of counts is by stratum. Name their column with {option('strata')}."
            )

    @property
    def _has_one_count(self) -> bool:
        """Whether every stratum gets the same."""
        are_numbers = isinstance(self.n, int) and isinstance(self.psus, int | None)
        return are_numbers and self.allocation == "fixed"

    def _initial_sample_in_words(self) -> str:
        by_size = f" drawn by {self.psu_size}" if self.psu_size else ""
        if not self.psu:
            return self._in_words(self.n, "initial unit")

        if isinstance(self.n, int):
            units = count(self.n, "initial unit")
        else:
            units = f"a number of initial units that is listed by {self.strata},"
        if self.psus and not self._has_one_count:
            return f"{units} in each of {self._in_words(self.psus, 'PSU')}{by_size}"
        psus = f"of {count(self.psus, 'PSU')}" if isinstance(self.psus, int) else self.psu
        strata = f" in each {self.strata}" if self.strata else ""
        return f"{units} in each {psus}{by_size}{strata}"

    def __str__(self) -> str:
        initial_sample = self._initial_sample_in_words()
        growth = f"growing where {self.condition} to neighbours {neighbour_rule(self)}"
        if not self.cross:
            growth += ", stopping at borders"
        return f"Adaptive clusters from {initial_sample}, {growth}"
