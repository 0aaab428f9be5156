"""What an adopted sample must remember beside its units' weights."""

from dataclasses import asdict, dataclass
from typing import Any, Self

from spatialsample.survey.selection import Selection


@dataclass(frozen=True, kw_only=True)
class AdoptedState:
    """Its `design_state`. Each list has an entry for each unit. Saved surveys have these names."""

    #: The share of its stratum's units or clusters that was sampled. 0 if that is not known.
    fractions: list[float]
    #: How many units its cluster has in all. None if that is not known.
    cluster_sizes: list[int] | None = None

    @classmethod
    def of(cls, selection: Selection) -> Self:
        return cls(**selection.design_state)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)
