"""What makes two units neighbours."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

from spatialsample.errors import InputError
from spatialsample.frame.distance import metres
from spatialsample.tables.keys import key

if TYPE_CHECKING:
    import networkx as nx

Touching = Literal["rook", "queen"]
Pairs = tuple[tuple[str, str], ...]
EdgeList: TypeAlias = "nx.Graph[Any] | str | os.PathLike[str] | Iterable[tuple[Any, Any]]"


@dataclass(frozen=True)
class Rule:
    """One of a ground distance, a kind of contiguity, and an edge list (a path, or pairs)."""

    within: str | None
    touching: Touching | None
    neighbours: str | Pairs | None

    @classmethod
    def of(cls, within: str | None, touching: Touching | None, neighbours: EdgeList | None) -> Rule:
        """Check the options as a user gave them."""
        if sum(option is not None for option in (within, touching, neighbours)) != 1:
            raise InputError(
                "Say which units are neighbours with exactly one of --within (a distance such as "
                "4mi), --touching (rook or queen) and --neighbours (an edge list)."
            )
        if within is not None:
            metres(within)
        if touching not in (None, *get_args(Touching)):
            raise InputError(
                f"--touching cannot be {touching}. "
                "Choose rook (a shared border) or queen (a shared corner is enough)."
            )
        return cls(within, touching, None if neighbours is None else _frozen(neighbours))

    def __str__(self) -> str:
        if self.within:
            return f"within {self.within}"
        return f"touching ({self.touching})" if self.touching else "from an edge list"


def _frozen(neighbours: EdgeList) -> str | Pairs:
    """A path or pairs of ids, so that a later change to the user's graph changes no design."""
    if isinstance(neighbours, str | os.PathLike):
        return os.fspath(neighbours)
    try:
        edges = neighbours.edges() if hasattr(neighbours, "edges") else neighbours
        return tuple((key(a), key(b)) for a, b in edges)
    except (TypeError, ValueError) as error:
        raise InputError(
            "neighbours= takes a networkx graph, pairs of ids, or the path of an edge list."
        ) from error
