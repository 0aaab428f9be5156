"""The first stage of multistage sampling: drawing villages, calling reserves, and estimating.

This much is the same whether the frame has the fields (`fields`) or the teams list them
(`listing`). A village's *position* is its number among all the villages of the frame, from 0.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs import schemes
from spatialsample.designs.allocation import allocate, allocate_more, stratum_phrase
from spatialsample.designs.crop_cut.design import PLOT_ESTIMATORS
from spatialsample.designs.crop_cut.harvest import ByField
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.multistage.state import (
    SampledVillage,
    read_villages,
    village_index,
    villages_state,
)
from spatialsample.designs.multistage.sukhatme import sukhatme_estimator
from spatialsample.designs.multistage.two_stage import VillageSample, two_stage_estimator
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
    ClusterAfterCalls,
    clusters_after_calls,
    replacement_note,
)
from spatialsample.designs.thin_strata import note_thin_strata
from spatialsample.errors import DesignError, InputError
from spatialsample.estimation.adjustments.added_by_size import added_by_size
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.formulas.inclusion import proportional_inclusion
from spatialsample.estimation.formulas.stages import sampford_notes, sampford_spread
from spatialsample.estimation.layout import Layout
from spatialsample.estimation.planning.nested import Stratum
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.output.symbology import Symbology
from spatialsample.survey.added import Room
from spatialsample.survey.ledger import LOST, Returns
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.codes import Code


class CropAreas(NamedTuple):
    """Each village's crop area, or what stands for it. Sukhatme weights the strata by these."""

    #: Completes "weights strata by ...".
    description: str
    by_village: FloatArray


class _Inclusion(NamedTuple):
    """The chance of selection of each village of a stratum."""

    without_reserves: FloatArray
    with_all_reserves: FloatArray


class MoreVillages(NamedTuple):
    """The random choices that add villages to a sample."""

    extensions: Mapping[Code | None, Extension]
    #: What `choose_inside` gives for the new villages.
    inside: Any


class _VillagesInUse(NamedTuple):
    """The sampled villages that count in an estimate. They are the clusters of the layout."""

    layout: Layout
    samples: list[VillageSample]
    positions: IntArray


class VillagesMethod(Method[Multistage]):
    """What both multistage methods do with villages. A subclass says what the villages are."""

    @property
    @abstractmethod
    def villages_by_stratum(self) -> Mapping[Code | None, IntArray]:
        """The positions of each stratum's villages, in rising order."""

    @property
    @abstractmethod
    def village_ids(self) -> Sequence[Code | None]:
        """The id of each village of the frame."""

    @abstractmethod
    def village_totals(self, column: str) -> FloatArray:
        """A column's value for each village of the frame."""

    @abstractmethod
    def village_sizes(self, column: str) -> FloatArray:
        """The same, for a column that must be above zero."""

    @abstractmethod
    def default_crop_areas(self) -> CropAreas:
        """What stands for the crop areas when no column gives them."""

    @abstractmethod
    def field_counts(self, selection: Selection, returns: Returns) -> list[float]:
        """How many fields or households each sampled village has in all."""

    @abstractmethod
    def choose_inside(self, rng: np.random.Generator, positions: list[int]) -> Any:
        """Make the random choices of the later stages in these villages, as `replay` takes them."""

    @abstractmethod
    def with_villages(
        self, selection: Selection, villages: list[SampledVillage], inside: Any
    ) -> Selection:
        """A selection of these villages, for `follow` to weight.

        The first are those of `selection`, with new chances. `inside` is the choice in the others.
        """

    # Drawing.

    def choose(self, rng: np.random.Generator) -> Any:
        return self.choose_inside(rng, self.draw_villages(rng))

    @cached_property
    def _draws(self) -> dict[Code | None, int]:
        """How many villages the design asks for in each stratum, without the reserves."""
        design = self.design
        return allocate(design, design.psus, self.villages_by_stratum, self.village_totals)

    def _reserves(self, stratum: Code | None) -> int:
        """How many reserves a stratum gets: fewer than were asked for, if it runs out."""
        left_over = len(self.villages_by_stratum[stratum]) - self._draws[stratum]
        return min(self.design.reserves, max(left_over, 0))

    def _probabilities(self, stratum: Code | None, draws: int) -> FloatArray:
        """The chance of each village of a stratum, if this many are drawn."""
        villages = self.villages_by_stratum[stratum]
        if self.design.psu_size:
            sizes = self.village_sizes(self.design.psu_size)[villages]
        else:
            sizes = np.ones(len(villages))
        return proportional_inclusion(sizes, min(draws, len(villages)))

    def _inclusion(self, stratum: Code | None) -> _Inclusion:
        draws = self._draws[stratum]
        reserves = self._reserves(stratum)
        planned = self._probabilities(stratum, draws)
        if not reserves:
            return _Inclusion(planned, planned)
        return _Inclusion(planned, self._probabilities(stratum, draws + reserves))

    def planned_villages(self) -> int:
        """How many villages a draw gives, with the reserves."""
        return sum(
            min(self._draws[stratum] + self.design.reserves, len(villages))
            for stratum, villages in self.villages_by_stratum.items()
        )

    def draw_villages(self, rng: np.random.Generator) -> list[int]:
        """The positions of a sample of villages, stratum by stratum, each with reserves last."""
        too_small = [
            stratum_phrase(stratum)
            for stratum, villages in self.villages_by_stratum.items()
            if len(villages) < self._draws[stratum]
        ]
        if too_small:
            note(
                f"Every village was taken in {some(too_small)}, which has fewer than were asked "
                "for."
            )
        available = {name: len(villages) for name, villages in self.villages_by_stratum.items()}
        note_thin_strata(self._draws, "village", "psus", available)

        positions: list[int] = []
        for stratum, villages in self.villages_by_stratum.items():
            reserves = self._reserves(stratum)
            if reserves < self.design.reserves:
                where = stratum_phrase(stratum)
                note(f"There are only {reserves} villages left as reserves in {where}.")
            inclusion = self._inclusion(stratum)
            sample, spares = schemes.with_reserves(
                rng, villages, inclusion.without_reserves, inclusion.with_all_reserves, _sampford
            )
            positions += sample.tolist()
            if reserves:
                # They are called in this order.
                positions += rng.permutation(spares).tolist()
        return positions

    def checked_villages(self, positions: list[int]) -> list[SampledVillage]:
        """These villages with their strata and chances. A sample that no draw gives is refused.

        They come stratum by stratum: the sample in the frame's order, and then the reserves in the
        order given.
        """
        chosen = np.array(positions, dtype=np.int64)
        sampled = []
        for stratum, villages in self.villages_by_stratum.items():
            probabilities = self._probabilities(stratum, self._draws[stratum])
            draws = round(probabilities.sum())
            expected = draws + self._reserves(stratum)

            # Where each chosen village stands among those of the stratum.
            indices = np.searchsorted(villages, chosen[np.isin(chosen, villages)])
            if len(indices) != expected:
                raise _impossible_sample(stratum, expected, f"has {len(indices)}")
            sample, reserves = np.split(indices, [draws])
            if (np.delete(probabilities, sample) == 1).any():
                raise _impossible_sample(stratum, expected, "lacks a certain one")

            for index in (*np.sort(sample), *reserves):
                position = int(villages[index])
                sampled.append(SampledVillage(position, stratum, float(probabilities[index])))
        return sampled

    # Adding villages.

    def _queues(self, selection: Selection) -> dict[Code | None, Queue]:
        """Each stratum's queue: as villages were last added to it, or else as it was drawn."""
        if stored := read_queues(selection):
            return stored
        queues = {}
        for stratum, indices in _indices_by_stratum(read_villages(selection)).items():
            reserves = self.design.reserves
            # Only this case needs the counts, whose table a saved survey may no longer have.
            if reserves and len(indices) == len(self.villages_by_stratum[stratum]):
                reserves = self._reserves(stratum)
            queues[stratum] = Queue.as_drawn(len(indices) - reserves, reserves)
        return queues

    def _inclusion_of(self, stratum: Code | None, positions: list[int]) -> Inclusion:
        """The chances of some villages of a stratum, as a function of how many are drawn."""
        in_stratum = np.searchsorted(self.villages_by_stratum[stratum], positions)
        return cache(lambda draws: self._probabilities(stratum, draws)[in_stratum])

    def room(self, selection: Selection) -> dict[Code | None, Room]:
        return {
            stratum: Room(queue.draws, len(self.villages_by_stratum[stratum]))
            for stratum, queue in self._queues(selection).items()
        }

    def extended(
        self, selection: Selection, returns: Returns, counts: Any, rng: np.random.Generator
    ) -> Selection:
        return self.select_more(selection, returns, self.choose_more(selection, counts, rng))

    def choose_more(
        self, selection: Selection, counts: Any, rng: np.random.Generator
    ) -> MoreVillages:
        """Draw the villages that lengthen the strata's queues, and the later stages in those."""
        strata = self.villages_by_stratum
        room = self.room(selection)
        more_by_stratum = allocate_more(self.design, counts, room, strata, self.village_totals)
        queues = self._queues(selection)
        taken = [village.position for village in read_villages(selection)]

        extensions = {}
        for stratum, more in more_by_stratum.items():
            inclusion = partial(self._probabilities, stratum)
            frame = StratumFrame(strata[stratum], inclusion, _sampford, _shuffled)
            extensions[stratum] = choose_extension(
                rng, frame, queues[stratum], taken, more, self.design.reserves
            )
        positions = [row for extension in extensions.values() for row in extension.rows]
        return MoreVillages(extensions, self.choose_inside(rng, positions))

    def select_more(
        self, selection: Selection, returns: Returns, choice: MoreVillages
    ) -> Selection:
        """The sample with the villages that were chosen. They go last, so clusters keep numbers."""
        queues = self._queues(selection)
        villages = read_villages(selection)
        for stratum, extension in choice.extensions.items():
            queues[stratum] = queues[stratum].extended(extension)
            villages += [SampledVillage(position, stratum, 0.0) for position in extension.rows]

        for stratum, indices in _indices_by_stratum(villages).items():
            inclusion = self._inclusion_of(stratum, [villages[index].position for index in indices])
            probabilities = queues[stratum].probabilities(inclusion).tolist()
            for index, probability in zip(indices, probabilities, strict=True):
                villages[index] = villages[index]._replace(probability=probability)

        larger = self.with_villages(selection, villages, choice.inside)
        larger = replace(larger, design_state=larger.design_state | queues_state(queues))
        return _with_waves_stored(with_new_wave(selection, self.follow(larger, returns)))

    # Calling reserves.

    def _villages_after_calls(
        self, selection: Selection, returns: Returns
    ) -> list[ClusterAfterCalls]:
        """For each sampled village: whether it is due, and its chance once reserves are called."""
        villages = read_villages(selection)
        if not self.design.reserves:
            return [ClusterAfterCalls(village.probability) for village in villages]

        lost_positions = _lost_villages(selection, returns)
        queues = self._queues(selection)
        after_calls: dict[int, ClusterAfterCalls] = {}
        for stratum, indices in _indices_by_stratum(villages).items():
            positions = [villages[index].position for index in indices]
            ids = [str(self.village_ids[position]) for position in positions]
            is_lost = np.array([position in lost_positions for position in positions])
            inclusion = self._inclusion_of(stratum, positions)
            clusters = clusters_after_calls(ids, is_lost, queues[stratum], inclusion)
            after_calls.update(zip(indices, clusters, strict=True))
        return [after_calls[index] for index in range(len(villages))]

    def with_reserves_called(self, selection: Selection, returns: Returns) -> Selection:
        """Call a reserve for each lost village, and change the roles and the weights to match.

        The units must come with weights for the planned chances of their villages.
        """
        if not self.design.reserves:
            return selection
        villages = read_villages(selection)
        after_calls = self._villages_after_calls(selection, returns)
        units = []
        for unit in selection.units:
            index = village_index(unit)
            planned_probability = villages[index].probability
            units.append(after_calls[index].update(unit, planned_probability, self.part_noun))
        return replace(selection, units=units)

    # Estimating.

    def second_stage(self, selection: Selection, returns: Returns) -> tuple[IntArray, FloatArray]:
        field_of_unit = np.arange(len(selection.units)) // self.design.plots
        village_of_unit = [village_index(unit) for unit in selection.units]
        return field_of_unit, np.take(self.field_counts(selection, returns), village_of_unit)

    def strata(self, selection: Selection, area: str | None) -> list[Stratum]:
        areas = self._crop_areas(area).by_village
        return [
            Stratum(stratum, len(villages), float(areas[villages].sum()))
            for stratum, villages in self.villages_by_stratum.items()
        ]

    def _crop_areas(self, area_column: str | None) -> CropAreas:
        """From the column that the user names, or else from the best one that the design uses."""
        column = area_column
        if not column and self.design.allocation == "proportional":
            column = self.design.allocation_by
        if not column:
            column = self.design.psu_size
        if not column:
            return self.default_crop_areas()
        return CropAreas(column, self.village_totals(column))

    def check_estimator(self, name: str) -> None:
        """Refuse an estimator for plots, if the survey has none."""
        # With no plots, ht is only another name for the two-stage total.
        if name in ("plain", "aggarwal") and not self.design.plot:
            raise InputError(
                f"{name} is for plots, and this survey has none. Leave out {option('estimator')}."
            )

    def _villages_in_use(
        self, selection: Selection, returns: Returns, samples: list[VillageSample]
    ) -> _VillagesInUse:
        """Leave out the villages that do not count, such as reserves that were never called."""
        after_calls = self._villages_after_calls(selection, returns)
        all_probabilities = np.array([village.probability for village in after_calls])
        used = np.flatnonzero(all_probabilities)
        probabilities = all_probabilities[used]
        all_villages = read_villages(selection)
        villages = [all_villages[index] for index in used]
        positions = np.array([village.position for village in villages])

        # The layout numbers those in use from 0, and has −1 for the rest.
        cluster_of_village = np.full(len(all_villages), -1)
        cluster_of_village[used] = np.arange(len(used))
        village_of_unit = [village_index(unit) for unit in selection.units]

        strata = list(self.villages_by_stratum)
        stratum_numbers = {stratum: number for number, stratum in enumerate(strata)}
        size_column = self.design.psu_size
        sizes = self.village_sizes(size_column)[positions] if size_column else 1
        layout = Layout(
            weight=selection.weights,
            cluster=cluster_of_village[village_of_unit],
            stratum=np.array([stratum_numbers[village.stratum] for village in villages]),
            probability=probabilities,
            labels=strata,
            noun="village",
            extent=sizes / probabilities,
        )
        return _VillagesInUse(layout, [samples[index] for index in used], positions)

    def two_stage(
        self,
        selection: Selection,
        returns: Returns,
        samples: list[VillageSample],
        by_field: ByField,
        area_column: str | None,
    ) -> Estimator:
        """The default estimator. `samples` has an entry for each sampled village."""
        if area_column:
            raise InputError(
                f"{option('area')} weights the strata for {option('estimator', 'sukhatme')} only. "
                "Leave it out."
            )
        in_use = self._villages_in_use(selection, returns, samples)
        notes = _notes_on_reserves(selection)

        # Each stratum counts as one draw by Sampford's design, of as many villages as are in use.
        between_variances = []
        for number, (stratum, villages) in enumerate(self.villages_by_stratum.items()):
            positions = in_use.positions[in_use.layout.clusters[number]]
            frame_probabilities = self._probabilities(stratum, len(positions))
            sample_probabilities = frame_probabilities[np.searchsorted(villages, positions)]
            between_variances.append(sampford_spread(frame_probabilities, sample_probabilities))
            notes += sampford_notes(frame_probabilities, sample_probabilities)

        estimator = two_stage_estimator(in_use.samples, in_use.layout, between_variances, by_field)
        queues = read_queues(selection)
        if queues and self.design.psu_size:
            excess = [queues[stratum].excess for stratum in in_use.layout.labels]
            estimator = added_by_size(estimator, excess)
        return estimator.noting(*notes)

    def sukhatme(
        self,
        selection: Selection,
        returns: Returns,
        samples: list[VillageSample],
        extents: FloatArray,
        total_extent: float,
        area_column: str | None,
    ) -> Estimator:
        """Sukhatme's estimator. `sukhatme_estimator` explains the extents."""
        in_use = self._villages_in_use(selection, returns, samples)
        strata = self.strata(selection, area_column)
        weighted_by = self._crop_areas(area_column).description
        estimator = sukhatme_estimator(
            in_use.samples, in_use.layout, strata, extents, total_extent, weighted_by
        )
        return estimator.noting(*_notes_on_reserves(selection))


def plot_estimator_name(name: str) -> str:
    """The estimator for the plots that goes with this one. Most take a plot's yield as it is."""
    return name if name in PLOT_ESTIMATORS else "plain"


def with_reserves_marked(symbology: Symbology, units: list[Unit]) -> Symbology:
    """Give the units of reserves that are not yet needed a symbol of their own."""
    symbols = [
        symbol if unit.due else SYMBOLS["reserve"]
        for unit, symbol in zip(units, symbology.symbols, strict=True)
    ]
    return replace(symbology, symbols=symbols)


def _sampford(rng: np.random.Generator, _villages: IntArray, probabilities: FloatArray) -> IntArray:
    """Sampford's design, in the form that `schemes.with_reserves` calls."""
    return schemes.sampford(rng, probabilities)


def _shuffled(rng: np.random.Generator, villages: IntArray) -> IntArray:
    return rng.permutation(villages)


def _indices_by_stratum(villages: list[SampledVillage]) -> dict[Code | None, list[int]]:
    """Where each stratum's villages stand in the list. They come in the order of its queue."""
    indices: dict[Code | None, list[int]] = {}
    for index, village in enumerate(villages):
        indices.setdefault(village.stratum, []).append(index)
    return indices


def _with_waves_stored(selection: Selection) -> Selection:
    """Store its units' wave with each village, since `follow` may make the units afresh."""
    villages = read_villages(selection)
    for unit in selection.units:
        index = village_index(unit)
        villages[index] = villages[index]._replace(wave=unit.wave)
    return replace(selection, design_state=selection.design_state | villages_state(villages))


def _impossible_sample(stratum: Code | None, expected: int, fault: str) -> DesignError:
    return DesignError(
        f"The design draws {count(expected, 'village')} from {stratum_phrase(stratum)}, but the "
        f"sample {fault}. Check the sample, {option('psus')} and {option('psu_size')}."
    )


def _lost_villages(selection: Selection, returns: Returns) -> set[int]:
    """The positions of the villages that have units, all of them inaccessible or refused."""
    villages = read_villages(selection)
    with_lost_units = set()
    with_other_units = set()
    for unit in selection.units:
        position = villages[village_index(unit)].position
        if returns.status(unit) in LOST:
            with_lost_units.add(position)
        else:
            with_other_units.add(position)
    return with_lost_units - with_other_units


def _notes_on_reserves(selection: Selection) -> list[str]:
    """The note that reserve villages stood in, if any did."""
    called = {unit.cluster for unit in selection.units if unit.details.get("replaces")}
    if not called:
        return []
    return [replacement_note(len(called), "reserve village")]
