"""Each sampled village's list of fields or households: how long it is, and what it picks.

At the draw nobody knows how long a list is, so a village gets *slots*: a unit for each of the `n`
picks, or with plots for each plot of each pick. They have random numbers, but no weights. Once
the team reports the length of the list, each slot gets its place on the list and its weight, and
the slots that a short list cannot fill are dropped.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from spatialsample.designs.multistage import picking
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.multistage.imputation import closest_group_means
from spatialsample.designs.multistage.nouns import count_of, singular
from spatialsample.designs.multistage.rectangles import PLOT_COLUMNS, RANDOM_ACROSS, RANDOM_ALONG
from spatialsample.designs.multistage.shared_values import shared_value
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
    #: The length of the list as the team reported it, if they have.
    reported_length: int | None
    #: What stands in for that in a lost village, where nobody could count.
    imputed_length: float | None = None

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
        )
        slots = _slots(design, village, whole_village)
        statuses = {returns.status(slot) for slot in slots}
        lists.append(
            VillageList(
                village=village,
                village_id=str(village_id),
                cluster=cluster,
                slots=slots,
                is_lost=statuses.issubset(LOST),
                is_ineligible=statuses == {"ineligible"},
                reported_length=_reported_length(design, slots, returns, f"village {village_id}"),
            )
        )
    return _with_imputed_lengths(lists)


def picked_units(design: Multistage, village_list: VillageList) -> list[Unit]:
    """A village's units in the sample, with their list numbers and weights once those are known.

    With plots, the weight is still that of the plot's whole field.
    """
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


def _reported_length(
    design: Multistage, slots: list[Unit], returns: Returns, village_name: str
) -> int | None:
    """The length of a village's list, if it is on record. One that cannot be right is refused."""
    length = shared_value(slots, returns, design.listing, village_name)
    if length is None:
        return None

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
    return int(length)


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
        if village_list.is_lost and village_list.reported_length is None and mean_weight:
            length = mean_weight * village_list.village.probability
            completed.append(replace(village_list, imputed_length=length))
        else:
            completed.append(village_list)
    return completed
