"""The parameters of the simple designs."""

from dataclasses import dataclass, field
from typing import Literal

from spatialsample.designs.stratified import SingleStageDesign
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class Simple(SingleStageDesign):
    """A random or systematic sample of units.

    Use it when any unit is as easy to visit as any other, or as a baseline for other designs. It
    may be stratified, and drawn with probability proportional to size (PPS), by the method of
    Sampford (1967).

    A systematic sample steps through the units in the order of their ids. With a size, a unit so
    large that its probability would pass 1 is taken for certain.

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
        "random" or "systematic". The standard error of a systematic sample is approximate.

    Notes
    -----
    For `replay`, `selected` is a list of ids. With reserves, list each stratum's sample before
    its reserves, and those in the order in which they are to be called.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("villages"), id="code")
    >>> design = ss.Simple(n=4, strata="block")
    >>> print(design)
    A random sample of 4 units in each block
    >>> len(design.draw(frame, seed=1).units)
    20

    Each of three villages that were drawn elsewhere stands for 100 of the 300:

    >>> sample = ss.Simple(n=3).replay(frame, [1007, 1120, 1254])
    >>> sample.units["weight"].tolist()
    [100.0, 100.0, 100.0]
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
        words = f"A {self.method} sample of {self._in_words(self.n, 'unit')}"
        if self.size_by:
            words += f", in proportion to {self.size_by}"
        return words + self._spare(self.reserves)
