"""The parameters that say which units are neighbours, for the designs that need to know."""

from dataclasses import dataclass, field
from typing import cast, get_args

from spatialsample.api.design import Design
from spatialsample.graph.rule import EdgeList, Pairs, Rule, Touching
from spatialsample.survey.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class GraphDesign(Design):
    """A design that uses a graph of neighbours.

    It takes exactly one of `within`, `touching` and `neighbours`.
    """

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
        checked = Rule.of(self.within, self.touching, self.neighbours)
        # Keep a path or plain pairs, so that a later change to the user's graph changes no design.
        object.__setattr__(self, "neighbours", checked.neighbours)


def neighbour_rule(design: GraphDesign) -> Rule:
    """What makes two units neighbours in this design."""
    edge_list = cast("str | Pairs | None", design.neighbours)
    return Rule(design.within, design.touching, edge_list)
