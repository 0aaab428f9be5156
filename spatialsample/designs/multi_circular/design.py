"""The parameters of multi-circular systematic sampling."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from spatialsample.api.design import Design
from spatialsample.errors import InputError
from spatialsample.frame.limits import MOST_REPLICATES
from spatialsample.messages.phrases import count
from spatialsample.survey.declaration import Traits
from spatialsample.survey.parameters import parameter

if TYPE_CHECKING:
    from spatialsample.api.frame import Frame


@dataclass(frozen=True, kw_only=True)
class MultiCircular(Design):
    """A systematic sample along several dimensions at once.

    Each dimension is a column of labels (row), a numeric column cut into ordered classes (area:5),
    or the map cut into bands (east:8, north:5). Every unit of a selected cell is visited.
    """

    dims: Sequence[str] = field(
        metadata=parameter(
            "list",
            "The dimensions, such as row,col or east:20,north:20.",
            label="Dimensions of the lattice",
        )
    )
    n: Sequence[int] = field(
        metadata=parameter(
            "list", "Labels to take in each, such as 4,5.", label="Labels to take in each"
        )
    )
    replicates: int = field(
        default=1,
        metadata=parameter(
            "count",
            "Independent starts. Two or more give an unbiased variance.",
            most=MOST_REPLICATES,
            label="Independent starts",
        ),
    )
    step: Literal["paper", "even"] = field(
        default="paper",
        metadata=parameter(
            "text",
            "The paper's whole-number step, or even ones, which leave no gap.",
            choices=("paper", "even"),
            label="Kind of step",
        ),
    )

    traits = Traits(
        command="multi-circular",
        example="villages.shp --id CEN_2001 --dims east:20,north:20 --n 6,7 --step even -o survey",
        method="spatialsample.designs.multi_circular.method:CircularMethod",
        estimators=("ht", "corrected", "trend"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        counts = re.split(r" *[,x×] *", ",".join(map(str, self.n)))
        if len(counts) != len(self.dims) or not all(re.fullmatch(r"[1-9]\d*", n) for n in counts):
            raise InputError(
                f"--n needs a whole number above zero for each of the dimensions "
                f"{', '.join(self.dims)}, as in --dims row,col --n 2,3."
            )
        object.__setattr__(self, "n", tuple(map(int, counts)))

    def variance(self, frame: Frame, variable: str) -> float:
        """The exact variance of the `ht` total, for a column that every unit has."""
        return float(self._at_work(frame).exact_variance(variable))

    def __str__(self) -> str:
        return (
            f"A multi-circular systematic sample of {' × '.join(map(str, self.n))} cells of "
            f"{' × '.join(self.dims)}, from {count(self.replicates, 'start')}"
            + ", in even steps"
            * (self.step == "even")
        )
