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
from spatialsample.estimation.inverse import Calls, call_reserves, inverse_sampled
from spatialsample.estimation.linear import Estimator, Total
from spatialsample.estimation.spread import local_mean_variance
from spatialsample.frame.ground import earth_centred
from spatialsample.frame.population import Population
from spatialsample.survey.ledger import Ledger, Returns, responses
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

    def _calls(self, units: list[Unit], returns: Returns) -> tuple[Calls, FloatArray]:
        """For one stratum: the reserves called, and π for a sample of all the units now due."""
        draws, frame = len(units) - self.reserves, self.frames[units[0].stratum]
        at = np.searchsorted(frame, [unit.row for unit in units])
        narrow, wide = (self.probabilities(frame, n)[at] for n in (draws, len(units)))
        calls = call_reserves(responses(map(returns.status, units)), narrow < 1, draws)
        return calls, narrow + (wide - narrow) * len(calls.replaced) / self.reserves

    def _with_reserves(self, units: list[Unit], returns: Returns) -> list[Unit]:
        """One stratum's units, with a reserve called for each that is lost, while they last."""
        calls, chance = self._calls(units, returns)
        draws, settled = len(units) - self.reserves, []
        used = draws + len(calls.replaced)
        for at, (unit, weight) in enumerate(zip(units, calls.factor / chance, strict=True)):
            queued, called = at >= draws, draws <= at < used
            details = {
                "reserve": at - draws + 1 if queued else None,
                "replaces": units[calls.replaced[at - draws]].tag if called else None,
            }
            settled.append(
                replace(
                    unit,
                    role="replacement" if called else "reserve" if queued else "selected",
                    probability=float(chance[at] / calls.factor[at]) if weight else None,
                    weight=float(weight),
                    details=details,
                    due=at < used,
                )
            )
        return settled

    def spread(
        self, rows: IntArray, chosen: FloatArray, everyone: FloatArray
    ) -> Callable[[FloatArray], Total]:
        points = earth_centred(self.population.lonlat[rows])
        return lambda z: Total(0, local_mean_variance(z, chosen, points), len(z) - 1, (_LOCAL,))

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: Mapping[str, Any]
    ) -> Estimator:
        estimator = super().estimator(selection, returns, name, options)
        if not (called := sum(unit.role == "replacement" for unit in selection.units)):
            return estimator
        misses = [
            self._calls([selection.units[at] for at in own], returns)[0].misses
            for own in selection.by_stratum().values()
        ]
        return inverse_sampled(estimator, misses).noting(
            f"{count(called, 'reserve')} stood in, and the weights reflect that. This assumes that "
            "any inaccessible or refused units are like the others of their stratum."
        )
