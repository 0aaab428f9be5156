"""What designs share that draw a fixed number of units straight from each stratum."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.allocation import allocate, place, refuse_excess
from spatialsample.designs.sizes import numbers, sizes
from spatialsample.designs.stratified import SingleStageDesign
from spatialsample.errors import DesignError, count, some
from spatialsample.estimation.inclusion import proportional_inclusion
from spatialsample.estimation.layout import Layout
from spatialsample.estimation.linear import Estimator, Total, stratified
from spatialsample.estimation.stages import ONE_UNIT
from spatialsample.frame.population import as_rows
from spatialsample.output.conventions import BLUE, GREY, VERMILION
from spatialsample.output.drawing import Drawing, Symbol
from spatialsample.survey.ledger import Returns
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.codes import Code

D = TypeVar("D", bound=SingleStageDesign)

_SYMBOLS = {
    "selected": Symbol("Selected unit", "dot", BLUE),
    "reserve": Symbol("Reserve, not yet needed", "hollow", GREY),
    "replacement": Symbol("Reserve in use", "diamond", VERMILION),
}
_CERTAIN = Symbol("Taken for certain", "square", VERMILION)


class SingleStage(Method[D]):
    #: Units to draw in each stratum beyond the sample itself.
    reserves = 0

    @abstractmethod
    def pick(self, rng: np.random.Generator, rows: IntArray, draws: int) -> IntArray:
        """A stratum's sample, followed by its reserves."""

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
    def _draws(self) -> dict[Code | None, int]:
        design, frames = self.design, self.frames
        draws = allocate(
            design, design.n, frames, lambda name: numbers(self.population, name, least=0)
        )
        held = {stratum: len(rows) for stratum, rows in frames.items()}
        refuse_excess(draws, held, "unit", "--n")
        spare = {stratum: number + self.reserves for stratum, number in draws.items()}
        refuse_excess(spare, held, "unit", "--n with --reserves")
        return draws

    def planned(self) -> int:
        return sum(self._draws.values()) + self.reserves * len(self._draws)

    def choose(self, rng: np.random.Generator) -> Any:
        picks = [self.pick(rng, rows, self._draws[name]) for name, rows in self.frames.items()]
        return as_rows(np.concatenate(picks))

    def select(self, choice: Any) -> Selection:
        chosen = np.array(self.population.distinct_rows(choice), dtype=np.int64)
        ids = self.population.ids
        units = []
        for stratum, frame in self.frames.items():
            draws, at = self._draws[stratum], np.searchsorted(frame, chosen) % len(frame)
            at = at[frame[at] == chosen]
            if len(at) != draws + self.reserves:
                raise DesignError(
                    f"The design draws {count(draws + self.reserves, 'unit')} from "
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
        return Selection(units, {})

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: Mapping[str, Any]
    ) -> Estimator:
        units, size_by = selection.units, self.design.size_by
        weight, rows = selection.weights, np.array([unit.row for unit in units])
        strata = {name: own[weight[own] > 0] for name, own in selection.by_stratum().items()}
        totals, chances = [], []
        for stratum, own in strata.items():
            everyone = self.probabilities(self.frames[stratum], len(own))
            chances.append(everyone[np.searchsorted(self.frames[stratum], rows[own])])
            totals.append(self._total(rows[own], weight[own], chances[-1], everyone))
        cluster = np.full(len(units), -1)
        cluster[np.concatenate([*strata.values()])] = np.arange(np.count_nonzero(weight))
        layout = Layout(
            weight,
            cluster,
            np.repeat(np.arange(len(strata)), [*map(len, chances)]),
            np.concatenate(chances),
            [*strata],
            size=sizes(self.population, size_by)[rows] if size_by else 1.0,
        )
        held = {name: float(len(own)) for name, own in self.frames.items()}
        return replace(stratified(layout, totals), known_sizes=held if size_by else None)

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

    def drawing(self, selection: Selection, returns: Returns) -> Drawing:
        sized = self.design.size_by is not None
        units = selection.units
        return Drawing(
            [_CERTAIN if sized and unit.probability == 1 else _SYMBOLS[unit.role] for unit in units]
        )
