"""The parameters of designs that share out their sample among strata."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Literal, TypeAlias, get_args

from spatialsample.api.design import Design
from spatialsample.errors import InputError
from spatialsample.messages.phrases import count, some
from spatialsample.survey.parameters import parameter
from spatialsample.survey.shared_options import STRATA_HELP

#: One count, a count for each stratum, or the path of a table of those.
Draws: TypeAlias = int | Mapping[Any, int] | str | PathLike[str]
Allocation = Literal["fixed", "proportional", "neyman"]

RESERVES = parameter(
    "count",
    "Spare units in each stratum, to call when one is lost.",
    least=0,
    label="Reserves in each stratum",
)
DRAWS_HELP = "in each stratum; in all, under another --allocation; or a table of stratum and count."


@dataclass(frozen=True, kw_only=True)
class StratifiedDesign(Design):
    strata: str | None = field(
        default=None, metadata=parameter("column", STRATA_HELP, label="Column of strata")
    )
    allocation: Allocation = field(
        default="fixed",
        metadata=parameter(
            "text",
            "How to share the sample among strata.",
            choices=get_args(Allocation),
            label="Allocation among strata",
        ),
    )
    allocation_by: str | None = field(
        default=None,
        metadata=parameter(
            "column",
            "Share by this column's sum (proportional; default: the count) or spread (neyman).",
            sizes=True,
            label="Allocate by column",
        ),
    )

    def _check_allocation(self, draws: Draws) -> None:
        shared, listed = self.allocation != "fixed", not isinstance(draws, int)
        if (shared or listed) and not self.strata:
            raise InputError("An allocation is among strata. Name their column with --strata.")
        if shared and listed:
            raise InputError("Give either a count for each stratum, or a total and --allocation.")
        if self.allocation == "neyman" and not self.allocation_by:
            raise InputError(
                "Neyman allocation needs a variable like the one you will measure, such as last "
                "year's. Name its column with --allocation-by."
            )
        if self.allocation_by and not shared:
            raise InputError("--allocation-by needs --allocation proportional or neyman.")

    @staticmethod
    def _spare(reserves: int) -> str:
        return f", with {count(reserves, 'reserve')}" if reserves else ""

    def _in_words(self, draws: Draws, noun: str) -> str:
        if isinstance(draws, tuple):
            listed = some((f"{number} in {stratum}" for stratum, number in draws), 30)
            return f"{count(sum(dict(draws).values()), noun)} by {self.strata} ({listed})"
        if not isinstance(draws, int):
            return f"a listed number of {noun}s in each {self.strata}"
        if self.allocation == "fixed":
            return count(draws, noun) + (f" in each {self.strata}" if self.strata else "")
        rule = "by Neyman's rule on" if self.allocation == "neyman" else "in proportion to"
        basis = self.allocation_by or "size"
        return f"{count(draws, noun)} (shared among {self.strata} {rule} {basis})"


@dataclass(frozen=True, kw_only=True)
class SingleStageDesign(StratifiedDesign):
    """A fixed number of units, straight from each stratum."""

    n: Draws = field(
        metadata=parameter("counts", f"Units to draw {DRAWS_HELP}", label="Units to draw")
    )
    size_by: str | None = field(
        default=None,
        metadata=parameter(
            "column",
            "Draw with probability proportional to this column.",
            sizes=True,
            label="Draw in proportion to",
        ),
    )
    reserves: int = field(default=0, metadata=RESERVES)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_allocation(self.n)
