"""Each sampled village's list of fields or households: how long it is, and what it picks.

At the draw nobody knows how long a list is, so a village gets *slots*: a unit for each of the `n`
picks, or with plots for each plot of each pick. They have random numbers, but no weights. Once
the team reports the length of the list, each slot gets its place on the list and its weight, and
the slots that a short list cannot fill are dropped.

Each household's form may bring the length, and they may differ. The length is then in dispute, and
the village has no weights until the user gives one length for it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from spatialsample.designs.multistage import picking
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.multistage.imputation import closest_group_means
from spatialsample.designs.multistage.nouns import count_of, singular
from spatialsample.designs.multistage.rectangles import PLOT_COLUMNS, RANDOM_ACROSS, RANDOM_ALONG
from spatialsample.designs.multistage.shared_values import tags_by_value
from spatialsample.designs.multistage.state import SampledVillage, read_villages
from spatialsample.errors import ReturnsError
from spatialsample.frame.population import Population
from spatialsample.messages.phrases import some
from spatialsample.survey.ledger import LOST, Returns
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell

#: The column with the chance of selection of a unit's village.
PSU_PROBABILITY = "psu_probability"


@dataclass(frozen=True)
class VillageList:
    """What is known so far of one sampled village's list."""

    village: SampledVillage
    #: The village's id in the frame, and its number in the sample from 1.
    village_id: str
    cluster: int
    slots: list[Unit]
    #: Whether every slot is inaccessible or refused; and whether every slot is ineligible.
    is_lost: bool
    is_ineligible: bool
    #: Each length of the list that the team reported, with the tags of the slots that have it.
    tags_by_length: Mapping[int, list[str]]
    #: What stands in for the length in a lost village, where nobody could count.
    imputed_length: float | None = None

    @property
    def is_disputed(self) -> bool:
        return len(self.tags_by_length) > 1

    @property
    def reported_length(self) -> int | None:
        """The length of the list, if the team has reported just one."""
        if self.is_disputed:
            return None
        return next(iter(self.tags_by_length), None)

    @property
    def length(self) -> float | None:
        """The number of fields or households in the village, or None while that is unknown."""
        if self.reported_length is not None:
            return self.reported_length
        return self.imputed_length


def item_noun(design: Multistage) -> str:
    """What one item of a list is called, such as "household"."""
    return singular(design.listing) or "unit"


def slot_noun(design: Multistage) -> str:
    """What one slot is called."""
    return "plot" if design.plot else item_noun(design)


def randoms_per_village(design: Multistage) -> int:
    """How many random numbers a village needs: one for each pick, and then two for each plot."""
    if not design.plot:
        return design.n
    return design.n + 2 * design.n * design.plots


def village_lists(
    design: Multistage, population: Population, selection: Selection, returns: Returns
) -> list[VillageList]:
    """The list of each village of the sample, in the order of their clusters."""
    lists = []
    for cluster, village in enumerate(read_villages(selection), 1):
        village_id = population.ids[village.position]
        whole_village = Unit(
            village_id,
            row=village.position,
            role=slot_noun(design),
            cluster=cluster,
            stratum=village.stratum,
            wave=village.wave,
        )
        slots = _slots(design, village, whole_village)
        statuses = {returns.status(slot) for slot in slots}
        tags_by_length = tags_by_value(slots, returns, design.listing)
        if village.earlier_length is not None:
            tags_by_length = {village.earlier_length: [slot.tag for slot in slots]}
        village_list = VillageList(
            village=village,
            village_id=str(village_id),
            cluster=cluster,
            slots=slots,
            is_lost=statuses.issubset(LOST),
            is_ineligible=statuses == {"ineligible"},
            tags_by_length=tags_by_length,
        )
        _refuse_impossible_length(design, village_list, returns)
        lists.append(village_list)
    return _with_imputed_lengths(lists)


def picked_units(design: Multistage, village_list: VillageList) -> list[Unit]:
    """A village's units in the sample, with their list numbers and weights once those are known.

    With plots, the weight is still that of the plot's whole field.
    """
    if village_list.is_disputed:
        return _slots_as_picked(design, village_list)
    length = village_list.length
    if length is None:
        return village_list.slots

    village = village_list.village
    list_numbers: Sequence[int | None]
    if village_list.reported_length is None:
        # The length is imputed, so there is no list to pick from.
        list_numbers = [None] * design.n
    else:
        list_numbers = picking.picked(village.randoms[: design.n], village_list.reported_length)
    if not list_numbers:
        return []

    probability = village.probability * len(list_numbers) / length
    filled_slots = village_list.slots[: len(list_numbers) * design.plots]
    units = []
    for index, slot in enumerate(filled_slots):
        pick = index // design.plots
        details = {**slot.details, picking.LIST_NUMBER: list_numbers[pick]}
        units.append(
            replace(slot, probability=probability, weight=1 / probability, details=details)
        )
    return units


def _slots_as_picked(design: Multistage, village_list: VillageList) -> list[Unit]:
    """The slots of a village in dispute, each with the list number that its own length gave."""
    randoms = village_list.village.randoms[: design.n]
    list_numbers = {}
    for length, tags in village_list.tags_by_length.items():
        picks = picking.picked(randoms, length)
        for index, slot in enumerate(village_list.slots[: len(picks) * design.plots]):
            if slot.tag in tags:
                list_numbers[slot.tag] = picks[index // design.plots]
    return [
        replace(slot, details={**slot.details, picking.LIST_NUMBER: list_numbers.get(slot.tag)})
        for slot in village_list.slots
    ]


def picked_twice(design: Multistage, village_list: VillageList) -> list[str]:
    """The tags of the picks that different lengths sent to the same place on the list."""
    tags_by_place: dict[Cell, list[str]] = {}
    for slot in _slots_as_picked(design, village_list)[:: design.plots]:
        place = slot.details[picking.LIST_NUMBER]
        if place is not None:
            tags_by_place.setdefault(place, []).append(slot.tag)
    return [" and ".join(tags) for tags in tags_by_place.values() if len(tags) > 1]


def _slots(design: Multistage, village: SampledVillage, whole_village: Unit) -> list[Unit]:
    """A village's slots as they are at the draw. They are parts of the unit `whole_village`."""
    pick_randoms = village.randoms[: design.n]
    plot_randoms = village.randoms[design.n :]
    slots = []
    for index in range(design.n * design.plots):
        pick = index // design.plots
        details: dict[str, Cell] = {
            picking.RANDOM: pick_randoms[pick],
            PSU_PROBABILITY: village.probability,
            picking.LIST_NUMBER: None,
        }
        if design.plot:
            details[RANDOM_ALONG] = plot_randoms[2 * index]
            details[RANDOM_ACROSS] = plot_randoms[2 * index + 1]
            details.update(dict.fromkeys(PLOT_COLUMNS))
        slots.append(replace(whole_village.parted(index + 1), details=details))
    return slots


def _refuse_impossible_length(
    design: Multistage, village_list: VillageList, returns: Returns
) -> None:
    """Refuse a length that does not fit what else is on record for the village."""
    length = village_list.reported_length
    if length is None:
        return
    slots = village_list.slots
    village_name = f"village {village_list.village_id}"

    unfilled_slots = slots[length * design.plots :]
    observed_anyway = [slot.tag for slot in unfilled_slots if returns.status(slot) == "observed"]
    if observed_anyway:
        raise ReturnsError(
            f"Nothing was recorded: {village_name} has {count_of(length, design.listing)}, yet "
            f"{some(observed_anyway)} has values too. Correct the number, or make that row "
            "ineligible."
        )
    if length == 0 and any(returns.status(slot) in LOST for slot in slots):
        raise ReturnsError(
            f"Nothing was recorded: {village_name} is inaccessible or refused, "
            f"yet has 0 {design.listing}. Leave the number empty if nobody could count."
        )


def _with_imputed_lengths(lists: list[VillageList]) -> list[VillageList]:
    """Give a length to each village that is lost and has none.

    Nobody can count in a village that nobody reached, yet an adjustment for non-response needs its
    weight. A village's units together weigh length ÷ probability. A lost one gets the length that
    makes this the mean of the villages like it: those of its stratum that were drawn by chance, or
    those that were certain, as it was itself. Failing those, the whole stratum serves.
    """
    total_weights: list[float | None] = []
    groups = []
    for village_list in lists:
        village = village_list.village
        if village_list.reported_length is None:
            total_weights.append(None)
        else:
            total_weights.append(village_list.reported_length / village.probability)
        is_drawn_by_chance = village.probability < 1
        groups.append([(village.stratum, is_drawn_by_chance), village.stratum])
    mean_weights = closest_group_means(total_weights, groups)

    completed = []
    for village_list, mean_weight in zip(lists, mean_weights, strict=True):
        if village_list.is_lost and not village_list.tags_by_length and mean_weight:
            length = mean_weight * village_list.village.probability
            completed.append(replace(village_list, imputed_length=length))
        else:
            completed.append(village_list)
    return completed
