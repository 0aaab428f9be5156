"""Running an adaptive survey, wave by wave."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from spatialsample.designs.adaptive import estimators, initial
from spatialsample.designs.adaptive.condition import Condition
from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.adaptive.growth import Growth, grow
from spatialsample.designs.adaptive.networks import Networks
from spatialsample.designs.adaptive.progress import growth_report
from spatialsample.designs.adaptive.symbology import network_drawing
from spatialsample.designs.primary_units import PrimaryUnits
from spatialsample.errors import ReturnsError
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.formulas.networks import Intersections, Stages, footprint
from spatialsample.frame.population import Population, as_rows
from spatialsample.graph.adjacency import adjacency
from spatialsample.graph.rule import Rule
from spatialsample.output.symbology import Symbology
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import LOST, Ledger, Returns
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import fold

IN_NETWORK = "in_network"
_ANSWERS = {
    **dict.fromkeys(["yes", "y", "true", "1"], True),
    **dict.fromkeys(["no", "n", "false", "0"], False),
}


class AdaptiveMethod(Method[Adaptive]):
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
    def _stages(self) -> Stages:
        return initial.stages_of(self.design, self._psus)

    @cached_property
    def _intersections(self) -> Intersections:
        return Intersections(self._stages)

    def planned(self) -> int:
        stages = self._stages
        return round(float(stages.draws @ (stages.psu_draws / stages.psus)[stages.stratum]))

    def choose(self, rng: np.random.Generator) -> Any:
        return as_rows(initial.draw_initial(rng, self.design, self._psus, self._stages))

    def select(self, choice: Any) -> Selection:
        rows = self.population.distinct_rows(choice)
        initial.check_initial(rows, self._psus, self._stages)
        facts: dict[str, Any] = {}
        rule = self.design._rule
        # A rule that does not fit the frame must fail now, and not in the field.
        graph = adjacency(self.population, rule)
        if isinstance(rule.neighbours, str):
            ids, pairs = list(self.population.ids), zip(*graph.matrix.nonzero(), strict=True)
            facts["neighbours"] = [[ids[a], ids[b]] for a, b in pairs if a < b]
        return self._selection(self._grown(rows, Ledger(), facts), facts)

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        return self._selection(self._growth(selection, returns), selection.design_state)

    def fault(self, values: Mapping[str, Cell]) -> str | None:
        if values.get("status") not in LOST or fold(values.get(IN_NETWORK)) in _ANSWERS:
            return None
        return (
            f"is {values['status']}, so the column {IN_NETWORK} must say whether "
            f"{self.design.condition} there: yes or no, from imagery or a local guide. Until that "
            "is known, leave its status empty."
        )

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        sample = Networks.of(selection, returns, self._psus, self._stages)
        return estimators.estimator(
            sample,
            name,
            cross=self.design.cross,
            **{
                key: getattr(options, key)
                for key in self.design.traits.estimate_options
                if getattr(options, key) is not None
            },
        )

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        return network_drawing(selection.units, returns, self.design, self._psus)

    def progress(self, selection: Selection, returns: Returns) -> list[str]:
        return growth_report(self._growth(selection, returns), len(self.population))

    def _growth(self, selection: Selection, returns: Returns) -> Growth:
        rows = [unit.row for unit in selection.units if unit.wave == 1]
        return self._grown(rows, returns, selection.design_state)

    def _grown(self, rows: list[int], returns: Returns, facts: dict[str, Any]) -> Growth:
        listed = facts.get("neighbours")
        rule = self.design._rule if listed is None else Rule.of(None, None, listed)
        psu = self._psus.of_row

        def neighbours(rows: list[int]) -> list[list[int]]:
            found = adjacency(self.population, rule).around(rows) if rows else []
            if not self.design.cross:
                found = [near[psu[near] == psu[row]] for row, near in zip(rows, found, strict=True)]
            return [near.tolist() for near in found]

        return grow(rows, lambda row: self._meets(row, returns), neighbours)

    def _meets(self, row: int, returns: Returns) -> bool | None:
        unit = Unit(self.population.ids[row], row, "")
        if (status := returns.status(unit)) in LOST:
            return _ANSWERS[fold(returns.value(unit, IN_NETWORK))]
        if status != "observed":
            return None if status == "pending" else False
        value = returns.value(unit, self._condition.variable)
        if not isinstance(value, int | float):
            raise ReturnsError(
                f"{self._condition.variable} is blank or not a number for unit {unit.id} of "
                f"{self.population.source}. A blank is never read as zero: fill it in."
            )
        return self._condition.holds(value)

    def _selection(self, growth: Growth, facts: dict[str, Any]) -> Selection:
        psus, units = self._psus, []
        number = {row: at for at, rows in enumerate(growth.networks, 1) for row in rows}
        alphas = [self._probability(rows) for rows in growth.networks]
        for row, wave in growth.wave.items():
            meets, psu = growth.meets[row], psus.of_row[row]
            role = (
                "initial" if wave == 1 else {True: "network", False: "edge", None: "added"}[meets]
            )
            # An edge unit counts only if it was in the initial sample.
            alpha = (
                alphas[number[row] - 1]
                if meets
                else self._probability([row])
                if wave == 1
                else None
            )
            weight = 1 / alpha if alpha else 0.0 if role == "edge" else None
            details = {"psu": psus.labels[psu]} if self.design.psu else {}
            code, stratum = self.population.ids[row], psus.stratum_of[psu]
            units.append(
                Unit(code, row, role, alpha, weight, number.get(row), stratum, wave, details)
            )
        return Selection(units, facts)

    def _probability(self, rows: list[int]) -> float:
        return self._intersections.probability(footprint(self._psus.of_row[rows].tolist()))
