"""Running an adaptive survey, wave by wave."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from spatialsample.designs.adaptive.condition import Condition
from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.adaptive.estimators import adaptive_estimator
from spatialsample.designs.adaptive.growth import INITIAL_WAVE, Growth, grow
from spatialsample.designs.adaptive.initial import (
    InitialCounts,
    check_initial,
    draw_initial,
    plan_counts,
    plan_stages,
)
from spatialsample.designs.adaptive.networks import NetworkSample
from spatialsample.designs.adaptive.progress import growth_report
from spatialsample.designs.adaptive.symbology import network_symbology
from spatialsample.designs.neighbourhood import neighbour_rule
from spatialsample.designs.primary_units import PrimaryUnits
from spatialsample.errors import ReturnsError
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.formulas.networks import Intersections, Stages, footprint
from spatialsample.frame.population import Population, as_rows
from spatialsample.graph.adjacency import Adjacency, adjacency
from spatialsample.graph.rule import Rule
from spatialsample.messages.faults import Fault
from spatialsample.output.symbology import Symbology
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import LOST, Ledger, Returns
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import Code
from spatialsample.tables.keys import fold

#: The column in which a team says whether a unit that it could not measure meets the condition.
IN_NETWORK = "in_network"
_YES = ("yes", "y", "true", "1")
_NO = ("no", "n", "false", "0")
_IN_NETWORK_ANSWERS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


@dataclass(frozen=True)
class _DesignState:
    """What the design keeps in `Selection.design_state`."""

    #: The ids of all pairs of neighbours, if those came from a file. Later waves then do not
    #: need the file.
    neighbours: list[tuple[Code, Code]] | None = None
    #: The counts by stratum, if those came from a file.
    counts: InitialCounts | None = None

    @classmethod
    def read(cls, selection: Selection) -> Self:
        stored = selection.design_state
        counts = InitialCounts(**stored["counts"]) if "counts" in stored else None
        return cls(stored.get("neighbours"), counts)

    def to_json(self) -> dict[str, Any]:
        stored: dict[str, Any] = {}
        if self.neighbours is not None:
            stored["neighbours"] = [list(pair) for pair in self.neighbours]
        if self.counts is not None:
            stored["counts"] = self.counts._asdict()
        return stored


class AdaptiveMethod(Method[Adaptive]):
    """Carries out an `Adaptive` design."""

    def __init__(self, design: Adaptive, population: Population) -> None:
        super().__init__(design, population)
        self._condition = Condition.parse(design.condition)
        self.required = (self._condition.variable,)
        self.questions = {
            IN_NETWORK: f"Only if inaccessible or refused: is {design.condition} there? yes or no."
        }
        self.choices = {IN_NETWORK: ("yes", "no")}

    @cached_property
    def _psus(self) -> PrimaryUnits:
        return PrimaryUnits.of(self.population, self.design.psu, self.design.strata)

    @cached_property
    def _counts(self) -> InitialCounts:
        return plan_counts(self.design, self._psus)

    @cached_property
    def _stages(self) -> Stages:
        return plan_stages(self.design, self._psus, self._counts)

    @cached_property
    def _intersections(self) -> Intersections:
        return Intersections(self._stages)

    def _stages_of(self, state: _DesignState) -> Stages:
        """Those of a sample. Its table of counts may have changed since the draw, or be gone."""
        if state.counts is None:
            return self._stages
        return plan_stages(self.design, self._psus, state.counts)

    def _intersections_of(self, state: _DesignState) -> Intersections:
        if state.counts is None:
            return self._intersections
        return Intersections(self._stages_of(state))

    def planned(self) -> int:
        """About how many units the initial sample has. The later waves cannot be foreseen."""
        stages = self._stages
        share_of_psus_drawn = stages.psu_draws / stages.psus
        return round(float(stages.draws @ share_of_psus_drawn[stages.stratum]))

    def choose(self, rng: np.random.Generator) -> Any:
        return as_rows(draw_initial(rng, self.design, self._psus, self._stages, self._counts))

    def select(self, choice: Any) -> Selection:
        initial_rows = self.population.distinct_rows(choice)
        check_initial(initial_rows, self._psus, self._stages)

        # A rule that does not fit the frame must fail now, and not in the field.
        rule = neighbour_rule(self.design)
        graph = adjacency(self.population, rule)
        has_file_of_neighbours = isinstance(rule.neighbours, str)
        has_file_of_counts = isinstance(self.design.n, str) or isinstance(self.design.psus, str)
        state = _DesignState(
            neighbours=self._pairs_of_ids(graph) if has_file_of_neighbours else None,
            counts=self._counts if has_file_of_counts else None,
        )

        growth = self._grow(initial_rows, Ledger(), state)
        return Selection(self._units(growth, state), state.to_json())

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        growth = self._regrow(selection, returns)
        return Selection(self._units(growth, _DesignState.read(selection)), selection.design_state)

    def fault(self, values: Mapping[str, Cell]) -> Fault | None:
        """Object to a lost unit unless the team says whether it meets the condition."""
        is_lost = values.get("status") in LOST
        is_answered = fold(values.get(IN_NETWORK)) in _IN_NETWORK_ANSWERS
        if not is_lost or is_answered:
            return None
        message = (
            f"is {values['status']}, so the column {IN_NETWORK} must say whether "
            f"{self.design.condition} there: yes or no, from imagery or a local guide. Until that "
            "is known, leave its status empty."
        )
        return Fault("a lost unit that may or may not meet the condition", message)

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        stages = self._stages_of(_DesignState.read(selection))
        sample = NetworkSample.from_selection(selection, returns, self._psus, stages)
        return adaptive_estimator(sample, name, options, cross=self.design.cross)

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        return network_symbology(selection.units, returns, self.design, self._psus)

    def progress(self, selection: Selection, returns: Returns) -> list[str]:
        return growth_report(self._regrow(selection, returns), len(self.population))

    def growth_rule(self) -> str:
        design = self.design
        if design.within:
            neighbours = f"every unit within {design.within} of it"
        elif design.touching == "rook":
            neighbours = "every unit that shares a border with it, and not just a corner"
        elif design.touching:
            neighbours = "every unit that touches it, even at a corner"
        else:
            neighbours = "each of its neighbours in the survey's list"
        rule = f"Where a unit has {design.condition}, also visit {neighbours}."
        if design.psu and not design.cross:
            rule += f" Stay inside its {design.psu}."
        return (
            f"{rule} Do the same at each of those, until no new unit has {design.condition}. Write "
            "each in an empty row, with its code; or send in this page, and wait for the next."
        )

    def _pairs_of_ids(self, graph: Adjacency) -> list[tuple[Code, Code]]:
        """Every pair of neighbours, once."""
        ids = list(self.population.ids)
        pairs = zip(*graph.matrix.nonzero(), strict=True)
        return [(ids[row], ids[neighbour]) for row, neighbour in pairs if row < neighbour]

    def _regrow(self, selection: Selection, returns: Returns) -> Growth:
        """Grow a sample afresh from its initial units, so a corrected return can shrink it too."""
        initial_rows = [unit.row for unit in selection.units if unit.wave == INITIAL_WAVE]
        return self._grow(initial_rows, returns, _DesignState.read(selection))

    def _grow(self, initial_rows: list[int], returns: Returns, state: _DesignState) -> Growth:
        if state.neighbours is None:
            rule = neighbour_rule(self.design)
        else:
            rule = Rule.of(within=None, touching=None, neighbours=state.neighbours)
        return grow(
            initial_rows,
            meets_condition=lambda row: self._meets_condition(row, returns),
            neighbours_of=lambda rows: self._neighbours_to_visit(rows, rule),
        )

    def _neighbours_to_visit(self, rows: list[int], rule: Rule) -> list[list[int]]:
        """The neighbours of each row: only those in its own PSU, if networks stop at borders."""
        if not rows:
            return []
        psu_of_row = self._psus.of_row
        graph = adjacency(self.population, rule)
        to_visit = []
        for row, neighbours in zip(rows, graph.around(rows), strict=True):
            if not self.design.cross:
                neighbours = neighbours[psu_of_row[neighbours] == psu_of_row[row]]
            to_visit.append(neighbours.tolist())
        return to_visit

    def _meets_condition(self, row: int, returns: Returns) -> bool | None:
        """Whether a unit meets the condition, or None if it is still to be visited."""
        unit = Unit(self.population.ids[row], row, role="")
        status = returns.status(unit)
        if status == "pending":
            return None
        if status in LOST:
            return _IN_NETWORK_ANSWERS[fold(returns.value(unit, IN_NETWORK))]
        if status != "observed":
            return False
        value = returns.value(unit, self._condition.variable)
        if not isinstance(value, int | float):
            raise ReturnsError(
                f"{self._condition.variable} is blank or not a number for unit {unit.id} of "
                f"{self.population.source}. A blank is never read as zero: fill it in."
            )
        return self._condition.holds(value)

    def _units(self, growth: Growth, state: _DesignState) -> list[Unit]:
        """The units of the sample so far. A unit's cluster is its network, numbered from 1."""
        intersections = self._intersections_of(state)
        network_of_row: dict[int, int] = {}
        probability_of_row: dict[int, float] = {}
        for number, rows in enumerate(growth.networks, start=1):
            network_of_row |= dict.fromkeys(rows, number)
            probability_of_row |= dict.fromkeys(
                rows, self._intersection_probability(rows, intersections)
            )

        units = []
        for row, wave in growth.wave.items():
            role = _role(wave, growth.meets[row])
            probability = probability_of_row.get(row)
            # A unit outside the networks counts only if it was in the initial sample.
            if probability is None and role == "initial":
                probability = self._intersection_probability([row], intersections)
            psu = self._psus.of_row[row]
            unit = Unit(
                id=self.population.ids[row],
                row=row,
                role=role,
                probability=probability,
                weight=_weight(probability, role),
                cluster=network_of_row.get(row),
                stratum=self._psus.stratum_of[psu],
                wave=wave,
                details={"psu": self._psus.labels[psu]} if self.design.psu else {},
            )
            units.append(unit)
        return units

    def _intersection_probability(self, rows: list[int], intersections: Intersections) -> float:
        """The probability that the initial sample has at least one of these units."""
        psus = self._psus.of_row[rows].tolist()
        return intersections.probability(footprint(psus))


def _role(wave: int, meets_condition: bool | None) -> str:
    if wave == INITIAL_WAVE:
        return "initial"
    if meets_condition is None:
        return "added"
    return "network" if meets_condition else "edge"


def _weight(probability: float | None, role: str) -> float | None:
    """A unit's weight: 0 for an edge unit, and None until an added unit is visited."""
    if probability:
        return 1 / probability
    if role == "edge":
        return 0.0
    return None
