"""The parameters that designs on a neighbour graph share."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import get_args

from spatialsample.api.design import Design
from spatialsample.graph.rule import EdgeList, Rule, Touching
from spatialsample.survey.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class GraphDesign(Design):
    """A design that takes exactly one of `within`, `touching` and `neighbours`."""

    within: str | None = field(
        default=None,
        metadata=parameter(
            "text",
            "Units this close are neighbours: 4mi, 6.5km, 800m or 33ft.",
            label="Neighbours within",
        ),
    )
    touching: Touching | None = field(
        default=None,
        metadata=parameter(
            "text",
            "Polygons that share a border (rook), or even a corner (queen), are neighbours.",
            choices=get_args(Touching),
            label="Neighbours by touching",
        ),
    )
    neighbours: "EdgeList | None" = field(
        default=None,
        repr=False,
        metadata=parameter(
            "file",
            "A table with the ids of two neighbours on each row.",
            label="Table of neighbours",
        ),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "neighbours", self._rule.neighbours)

    @cached_property
    def _rule(self) -> Rule:
        return Rule.of(self.within, self.touching, self.neighbours)
