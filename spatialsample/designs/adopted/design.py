"""What the user said of a sample that was drawn elsewhere."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from spatialsample.survey.declaration import Declaration, Traits
from spatialsample.survey.parameters import parameter

#: Where the weights came from. A column of weights may go with counts of the population.
Source = Literal["frame", "weight", "population", "area"]


def _column(help: str) -> Any:
    return field(default=None, metadata=parameter("column", help, label=help))


@dataclass(frozen=True, kw_only=True)
class Adopted(Declaration):
    """A sample of units, as the user described it. Only `adopt` makes one."""

    layer: str = field(metadata=parameter("text", "The sample's file.", label="Sample"))
    source: Source = field(
        metadata=parameter("text", "Source of weights.", choices=get_args(Source), label="Weights")
    )
    id: str | None = _column("Column of ids")
    strata: str | None = _column("Column of strata")
    psu: str | None = _column("Column of clusters")
    weight: str | None = _column("Column of weights")
    balanced: bool = field(
        default=False, metadata=parameter("flag", "It is spatially balanced.", label="Balanced")
    )

    traits = Traits(
        command="adopted",
        example="",
        method="spatialsample.designs.adopted.method:AdoptedMethod",
        estimators=("ht",),
        count_parameter=None,
        is_adopted=True,
    )

    def __str__(self) -> str:
        kind = "spatially balanced" if self.balanced else "random"
        noun = "units" if self.traits.selects_units else "points"
        words = f"A {kind} sample of {noun} that was drawn elsewhere"
        if self.psu:
            words += f", in clusters by {self.psu}"
        if self.strata:
            words += f", stratified by {self.strata}"

        sources = [f"the column {self.weight}"] if self.weight else []
        if self.source != "weight":
            others = {"frame": "the frame", "population": "the population's counts"}
            sources.append(others.get(self.source, "the areas that were given"))
        return f"{words}, and weighted by {' and '.join(sources)}"


@dataclass(frozen=True, kw_only=True)
class AdoptedPoints(Adopted):
    """The same for points on the ground, whose weights are areas or lengths."""

    traits = replace(Adopted.traits, command="adopted-points", selects_units=False)
