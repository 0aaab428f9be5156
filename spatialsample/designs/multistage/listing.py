"""Multistage sampling from a frame of villages, whose fields or households the teams list."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from spatialsample._arrays import FloatArray, IntArray, positions_by_number
from spatialsample.designs.crop_cut import harvest
from spatialsample.designs.crop_cut.harvest import Harvest
from spatialsample.designs.multistage import picking
from spatialsample.designs.multistage.calculations import working
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.multistage.estimators import Village, whole_fields
from spatialsample.designs.multistage.lists import Measured, is_lost, listed, means_of_their_kind
from spatialsample.designs.multistage.rectangles import MEASURES, RANDOMS, RESULTS, Rectangles
from spatialsample.designs.multistage.villages import VillagesMethod
from spatialsample.designs.sizes import numbers, sizes
from spatialsample.errors import DesignError, EstimateError, InputError, ReturnsError
from spatialsample.estimation.estimator import Estimator
from spatialsample.frame.population import Population, Row
from spatialsample.messages.phrases import count, some
from spatialsample.output.calculations import Calculations
from spatialsample.output.symbology import Symbol, Symbology
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import ABSENT, Ledger, Rehearsal, Returns
from spatialsample.survey.selection import UNIT_COLUMNS, Selection, Unit
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import Code
from spatialsample.tables.columns import fold

_OWN = ("random", "psu_probability", "list_number", "reserve", "replaces", "notes", "turn")


class ListingMethod(VillagesMethod):
    """Each unit is one pick from a village's list, or a plot in it. A short list gives fewer."""

    def __init__(self, design: Multistage, population: Population) -> None:
        super().__init__(design, population)
        self._word, self.noun = design.listing, "plot" if design.plot else design._listed
        self.part_noun, self.questions = self.noun, {self._word: picking.rule(self._word)}
        self._rectangles, others = None, dict[str, str]()
        if design.plot:
            self._rectangles = Rectangles(design.plot, design.placement, design.plots)
            others = self._rectangles.questions | harvest.QUESTIONS
        if fold(self._word) in (
            *UNIT_COLUMNS,
            *others,
            *RANDOMS,
            *RESULTS,
            *_OWN,
            fold(population.id_column),
        ):
            raise InputError(
                f"--listing cannot be {self._word}, which is a column of the sample. Choose "
                "another word."
            )
        self.questions = {**self.questions, **others}
        instructions = {
            picking.PLACE: f"The team picked by the earlier number of {self._word}. If the list "
            "was longer, some had no chance, and the estimate takes them to be like the rest."
        }
        if design.plot:
            instructions[RESULTS[-1]] = (
                f"If the team cut the earlier area, record that as {harvest.AREA}."
            )
        self.instructions = instructions

    @property
    def labels(self) -> Sequence[Code]:
        return self.population.ids

    @cached_property
    def frames(self) -> Mapping[Code | None, IntArray]:
        return self.population.strata(self.design.strata)

    def sums(self, column: str) -> FloatArray:
        return numbers(self.population, column, least=0)

    def sizes(self, column: str) -> FloatArray:
        return sizes(self.population, column)

    def crop_areas(self) -> tuple[str, FloatArray]:
        return "their number of villages", np.ones(len(self.population))

    def planned(self) -> int:
        return self.planned_villages() * self.design.n * self.design.plots

    def choose(self, rng: np.random.Generator) -> Any:
        return self._with_randoms(rng, self.draw_villages(rng))

    @property
    def _randoms(self) -> int:
        """For a village: one for each pick, and then two for each plot."""
        return self.design.n * (1 + 2 * self.design.plots * bool(self._rectangles))

    def _with_randoms(self, rng: np.random.Generator, rows: list[int]) -> dict[Row, list[float]]:
        most = 10**picking.DIGITS
        randoms = rng.integers(1, most, (len(rows), self._randoms), endpoint=True)
        return dict(zip(map(Row, rows), (randoms / most).tolist(), strict=True))

    def select(self, choice: Any) -> Selection:
        rows = self.population.distinct_rows(choice)
        if not isinstance(choice, Mapping):
            choice = self._with_randoms(np.random.default_rng(0), rows)
        randoms = {
            row: list(map(float, own)) for row, own in zip(rows, choice.values(), strict=True)
        }
        if not all(
            len(own) == self._randoms and 0 < min(own) <= max(own) <= 1 for own in randoms.values()
        ):
            raise DesignError(
                f"Give the ids of the villages, or {self._randoms} random numbers up to 1 for each."
            )
        villages = [
            each | {"random": randoms[each["village"]]} for each in self.checked_villages(rows)
        ]
        return self.follow(Selection([], {"villages": villages}), Ledger())

    def fault(self, values: Mapping[str, Cell]) -> str | None:
        if not (isinstance(number := values.get(self._word, 0), int) and number >= 0):
            return (
                f"has {self._word} {number}. Give the number of {self._word} on the village's list."
            )
        for name in MEASURES if self._rectangles else ():
            if not (isinstance(size := values.get(name, 1), int | float) and size > 0):
                return f"has {name} {size}. Give a number above 0, or leave it empty."
        return harvest.fault(values) if self._rectangles else None

    def follow(self, selection: Selection, returns: Returns) -> Selection:
        if isinstance(returns, Rehearsal):
            raise ReturnsError(
                f"A frame of villages has no {self._word} to rehearse with. Record returns."
            )
        units, plots = [], self.design.plots
        for village, slots, number in self._villages(selection, returns):
            if number is None:
                units += slots
                continue
            randoms = village["random"][: self.design.n]
            places = (
                picking.picked(randoms, number)
                if isinstance(number, int)
                else [None] * len(randoms)
            )
            for at, slot in enumerate(slots[: len(places) * plots]):
                p = village["probability"] * len(places) / number
                details = {**slot.details, picking.PLACE: places[at // plots]}
                units.append(replace(slot, probability=p, weight=1 / p, details=details))
        selection = replace(selection, units=units)
        if self._rectangles:
            selection = self._with_plots(self._rectangles, selection, returns)
        return self.with_reserves(selection, returns)

    def _villages(
        self, selection: Selection, returns: Returns
    ) -> list[tuple[dict[str, Any], list[Unit], float | None]]:
        """Each village with its slots and the number on its list, which is None while unknown.

        Nobody can count in a village that nobody reached. It gets the number, as a float, that
        gives it the mean weight of the others of its stratum that were drawn, or that were certain.
        """
        villages = selection.design_state["villages"]
        slots = [self._slots(number, village) for number, village in enumerate(villages, 1)]
        counts: list[float | None] = [
            listed(own, returns, self.design._listed, self._word, self.design.plots)
            for own in slots
        ]
        usual = means_of_their_kind(
            [
                number and number / each["probability"]
                for each, number in zip(villages, counts, strict=True)
            ],
            [((each["stratum"], each["probability"] < 1), each["stratum"]) for each in villages],
        )
        for at, (village, mean) in enumerate(zip(villages, usual, strict=True)):
            if counts[at] is None and mean and is_lost(slots[at], returns):
                counts[at] = mean * village["probability"]
        return list(zip(villages, slots, counts, strict=True))

    def _slots(self, number: int, village: Mapping[str, Any]) -> list[Unit]:
        row, randoms, slots = village["village"], village["random"], []
        whole = Unit(
            self.population.ids[row], row, self.noun, cluster=number, stratum=village["stratum"]
        )
        for at in range(self.design.n * self.design.plots):
            details = {
                "random": randoms[at // self.design.plots],
                "psu_probability": village["probability"],
                picking.PLACE: None,
            }
            if self._rectangles:
                details |= zip(RANDOMS, randoms[self.design.n + 2 * at :], strict=False)
                details |= dict.fromkeys(RESULTS)
            slots.append(replace(whole.parted(at + 1), details=details))
        return slots

    def _with_plots(
        self, rectangles: Rectangles, selection: Selection, returns: Returns
    ) -> Selection:
        """A field that nobody measured stands in with the mean area of those near it."""
        units, plots, facts = [*selection.units], self.design.plots, []
        for first in range(0, len(units), plots):
            field = Measured.of(units[first : first + plots], returns)
            for at, unit in enumerate(units[first : first + plots], first):
                randoms: Any = [unit.details[name] for name in RANDOMS]
                columns, own = (
                    rectangles.placed(randoms, field.sides, field.area) if field else ({}, {})
                )
                units[at] = replace(unit, details={**unit.details, **columns})
                facts.append(own)
        usual = means_of_their_kind(
            [own.get("field_area") for own in facts],
            [(("village", unit.cluster), ("stratum", unit.stratum), None) for unit in units],
        )
        whole = rectangles.area
        by_id = {
            str(unit.id): (own or {"area": whole, "field_area": mean or whole, "uncovered": 0})
            | {"field_probability": unit.probability or 1}
            for unit, own, mean in zip(units, facts, usual, strict=True)
        }
        selection = Selection(units, selection.design_state | {"plots": by_id})
        weighted = Harvest(rectangles, selection, returns).weighted()
        return replace(
            selection,
            units=[
                new
                if old.weight and (own or returns.status(old) in ABSENT)
                else replace(old, probability=None, weight=None)
                for old, new, own in zip(units, weighted, facts, strict=True)
            ],
        )

    def held(self, selection: Selection, returns: Returns) -> list[float]:
        return [number or 0 for _, _, number in self._villages(selection, returns)]

    def calculations(self, selection: Selection, units: list[Unit]) -> Calculations:
        return working(self.design, self._rectangles, selection, units)

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        self.check_estimator(name)
        if gaps := self._gaps(selection, returns, finished=True):
            raise EstimateError(gaps[0])
        found, plots, villages = self._villages(selection, returns), self.design.plots, []
        clusters = np.array([unit.cluster for unit in selection.units], dtype=np.int64) - 1
        for (_, _, number), own in zip(
            found, positions_by_number(clusters, len(found)), strict=True
        ):
            own = own if number else own[:0]
            villages.append(Village(number or 0, own[::plots] // plots, own))
        cuts = self._rectangles and Harvest(self._rectangles, selection, returns)
        by_field, area = cuts.by_field() if cuts else whole_fields, options.area
        if name == "sukhatme":
            per = cuts.hectares() if cuts else np.ones(len(clusters))
            estimator = self.sukhatme(
                selection, returns, villages, per, float(selection.weights @ per), area
            )
            size = self.two_stage(selection, returns, villages, lambda y: by_field(y * per), None)
            estimator = replace(estimator, size=size)
        else:
            estimator = self.two_stage(selection, returns, villages, by_field, area)
        estimator = replace(estimator, portion=None)
        return (
            cuts.on_plots(estimator, name if name in ("aggarwal", "ht") else "plain")
            if cuts
            else estimator
        )

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        symbols = [Symbol("Selected village", "disc")] * len(selection.units)
        return self.spare_marked(
            Symbology(symbols, hint="The sheet has the random numbers."), selection.units
        )

    def progress(self, selection: Selection, returns: Returns) -> list[str]:
        return self._gaps(selection, returns, finished=False)

    def _gaps(self, selection: Selection, returns: Returns, *, finished: bool) -> list[str]:
        """What the weights still lack."""
        due, unlisted, gaps = {unit.cluster for unit in selection.units if unit.weight != 0}, [], []
        for _, slots, number in self._villages(selection, returns):
            empty = all(returns.status(slot) == "ineligible" for slot in slots)
            if (
                number is None
                and slots[0].cluster in due
                and not (empty or is_lost(slots, returns))
            ):
                unlisted.append(slots[0].frame_id)
        if unlisted and finished:
            gaps.append(
                f"The number of {self._word} is missing for {count(len(unlisted), 'village')} "
                f"({some(unlisted)}). Record it in the column {self._word}."
            )
        elif unlisted:
            gaps.append(f"No count of {self._word} yet for village {some(unlisted)}.")
        if self._rectangles and (
            unmeasured := [
                unit.tag
                for unit in selection.units
                if unit.due
                and unit.details[RESULTS[0]] is None
                and returns.status(unit) == "observed"
            ]
        ):
            gaps.append(
                f"The field's length or breadth is missing for {some(unmeasured)}. Record both, in "
                "metres."
            )
        return gaps
