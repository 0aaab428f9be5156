"""What designs share that draw a fixed number of units straight from each stratum."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from spatialsample._arrays import FloatArray, IntArray, positions_by_number
from spatialsample.designs.allocation import allocate, place, refuse_excess
from spatialsample.designs.reserves import SYMBOLS, chances, settled, stood_in
from spatialsample.designs.schemes import with_reserves
from spatialsample.designs.sizes import numbers, sizes
from spatialsample.designs.stratified import SingleStageDesign
from spatialsample.errors import DesignError
from spatialsample.estimation.adjustments.inverse import Calls, call_reserves, inverse_sampled
from spatialsample.estimation.estimator import Estimator, Total, stratified
from spatialsample.estimation.formulas.inclusion import proportional_inclusion
from spatialsample.estimation.formulas.stages import ONE_UNIT
from spatialsample.estimation.layout import Layout
from spatialsample.frame.population import as_rows
from spatialsample.messages.phrases import count, some
from spatialsample.output.conventions import VERMILION
from spatialsample.output.symbology import Symbol, Symbology
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Ledger, Returns, responses
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.codes import Code

D = TypeVar("D", bound=SingleStageDesign)

_CERTAIN = Symbol("Taken for certain", "square", VERMILION)


class SingleStage(Method[D]):
    @abstractmethod
    def scheme(self, rng: np.random.Generator, rows: IntArray, probability: FloatArray) -> IntArray:
        """Positions among these rows, drawn with these probabilities."""

    def queue(self, rng: np.random.Generator, rows: IntArray) -> IntArray:
        """The order in which reserves are called."""
        return rng.permutation(rows)

    @abstractmethod
    def spread(
        self, rows: IntArray, chosen: FloatArray, everyone: FloatArray
    ) -> Callable[[FloatArray], Total]:
        """The variance from y/π, for a stratum's two or more units that were not certain.

        `chosen` has their probabilities, and `everyone` those of all the units of the stratum.
        """

    def check(self, rows: IntArray, frame: IntArray, probability: FloatArray) -> None:
        """Refuse a stratum's sample that has the right size, but that the scheme cannot give."""

    def probabilities(self, rows: IntArray, draws: int) -> FloatArray:
        if self.design.size_by is None:
            return np.broadcast_to(draws / len(rows), len(rows))
        return proportional_inclusion(sizes(self.population, self.design.size_by)[rows], draws)

    @cached_property
    def frames(self) -> dict[Code | None, IntArray]:
        """The rows of each stratum."""
        return self.population.strata(self.design.strata)

    @cached_property
    def _stratum_of(self) -> IntArray:
        numbers = np.zeros(len(self.population), dtype=np.int64)
        for at, rows in enumerate([*self.frames.values()][1:], 1):
            numbers[rows] = at
        return numbers

    @cached_property
    def _draws(self) -> dict[Code | None, int]:
        design, frames = self.design, self.frames
        draws = allocate(
            design, design.n, frames, lambda name: numbers(self.population, name, least=0)
        )
        held = {stratum: len(rows) for stratum, rows in frames.items()}
        refuse_excess(draws, held, "unit", "--n")
        spare = {stratum: number + self.design.reserves for stratum, number in draws.items()}
        refuse_excess(spare, held, "unit", "--n with --reserves")
        return draws

    def planned(self) -> int:
        return sum(self._draws.values()) + self.design.reserves * len(self._draws)

    def choose(self, rng: np.random.Generator) -> Any:
        picks, reserves = [], self.design.reserves
        for stratum, rows in self.frames.items():
            narrow = self.probabilities(rows, self._draws[stratum])
            wide = self.probabilities(rows, self._draws[stratum] + reserves) if reserves else narrow
            sample, spare = with_reserves(rng, rows, narrow, wide, self.scheme)
            picks += [sample, self.queue(rng, spare)] if reserves else [sample]
        return as_rows(np.concatenate(picks))

    def select(self, choice: Any) -> Selection:
        chosen = np.array(self.population.distinct_rows(choice), dtype=np.int64)
        ids = self.population.ids
        units, drawn = [], positions_by_number(self._stratum_of[chosen], len(self.frames))
        for (stratum, frame), own in zip(self.frames.items(), drawn, strict=True):
            draws, at = self._draws[stratum], np.searchsorted(frame, chosen[own])
            if len(at) != draws + self.design.reserves:
                raise DesignError(
                    f"The design draws {count(draws + self.design.reserves, 'unit')} from "
                    f"{place(stratum)}, but the sample has {len(at)}. List them all, or change n=."
                )
            probability = self.probabilities(frame, draws)
            if len(left := np.setdiff1d(np.flatnonzero(probability == 1), at[:draws])):
                raise DesignError(
                    f"The design takes {some(ids[row] for row in frame[left])} for certain, but "
                    "the sample lacks it. Check the sample, n= and size_by=."
                )
            self.check(frame[at], frame, probability)
            for row, p in zip(
                frame[at[:draws]].tolist(), probability[at[:draws]].tolist(), strict=True
            ):
                units.append(Unit(ids[row], row, "selected", p, 1 / p, stratum=stratum))
            for row in frame[at[draws:]].tolist():
                units.append(Unit(ids[row], row, "reserve", None, 0.0, stratum=stratum, due=False))
        return self.follow(Selection(units, {}), Ledger())

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        if not self.design.reserves:
            return selection
        groups = ([selection.units[at] for at in own] for own in selection.by_stratum().values())
        return Selection(
            [unit for own in groups for unit in settled(own, *self._calls(own, returns))], {}
        )

    def _calls(self, units: list[Unit], returns: Returns) -> tuple[Calls, int, FloatArray]:
        """For one stratum: the reserves called, the size of its sample, and π for all now due."""
        reserves, frame = self.design.reserves, self.frames[units[0].stratum]
        at, draws = np.searchsorted(frame, [unit.row for unit in units]), len(units) - reserves
        narrow, wide = (self.probabilities(frame, n)[at] for n in (draws, len(units)))
        calls = call_reserves(responses(map(returns.status, units)), narrow < 1, draws)
        return calls, draws, chances(calls, narrow, wide, reserves)

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        units, size_by = selection.units, self.design.size_by
        weight, rows = selection.weights, np.array([unit.row for unit in units])
        strata = {name: own[weight[own] > 0] for name, own in selection.by_stratum().items()}
        totals, pis = [], []
        for stratum, own in strata.items():
            everyone = self.probabilities(self.frames[stratum], len(own))
            pis.append(everyone[np.searchsorted(self.frames[stratum], rows[own])])
            totals.append(self._total(rows[own], weight[own], pis[-1], everyone))
        cluster = np.full(len(units), -1)
        cluster[np.concatenate([*strata.values()])] = np.arange(np.count_nonzero(weight))
        layout = Layout(
            weight,
            cluster,
            np.repeat(np.arange(len(strata)), [*map(len, pis)]),
            np.concatenate(pis),
            [*strata],
            size=sizes(self.population, size_by)[rows] if size_by else 1.0,
        )
        held = {name: float(len(own)) for name, own in self.frames.items()}
        estimator = replace(stratified(layout, totals), known_sizes=held if size_by else None)
        if not (called := sum(unit.role == "replacement" for unit in units)):
            return estimator
        groups = ([units[at] for at in own] for own in selection.by_stratum().values())
        misses = [self._calls(own, returns)[0].misses for own in groups]
        return inverse_sampled(estimator, misses).noting(stood_in(called))

    def _total(
        self, rows: IntArray, weight: FloatArray, chance: FloatArray, everyone: FloatArray
    ) -> Callable[[FloatArray], Total]:
        free = chance < 1
        spread = self.spread(rows[free], chance[free], everyone) if free.sum() > 1 else None

        def total(y: FloatArray) -> Total:
            z = y * weight
            found = replace(spread(z[free]) if spread else Total(0, 0.0, 0), value=float(z.sum()))
            return found.without_variance(ONE_UNIT) if free.sum() == 1 else found

        return total

    def inclusion(self, selection: Selection) -> FloatArray:
        probability = np.empty(len(self.population))
        for stratum, own in selection.by_stratum().items():
            rows, draws = self.frames[stratum], sum(selection.units[at].due for at in own)
            probability[rows] = self.probabilities(rows, draws)
        return probability

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        sized = self.design.size_by is not None
        units = selection.units
        return Symbology(
            [_CERTAIN if sized and unit.probability == 1 else SYMBOLS[unit.role] for unit in units]
        )
