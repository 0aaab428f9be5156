"""Whether two surveys are rounds on the same units, and how their figures are then subtracted."""

from dataclasses import dataclass

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.inference.contrast import (
    UNMATCHED,
    carried_over,
    independent_difference,
    paired_difference,
)
from spatialsample.estimation.inference.linearisation import Figure
from spatialsample.frame import ground
from spatialsample.messages.cautions import Assumption
from spatialsample.messages.phrases import count
from spatialsample.survey.positions import unit_shapes
from spatialsample.survey.survey import Survey

#: Adopted samples are paired if, of the ids that both have, this share is the same unit in both.
_MOST = 0.9
#: Two places of one unit may differ by this many metres, as GPS fixes do.
_SAME_PLACE = 250

_INDEPENDENT = Assumption(
    "The two surveys are not rounds of one draw, so the change takes them as independent samples. "
    "If they visited the same units, its interval is too wide: make the later one with repeat."
)


@dataclass(frozen=True, eq=False)
class Round:
    survey: Survey
    #: The design's own, before any adjustment.
    estimator: Estimator


class Pairing:
    """How a later survey stands to an earlier."""

    def __init__(self, later: Round, earlier: Round) -> None:
        self._later = later
        self._earlier = earlier
        #: For each of the later's units, its position in the earlier.
        self._positions = _positions(earlier.survey, later.survey)
        self.is_paired = _is_one_draw(later.survey, earlier.survey) or self._have_same_units()

    @property
    def note(self) -> str:
        if not self.is_paired:
            return _INDEPENDENT
        shared = count(int((self._positions != UNMATCHED).sum()), "unit")
        survey = self._later.survey
        is_by_ids = survey.method.design.traits.is_adopted and not (
            survey.first_draw or self._earlier.survey.first_draw
        )
        if not is_by_ids:
            return f"The change is paired, on the {shared} that both rounds selected."
        return Assumption(
            f"The two samples are paired by their ids, on the {shared} that both have."
        )

    def subtract(self, later: Figure, earlier: Figure) -> Figure:
        """The change from the earlier figure to the later."""
        if not self.is_paired:
            return independent_difference(later, earlier)
        # The variance comes from the larger sample, which has most of the other's units.
        later_layout = self._later.estimator.layout
        earlier_layout = self._earlier.estimator.layout
        if later_layout.counted.sum() >= earlier_layout.counted.sum():
            earlier = carried_over(earlier, earlier_layout, later_layout, self._positions)
            return paired_difference(self._later.estimator, later, earlier)
        positions = _positions(self._later.survey, self._earlier.survey)
        later = carried_over(later, later_layout, earlier_layout, positions)
        return paired_difference(self._earlier.estimator, later, earlier)

    def _have_same_units(self) -> bool:
        """Two adopted samples may be numbered alike by chance, so strata and places must agree."""
        later = self._later.survey
        earlier = self._earlier.survey
        shared = np.flatnonzero(self._positions != UNMATCHED)
        have_own_ids = later.id_column and earlier.id_column
        are_adopted = (
            later.method.design.traits.is_adopted and earlier.method.design.traits.is_adopted
        )
        if not (are_adopted and have_own_ids and len(shared) > 1):
            return False

        there = self._positions[shared]
        pairs = zip(shared, there, strict=True)
        agrees = np.array([later.units[a].stratum == earlier.units[b].stratum for a, b in pairs])
        places = _lonlat(later)[shared]
        earlier_places = _lonlat(earlier)[there]
        is_placed = np.isfinite(places + earlier_places).all(axis=1)
        if is_placed.any():
            distances = ground.geodesic(places[is_placed], earlier_places[is_placed])
            agrees[is_placed] &= distances <= _SAME_PLACE
        return bool(agrees.mean() >= _MOST)


def _is_one_draw(first: Survey, second: Survey) -> bool:
    return (
        (first.first_draw or first.draw) == (second.first_draw or second.draw)
        and first.population.fingerprint == second.population.fingerprint
        and first.method.design.traits.command == second.method.design.traits.command
    )


def _positions(among: Survey, of: Survey) -> IntArray:
    """Where each unit `of` one survey is `among` the other's.

    Each round may have added points of its own under the same number, so shapes must agree too.
    """
    is_adopted = of.method.design.traits.is_adopted
    keys = [
        [
            (str(unit.id), None if is_adopted and unit.wave == 1 else unit.shape)
            for unit in one.units
        ]
        for one in (among, of)
    ]
    position_of = {key: position for position, key in enumerate(keys[0])}
    return np.array([position_of.get(key, UNMATCHED) for key in keys[1]], dtype=np.int64)


def _lonlat(survey: Survey) -> np.ndarray:
    return ground.to_lonlat(ground.sites(unit_shapes(survey)), survey.population.crs)
