"""What a sample of points must remember of its draw, and how a survey stores that."""

from dataclasses import dataclass
from typing import Any, Self

from spatialsample.survey.selection import Selection
from spatialsample.tables.codes import Code


@dataclass(frozen=True, kw_only=True)
class StratumDraw:
    """How the points of one stratum were drawn."""

    #: The points that the design asks for, without reserves.
    requested: int
    #: The same, or the whole pool if that is smaller.
    draws: int
    #: What they were drawn from: a count of nodes or pixels, or else the stratum's measure.
    pool: float
    #: The stratum's hectares or kilometres, after `clip` and `exclude`.
    measure: float
    #: A balanced sample is drawn among random places, which adds this share of the variance that
    #: a random sample would have.
    first_phase_share: float


@dataclass(frozen=True, kw_only=True)
class PointsState:
    """The `design_state` of a sample of points. With it, a saved survey needs no raster."""

    strata: dict[Code | None, StratumDraw]
    #: For each point, the hectares of its node or pixel; or 1, if its pool is a measure.
    element_sizes: list[float]
    #: The polygons of "clip" and "exclude", if any, as WKT in longitude and latitude.
    outlines: dict[str, list[str]]

    @classmethod
    def of(cls, selection: Selection) -> Self:
        """Read the state that a selection holds."""
        stored = selection.design_state
        strata = {
            entry["stratum"]: StratumDraw(
                requested=entry["asked"],
                draws=entry["draws"],
                pool=entry["pool"],
                measure=entry["measure"],
                first_phase_share=entry["first_phase"],
            )
            for entry in stored["strata"]
        }
        return cls(strata=strata, element_sizes=stored["sizes"], outlines=stored["bounds"])

    def to_json(self) -> dict[str, Any]:
        """The state in JSON's types. Saved surveys have these keys, so they must not change."""
        strata = [
            {
                "stratum": name,
                "asked": stratum.requested,
                "draws": stratum.draws,
                "pool": stratum.pool,
                "measure": stratum.measure,
                "first_phase": stratum.first_phase_share,
            }
            for name, stratum in self.strata.items()
        ]
        return {"strata": strata, "sizes": self.element_sizes, "bounds": self.outlines}
