"""The parameters of spatially balanced sampling."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from spatialsample.designs.stratified import SingleStageDesign
from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import parameter, split_at_commas


@dataclass(frozen=True, kw_only=True)
class Balanced(SingleStageDesign):
    """A sample that is spread evenly over the frame.

    Where near units are alike, a spatially balanced sample is more precise than a random one of
    the same size. It is drawn by the local pivotal method (Grafström, Lundström and Schelin 2012)
    or by GRTS (Stevens and Olsen 2004). Its standard error is approximate.

    When a unit is recorded as inaccessible, refused or ineligible, the next reserve of its stratum
    takes its place, and the weights follow.

    Parameters
    ----------
    n
        How many units to draw in each stratum, or in the whole frame if there are no strata.
        With an `allocation` other than "fixed", it is the total. It may also be a dict from each
        stratum to its count, or the path of a table with those two columns.
    strata
        A column of the frame. Each of its values is a stratum, which is sampled on its own.
    allocation
        How the sample is shared among strata. "fixed" draws `n` in each. "proportional" shares
        `n` by their numbers of units. "neyman" gives more to strata that are large and varied.
    allocation_by
        A numeric column. With "proportional", strata share by its sums and not by their numbers
        of units. "neyman" needs one: give something like what you will measure, such as last
        year's values.
    size_by
        A numeric column, above zero everywhere, for a draw with probability proportional to size
        (PPS). A unit so large that its probability would pass 1 is taken for certain.
    reserves
        How many spare units to draw in each stratum. When a unit is recorded as inaccessible,
        refused or ineligible, the next reserve takes its place, and the weights follow.
    method
        "lpm" for the local pivotal method, which spreads best, or "grts" for generalised random
        tessellation stratified sampling.
    spread_by
        Numeric columns, such as altitude, over whose values the sample is spread too. Give a
        list, or one text with commas between. Only "lpm" can do this.

    Notes
    -----
    For `replay`, `selected` is a list of ids. With reserves, list each stratum's sample before
    its reserves, and those in the order in which they are to be called.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> design = ss.Balanced(n=20, reserves=4, spread_by=["census"])
    >>> print(design)
    A balanced (local pivotal) sample of 20 units, spread over census too, with 4 reserves
    >>> design.draw(frame, seed=1).units["role"].value_counts().to_dict()
    {'selected': 20, 'reserve': 4}
    """

    method: Literal["lpm", "grts"] = field(
        default="lpm",
        metadata=parameter(
            "text",
            "The local pivotal method, or GRTS.",
            choices=("lpm", "grts"),
            label="Way of drawing",
        ),
    )
    spread_by: Sequence[str] | None = field(
        default=None,
        metadata=parameter(
            "columns",
            "Spread the sample over these numeric columns too.",
            label="Also spread over columns",
        ),
    )

    traits = Traits(
        command="balanced",
        example="villages.shp --id CEN_2001 --n 40 --reserves 8 --measure cattle -o survey",
        method="spatialsample.designs.balanced.method:BalancedMethod",
        estimators=("ht",),
    )

    def __post_init__(self) -> None:
        if isinstance(self.spread_by, str):
            # This also cuts a name such as `pop, 2011`. The draw has the frame, and rejoins it.
            object.__setattr__(self, "spread_by", split_at_commas(self.spread_by))
        super().__post_init__()
        if self.spread_by and self.method == "grts":
            raise InputError(
                f"GRTS spreads over the map alone. For {option('spread_by')}, "
                f"use {option('method', 'lpm')}."
            )

    def __str__(self) -> str:
        method = "local pivotal" if self.method == "lpm" else "GRTS"
        words = f"A balanced ({method}) sample of {self._in_words(self.n, 'unit')}"
        if self.size_by:
            words += f", in proportion to {self.size_by}"
        if self.spread_by:
            words += f", spread over {', '.join(self.spread_by)} too"
        return words + self._spare(self.reserves)
