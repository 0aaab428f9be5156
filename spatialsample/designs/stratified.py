"""The parameters of designs that share out their sample among strata."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Literal, TypeAlias, get_args

from spatialsample.api.design import Design
from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, plural, some
from spatialsample.survey.parameters import parameter
from spatialsample.survey.shared_options import STRATA_HELP

#: One count, a count for each stratum, or the path of a table of those.
Draws: TypeAlias = int | Mapping[Any, int] | str | PathLike[str]
Allocation = Literal["fixed", "proportional", "neyman"]

#: The declaration of the parameter `reserves`.
RESERVES = parameter(
    "count",
    "Spare units in each stratum, to call when one is lost.",
    least=0,
    label="Reserves in each stratum",
)
#: How the help of a `Draws` parameter ends, after words such as "Units to draw".
DRAWS_HELP = "in each stratum; in all, under another --allocation; or a table of stratum and count."


@dataclass(frozen=True, kw_only=True)
class StratifiedDesign(Design):
    """A design that may have strata, and a rule that allocates its sample among them."""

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
        """Refuse options of the allocation that do not go together."""
        shares_a_total = self.allocation != "fixed"
        lists_counts = not isinstance(draws, int)
        if (shares_a_total or lists_counts) and not self.strata:
            raise InputError(
                f"An allocation is among strata. Name their column with {option('strata')}."
            )
        if shares_a_total and lists_counts:
            raise InputError(
                f"Give either a count for each stratum, or a total and {option('allocation')}."
            )
        if self.allocation == "neyman" and not self.allocation_by:
            raise InputError(
                "Neyman allocation needs a variable like the one you will measure, such as last "
                f"year's. Name its column with {option('allocation_by')}."
            )
        if self.allocation_by and not shares_a_total:
            raise InputError(
                f"{option('allocation_by')} needs {option('allocation', 'proportional')} or "
                f"{option('allocation', 'neyman')}."
            )

    @staticmethod
    def _spare(reserves: int) -> str:
        """The clause that ends a description, such as ", with 3 reserves". Empty for none."""
        return f", with {count(reserves, 'reserve')}" if reserves else ""

    def _in_words(self, draws: Draws, noun: str) -> str:
        """The sample's size and allocation in words, such as "5 units in each block"."""
        # Counts by stratum were turned into pairs when the design was made.
        if isinstance(draws, tuple):
            total = sum(dict(draws).values())
            by_stratum = [f"{number} in {stratum}" for stratum, number in draws]
            return f"{count(total, noun)} by {self.strata} ({some(by_stratum, 30)})"
        # This is the path of a table, which is read only for the draw.
        if not isinstance(draws, int):
            return f"a listed number of {plural(noun)} in each {self.strata}"

        sample_size = count(draws, noun)
        if not self.strata:
            return sample_size
        if self.allocation == "fixed":
            return f"{sample_size} in each {self.strata}"
        rule = "by Neyman's rule on" if self.allocation == "neyman" else "in proportion to"
        basis = self.allocation_by or "size"
        return f"{sample_size} (shared among {self.strata} {rule} {basis})"


@dataclass(frozen=True, kw_only=True)
class SingleStageDesign(StratifiedDesign):
    """A design that draws a fixed number of units straight from each stratum."""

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
