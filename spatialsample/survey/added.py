"""What a survey remembers of the units that were added to it after the draw."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from spatialsample.messages.phrases import some
from spatialsample.tables.codes import Code

#: What lists of counts call the one stratum of a sample that has no strata.
WHOLE_FRAME = "all"


class Room(NamedTuple):
    """The size of one stratum's sample, in what the design counts: units, clusters or villages."""

    #: How many have been asked for so far, without the reserves.
    planned: int
    #: The most that may be asked for. It is infinite for points that may fall anywhere.
    most: float


@dataclass(frozen=True)
class AddedUnits:
    """One call of `add`. In copies of a survey, two that are equal have drawn the same units."""

    #: Each stratum that got more, with their number in what the design counts.
    counts: tuple[tuple[Code | None, int], ...]
    seed: int
    #: The count as it was given, if that was one number.
    single_count: int | None = field(compare=False)
    #: The visits that it brought, such as "8 units in 4 clusters".
    visits: str = field(compare=False)

    def __str__(self) -> str:
        return f"{self.visits} with seed {self.seed}"

    def in_full(self, class_names: Mapping[Code, str], most_strata: int = 12) -> str:
        """The same, with the count of each stratum."""
        by_stratum = []
        for stratum, more in self.counts:
            if stratum is not None:
                by_stratum.append(f"{more:,} in {class_names.get(stratum, stratum)}")
        if not by_stratum:
            return str(self)
        return f"{self} ({some(by_stratum, most_strata)})"
