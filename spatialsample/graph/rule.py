"""The user's choice of what makes two units neighbours."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

from spatialsample.errors import InputError
from spatialsample.frame.distance import metres
from spatialsample.messages.options import option
from spatialsample.tables.keys import key

if TYPE_CHECKING:
    import networkx as nx

#: The kinds of contiguity. A rook needs a shared border, and a queen only a shared corner.
Touching = Literal["rook", "queen"]
#: Pairs of ids, as text.
Pairs = tuple[tuple[str, str], ...]
#: The ways in which a user may give an edge list: a graph, a file's path, or pairs of ids.
EdgeList: TypeAlias = "nx.Graph[Any] | str | os.PathLike[str] | Iterable[tuple[Any, Any]]"


@dataclass(frozen=True)
class Rule:
    """What makes two units neighbours. Exactly one of the fields is not None."""

    #: A ground distance, such as "4mi".
    within: str | None
    #: A kind of contiguity.
    touching: Touching | None
    #: An edge list: the path of a file, or the pairs themselves.
    neighbours: str | Pairs | None

    @classmethod
    def of(cls, within: str | None, touching: Touching | None, neighbours: EdgeList | None) -> Rule:
        """Make a rule from the options as a user gave them, or raise an `InputError`."""
        choices = [choice for choice in (within, touching, neighbours) if choice is not None]
        if len(choices) != 1:
            raise InputError(
                f"Say which units are neighbours with exactly one of {option('within')} (a "
                f"distance such as 4mi), {option('touching')} (rook or queen) and "
                f"{option('neighbours')} (an edge list)."
            )
        if within is not None:
            # This refuses a distance that cannot be read.
            metres(within)
        if touching is not None and touching not in get_args(Touching):
            raise InputError(
                f"{option('touching')} cannot be {touching}. "
                "Choose rook (a shared border) or queen (a shared corner is enough)."
            )
        edges = None if neighbours is None else _copy_edge_list(neighbours)
        return cls(within, touching, edges)

    def __str__(self) -> str:
        """The rule in words that can follow "neighbours"."""
        if self.within:
            return f"within {self.within}"
        if self.touching:
            return f"touching ({self.touching})"
        return "from an edge list"


def _copy_edge_list(neighbours: EdgeList) -> str | Pairs:
    """Copy it as a path or as pairs, so that a later edit of the user's graph changes no design."""
    if isinstance(neighbours, str | os.PathLike):
        return os.fspath(neighbours)
    try:
        edges = neighbours.edges() if hasattr(neighbours, "edges") else neighbours
        return tuple((key(first), key(second)) for first, second in edges)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{option('neighbours')} takes a networkx graph, pairs of ids, "
            "or the path of an edge list."
        ) from error
