"""Drawing a fixed number of units straight from each stratum, and estimating from them.

The simple and the balanced designs share this. Each adds its own scheme and variance formula.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from spatialsample._arrays import FloatArray, IntArray, positions_by_number
from spatialsample.designs.allocation import allocate, allocate_more, refuse_excess, stratum_phrase
from spatialsample.designs.queues import (
    Extension,
    Inclusion,
    Queue,
    StratumFrame,
    choose_extension,
    queues_state,
    read_queues,
    with_new_wave,
)
from spatialsample.designs.reserves import (
    SYMBOLS,
    replacement_note,
    units_after_calls,
)
from spatialsample.designs.schemes import with_reserves
from spatialsample.designs.sizes import numbers, sizes
from spatialsample.designs.stratified import SingleStageDesign
from spatialsample.designs.thin_strata import note_thin_strata
from spatialsample.errors import DesignError
from spatialsample.estimation.adjustments.added_by_size import added_by_size
from spatialsample.estimation.adjustments.inverse import Calls, call_reserves, inverse_sampled
from spatialsample.estimation.estimator import Estimator, Total, stratified
from spatialsample.estimation.formulas.inclusion import proportional_inclusion
from spatialsample.estimation.formulas.stages import ONE_UNIT
from spatialsample.estimation.layout import Layout
from spatialsample.frame.population import as_rows
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.output.conventions import VERMILION
from spatialsample.output.symbology import Symbol, Symbology
from spatialsample.survey.added import Room
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Ledger, Returns, responses
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.codes import Code

D = TypeVar("D", bound=SingleStageDesign)

#: From the expanded values y/π of a sample to a `Total` that has their variance, degrees of
#: freedom and notes. Its value is filled in afterwards.
VarianceFormula = Callable[[FloatArray], Total]

_CERTAIN = Symbol("Taken for certain", "square", VERMILION)


class _CalledQueue(NamedTuple):
    """One stratum's sample followed by its reserves, and what the returns have made of them."""

    units: list[Unit]
    #: How many of the units are the sample.
    draws: int
    #: Which reserves are called.
    calls: Calls
    #: Each unit's inclusion probability, in a sample of all that are now due.
    probability: FloatArray


class SingleStage(Method[D]):
    """A design that draws its units in one stage, perhaps by size and with reserves."""

    # What each design supplies.

    @abstractmethod
    def scheme(self, rng: np.random.Generator, rows: IntArray, probability: FloatArray) -> IntArray:
        """Draw among these rows with these inclusion probabilities, and give the positions."""

    @abstractmethod
    def variance_formula(
        self, rows: IntArray, probability: FloatArray, stratum_probability: FloatArray
    ) -> VarianceFormula:
        """The variance formula for a stratum's sampled units that were not taken for certain.

        There are two or more of them, with these `rows` and this `probability`.
        `stratum_probability` is for all the units of the stratum, sampled or not.
        """

    def order_reserves(self, rng: np.random.Generator, rows: IntArray) -> IntArray:
        """Put reserves in the order in which they are to be called."""
        return rng.permutation(rows)

    def refuse_impossible(
        self, sample_rows: IntArray, stratum_rows: IntArray, stratum_probability: FloatArray
    ) -> None:
        """Refuse a stratum's sample that has the right size, but that the scheme cannot give."""

    # The plan.

    @cached_property
    def _stratum_rows(self) -> dict[Code | None, IntArray]:
        """The rows of each stratum, in ascending order."""
        return self.population.strata(self.design.strata)

    @cached_property
    def _stratum_number_of_row(self) -> IntArray:
        """Each unit's stratum, counted from 0."""
        stratum_number = np.zeros(len(self.population), dtype=np.int64)
        for number, rows in enumerate(self._stratum_rows.values()):
            # The first is 0 already, which saves a pass over a large frame with no strata.
            if number > 0:
                stratum_number[rows] = number
        return stratum_number

    @cached_property
    def _draws(self) -> dict[Code | None, int]:
        """The size of each stratum's sample without its reserves, checked against the frame."""
        read_column = partial(numbers, self.population, least=0)
        draws = allocate(self.design, self.design.n, self._stratum_rows, read_column)
        available = {stratum: len(rows) for stratum, rows in self._stratum_rows.items()}
        refuse_excess(draws, available, "unit", option("n"))
        queue_lengths = {stratum: draws[stratum] + self.design.reserves for stratum in draws}
        refuse_excess(queue_lengths, available, "unit", f"{option('n')} with {option('reserves')}")
        return draws

    def _probabilities(self, rows: IntArray, draws: int) -> FloatArray:
        """The inclusion probability of each of a stratum's rows, in a sample of this size."""
        if self.design.size_by is None:
            return np.broadcast_to(draws / len(rows), len(rows))
        unit_sizes = sizes(self.population, self.design.size_by)
        return proportional_inclusion(unit_sizes[rows], draws)

    def _inclusion_of(self, stratum: Code | None, units: list[Unit]) -> Inclusion:
        """The same for some units of a stratum, as a function of the sample's size."""
        stratum_rows = self._stratum_rows[stratum]
        in_stratum = np.searchsorted(stratum_rows, [unit.row for unit in units])
        return cache(lambda draws: self._probabilities(stratum_rows, draws)[in_stratum])

    def _queues(self, selection: Selection) -> dict[Code | None, Queue]:
        """Each stratum's queue: as units were last added to it, or else as it was drawn."""
        reserves = self.design.reserves
        return read_queues(selection) or {
            stratum: Queue.as_drawn(len(positions) - reserves, reserves)
            for stratum, positions in selection.by_stratum().items()
        }

    def planned(self) -> int:
        return sum(self._draws.values()) + self.design.reserves * len(self._draws)

    def inclusion(self, selection: Selection) -> FloatArray:
        probability = np.empty(len(self.population))
        queues = self._queues(selection)
        for stratum, positions in selection.by_stratum().items():
            rows = self._stratum_rows[stratum]
            due = sum(selection.units[position].due for position in positions)
            queue = queues[stratum]
            inclusion = partial(self._probabilities, rows)
            probability[rows] = queue.probabilities(inclusion, called=due - queue.sample_length)
        return probability

    # The draw.

    def choose(self, rng: np.random.Generator) -> Any:
        """Draw rows: stratum by stratum, the sample and then its reserves in their order."""
        available = {stratum: len(rows) for stratum, rows in self._stratum_rows.items()}
        note_thin_strata(self._draws, "unit", "n", available)

        reserves = self.design.reserves
        chosen = []
        for stratum, rows in self._stratum_rows.items():
            draws = self._draws[stratum]
            sample_probability = self._probabilities(rows, draws)
            overall_probability = sample_probability
            if reserves:
                overall_probability = self._probabilities(rows, draws + reserves)
            drawn = with_reserves(rng, rows, sample_probability, overall_probability, self.scheme)
            chosen.append(drawn.sample)
            if reserves:
                chosen.append(self.order_reserves(rng, drawn.reserves))
        return as_rows(np.concatenate(chosen))

    def select(self, choice: Any) -> Selection:
        chosen = np.array(self.population.distinct_rows(choice), dtype=np.int64)
        stratum_numbers = self._stratum_number_of_row[chosen]
        by_stratum = positions_by_number(stratum_numbers, len(self._stratum_rows))
        units = []
        for stratum, positions in zip(self._stratum_rows, by_stratum, strict=True):
            units += self._select_in_stratum(stratum, chosen[positions])
        return self.follow(Selection(units, {}), Ledger())

    def _select_in_stratum(self, stratum: Code | None, chosen: IntArray) -> list[Unit]:
        """Check the rows chosen in one stratum, the sample first, and make units of them."""
        ids = self.population.ids
        stratum_rows = self._stratum_rows[stratum]
        draws = self._draws[stratum]
        expected = draws + self.design.reserves
        if len(chosen) != expected:
            raise DesignError(
                f"The design draws {count(expected, 'unit')} from {stratum_phrase(stratum)}, but "
                f"the sample has {len(chosen)}. List them all, or change {option('n')}."
            )

        sample_rows = chosen[:draws]
        stratum_probability = self._probabilities(stratum_rows, draws)
        certain_rows = stratum_rows[stratum_probability == 1]
        lacking = np.setdiff1d(certain_rows, sample_rows)
        if len(lacking):
            raise DesignError(
                f"The design takes {some(ids[row] for row in lacking)} for certain, but the "
                f"sample lacks it. Check the sample, {option('n')} and {option('size_by')}."
            )
        self.refuse_impossible(chosen, stratum_rows, stratum_probability)

        units = []
        probabilities = stratum_probability[np.searchsorted(stratum_rows, sample_rows)]
        for row, probability in zip(sample_rows.tolist(), probabilities.tolist(), strict=True):
            weight = 1 / probability
            units.append(Unit(ids[row], row, "selected", probability, weight, stratum=stratum))
        for row in chosen[draws:].tolist():
            units.append(Unit(ids[row], row, "reserve", weight=0.0, stratum=stratum, due=False))
        return units

    # Adding units.

    def room(self, selection: Selection) -> dict[Code | None, Room]:
        return {
            stratum: Room(queue.draws, len(self._stratum_rows[stratum]))
            for stratum, queue in self._queues(selection).items()
        }

    def extended(
        self, selection: Selection, returns: Returns, counts: Any, rng: np.random.Generator
    ) -> Selection:
        return self.select_more(selection, returns, self.choose_more(selection, counts, rng))

    def choose_more(
        self, selection: Selection, counts: Any, rng: np.random.Generator
    ) -> dict[Code | None, Extension]:
        """Draw the rows that lengthen the queue of each stratum that gets more."""
        read_column = partial(numbers, self.population, least=0)
        room = self.room(selection)
        more_by_stratum = allocate_more(self.design, counts, room, self._stratum_rows, read_column)
        queues = self._queues(selection)
        members = selection.by_stratum()

        extensions = {}
        for stratum, more in more_by_stratum.items():
            rows = self._stratum_rows[stratum]
            inclusion = partial(self._probabilities, rows)
            frame = StratumFrame(rows, inclusion, self.scheme, self.order_reserves)
            taken_rows = [selection.units[position].row for position in members[stratum]]
            extensions[stratum] = choose_extension(
                rng, frame, queues[stratum], taken_rows, more, self.design.reserves
            )
        return extensions

    def select_more(
        self, selection: Selection, returns: Returns, choice: Mapping[Code | None, Extension]
    ) -> Selection:
        """The sample with the rows that were chosen, and with new weights in their strata."""
        ids = self.population.ids
        queues = self._queues(selection)
        units = []
        for stratum, positions in selection.by_stratum().items():
            queued = [selection.units[position] for position in positions]
            if stratum in choice:
                extension = choice[stratum]
                queued += [
                    Unit(ids[row], row, "selected", stratum=stratum) for row in extension.rows
                ]
                queues[stratum] = queues[stratum].extended(extension)
            probabilities = queues[stratum].probabilities(self._inclusion_of(stratum, queued))
            for unit, probability in zip(queued, probabilities.tolist(), strict=True):
                units.append(replace(unit, probability=probability, weight=1 / probability))
        larger = self.follow(Selection(units, queues_state(queues)), returns)
        return with_new_wave(selection, larger)

    # Calling reserves.

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        """Call a reserve for each unit that is lost or ineligible, and bring the weights along."""
        if not self.design.reserves:
            return selection
        units = []
        for queue in self._called_queues(selection, returns):
            units += units_after_calls(queue.units, queue.calls, queue.draws, queue.probability)
        return replace(selection, units=units)

    def _called_queues(self, selection: Selection, returns: Returns) -> list[_CalledQueue]:
        """Work out, for each stratum, which reserves these returns call."""
        queues = self._queues(selection)
        called_queues = []
        for stratum, positions in selection.by_stratum().items():
            units = [selection.units[position] for position in positions]
            queue = queues[stratum]
            inclusion = self._inclusion_of(stratum, units)

            response = responses(map(returns.status, units))
            # No reserve is like a unit that was taken for certain.
            replaceable = queue.probabilities(inclusion) < 1
            calls = call_reserves(response, replaceable, queue.sample_length)
            probability = queue.probabilities(inclusion, called=len(calls.replaced))
            called_queues.append(_CalledQueue(units, queue.sample_length, calls, probability))
        return called_queues

    # The estimate.

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        """The Horvitz-Thompson estimator, with more variance if reserves were called."""
        estimator = self._horvitz_thompson(selection)
        if self.design.size_by:
            # The weights of a draw by size may add up to far more or less than the true count.
            counts = {stratum: float(len(rows)) for stratum, rows in self._stratum_rows.items()}
            estimator = replace(estimator, known_sizes=counts)
            if queues := read_queues(selection):
                excess = [queues[stratum].excess for stratum in estimator.layout.labels]
                estimator = added_by_size(estimator, excess)

        called = sum(unit.role == "replacement" for unit in selection.units)
        if not called:
            return estimator
        misses = [queue.calls.misses for queue in self._called_queues(selection, returns)]
        return inverse_sampled(estimator, misses).noting(replacement_note(called))

    def _horvitz_thompson(self, selection: Selection) -> Estimator:
        """The sum of weight × y in each stratum, over the units that have a weight."""
        weights = selection.weights
        rows = np.array([unit.row for unit in selection.units])
        by_stratum = selection.by_stratum()

        # To the layout, each unit that has a weight is a cluster of its own.
        cluster_of_unit = np.full(len(rows), -1)
        stratum_of_cluster: list[int] = []
        probabilities = []
        totals = []
        for number, (stratum, positions) in enumerate(by_stratum.items()):
            counted = positions[weights[positions] > 0]
            cluster_of_unit[counted] = len(stratum_of_cluster) + np.arange(len(counted))
            stratum_of_cluster += [number] * len(counted)

            stratum_rows = self._stratum_rows[stratum]
            stratum_probability = self._probabilities(stratum_rows, len(counted))
            probability = stratum_probability[np.searchsorted(stratum_rows, rows[counted])]
            probabilities.append(probability)
            totals.append(
                self._total_formula(
                    rows[counted], weights[counted], probability, stratum_probability
                )
            )

        size_by = self.design.size_by
        layout = Layout(
            weight=weights,
            cluster=cluster_of_unit,
            stratum=np.array(stratum_of_cluster, dtype=np.int64),
            probability=np.concatenate(probabilities),
            labels=list(by_stratum),
            size=sizes(self.population, size_by)[rows] if size_by else 1.0,
        )
        return stratified(layout, totals)

    def _total_formula(
        self,
        rows: IntArray,
        weights: FloatArray,
        probability: FloatArray,
        stratum_probability: FloatArray,
    ) -> Callable[[FloatArray], Total]:
        """The function from the values of one stratum's sample to its total and variance."""
        # Units that were taken for certain add to the total, but not to the variance.
        uncertain = probability < 1
        variance_of = None
        if uncertain.sum() > 1:
            variance_of = self.variance_formula(
                rows[uncertain], probability[uncertain], stratum_probability
            )

        def total(y: FloatArray) -> Total:
            expanded = y * weights
            value = float(expanded.sum())
            if variance_of is not None:
                return replace(variance_of(expanded[uncertain]), value=value)
            if uncertain.any():
                return Total(value, variance=None, df=0, notes=(ONE_UNIT,))
            return Total(value, variance=0.0, df=0)

        return total

    # The map.

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        is_by_size = self.design.size_by is not None
        symbols = []
        for unit in selection.units:
            if is_by_size and unit.probability == 1:
                symbols.append(_CERTAIN)
            else:
                symbols.append(SYMBOLS[unit.role])
        return Symbology(symbols)
