"""Drawing balanced samples, and calling on their reserves."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.balanced.design import Balanced
from spatialsample.designs.balanced.grts import grts
from spatialsample.designs.balanced.pivotal import local_pivotal
from spatialsample.designs.single_stage import SingleStage
from spatialsample.errors import count
from spatialsample.estimation.linear import Estimator, Total
from spatialsample.estimation.spread import local_mean_variance
from spatialsample.frame.ground import earth_centred
from spatialsample.frame.population import Population
from spatialsample.survey.returns import ABSENT, Ledger, Returns
from spatialsample.survey.selection import Selection, Unit

_LOCAL = (
    "The standard error is approximate: a balanced sample has no unbiased one, and this one comes "
    "from each unit's difference from its local mean."
)


class BalancedMethod(SingleStage[Balanced]):
    def __init__(self, design: Balanced, population: Population) -> None:
        super().__init__(design, population)
        self.reserves = design.reserves

    def pick(self, rng: np.random.Generator, rows: IntArray, draws: int) -> IntArray:
        wide = self.probabilities(rows, draws + self.reserves)
        drawn = self._scheme(rng, rows, wide)
        if not self.reserves:
            return rows[drawn]
        # A second draw among these leaves each unit with its probability for the sample alone.
        kept = self._scheme(rng, rows[drawn], self.probabilities(rows, draws)[drawn] / wide[drawn])
        return np.append(rows[drawn[kept]], self._queue(rng, rows[np.delete(drawn, kept)]))

    def _scheme(
        self, rng: np.random.Generator, rows: IntArray, probability: FloatArray
    ) -> IntArray:
        scheme = local_pivotal if self.design.method == "lpm" else grts
        return scheme(rng, self.population.plane.take(rows, axis=0), probability)

    def _queue(self, rng: np.random.Generator, rows: IntArray) -> IntArray:
        """An order in which the first half, quarter and so on are each well spread."""
        if len(rows) < 3:
            return rng.permutation(rows)
        half = self._scheme(rng, rows, np.full(len(rows), len(rows) // 2 / len(rows)))
        return np.append(self._queue(rng, rows[half]), self._queue(rng, np.delete(rows, half)))

    def select(self, choice: Any) -> Selection:
        return self.follow(super().select(choice), Ledger())

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        if not self.reserves:
            return selection
        groups = ([selection.units[at] for at in own] for own in selection.by_stratum().values())
        return Selection([unit for own in groups for unit in self._with_reserves(own, returns)], {})

    def _with_reserves(self, units: list[Unit], returns: Returns) -> list[Unit]:
        """One stratum's units, with a reserve called for each that is lost, while they last."""
        draws, frame = len(units) - self.reserves, self.frames[units[0].stratum]
        at = np.searchsorted(frame, [unit.row for unit in units])
        narrow, wide = (self.probabilities(frame, n)[at] for n in (draws, len(units)))
        # No reserve is like a unit that was taken for certain.
        lost: list[int] = []
        for position, unit in enumerate(units):
            gone = returns.status(unit) in ABSENT and narrow[position] < 1
            if gone and position < draws + len(lost) and len(lost) < self.reserves:
                lost.append(position)
        used = draws + len(lost)
        unreached = {
            position for position in lost if returns.status(units[position]) == "inaccessible"
        }
        free = int(np.count_nonzero(narrow[:used] < 1))
        share = (narrow + (wide - narrow) * len(lost) / self.reserves) * (
            1 - len(unreached) / max(free, 1)
        )
        settled = []
        for position, unit in enumerate(units):
            counts = position < used and position not in unreached
            p = (1.0 if narrow[position] == 1 else float(share[position])) if counts else None
            queued, called = position >= draws, draws <= position < used
            details = {
                "reserve": position - draws + 1 if queued else None,
                "replaces": units[lost[position - draws]].tag if called else None,
            }
            role = "replacement" if called else "reserve" if queued else "selected"
            weight = 1 / p if p else 0.0
            settled.append(
                replace(
                    unit,
                    role=role,
                    probability=p,
                    weight=weight,
                    details=details,
                    due=position < used,
                )
            )
        return settled

    def spread(self, units: list[Unit], everyone: FloatArray) -> Callable[[FloatArray], Total]:
        points = earth_centred(self.population.lonlat[[unit.row for unit in units]])
        chosen = np.array([unit.probability for unit in units], dtype=float)
        return lambda z: Total(0, local_mean_variance(z, chosen, points), len(z) - 1, (_LOCAL,))

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: Mapping[str, Any]
    ) -> Estimator:
        estimator = super().estimator(selection, returns, name, options)
        if not (called := sum(unit.role == "replacement" for unit in selection.units)):
            return estimator
        said = (
            f"{count(called, 'reserve')} stood in, and the weights reflect that. This assumes that "
            "any inaccessible units are like the others of their stratum."
        )
        return replace(estimator, notes=(said,))
