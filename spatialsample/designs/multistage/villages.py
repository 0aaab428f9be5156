"""The first stage, which is the same whether or not the fields are known."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs import schemes
from spatialsample.designs.allocation import allocate, place
from spatialsample.designs.multistage import estimators
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.multistage.estimators import ByField, Village
from spatialsample.designs.reserves import SYMBOLS, Standing, standings, stood_in
from spatialsample.errors import DesignError, InputError
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.formulas.inclusion import proportional_inclusion
from spatialsample.estimation.formulas.stages import sampford_notes, sampford_spread
from spatialsample.estimation.layout import Layout
from spatialsample.estimation.planning.nested import Stratum
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some
from spatialsample.output.symbology import Symbology
from spatialsample.survey.ledger import LOST, Returns
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.codes import Code


class VillagesMethod(Method[Multistage]):
    """Villages are numbered from 0. A selection's facts list the sampled ones under "villages"."""

    @property
    @abstractmethod
    def frames(self) -> Mapping[Code | None, IntArray]:
        """The villages of each stratum."""

    @property
    @abstractmethod
    def labels(self) -> Sequence[Code | None]:
        """Each village's id."""

    @abstractmethod
    def sums(self, column: str) -> FloatArray:
        """A column's value for each village."""

    @abstractmethod
    def sizes(self, column: str) -> FloatArray:
        """The same, for a column that must be above zero."""

    @abstractmethod
    def crop_areas(self) -> tuple[str, FloatArray]:
        """What stands for each village's crop area when no column gives it, and its name."""

    @abstractmethod
    def held(self, selection: Selection, returns: Returns) -> list[float]:
        """The fields or households of each sampled village."""

    def second_stage(self, selection: Selection, returns: Returns) -> tuple[IntArray, FloatArray]:
        village = [(unit.cluster or 0) - 1 for unit in selection.units]
        return np.arange(len(village)) // self.design.plots, np.take(
            self.held(selection, returns), village
        )

    @cached_property
    def _draws(self) -> dict[Code | None, int]:
        return allocate(self.design, self.design.psus, self.frames, self.sums)

    def _probabilities(self, stratum: Code | None, draws: int) -> FloatArray:
        own, column = self.frames[stratum], self.design.psu_size
        sizes = self.sizes(column)[own] if column else np.ones(len(own))
        return proportional_inclusion(sizes, min(draws, len(own)))

    def planned_villages(self) -> int:
        return sum(
            min(self._draws[name] + self.design.reserves, len(own))
            for name, own in self.frames.items()
        )

    def draw_villages(self, rng: np.random.Generator) -> list[int]:
        if small := [
            place(name) for name, own in self.frames.items() if len(own) < self._draws[name]
        ]:
            note(f"Every village was taken in {some(small)}, which has fewer than were asked for.")
        picks: list[IntArray] = []
        for stratum, own in self.frames.items():
            spare = self._spare(stratum)
            if spare < self.design.reserves:
                note(f"There are only {spare} villages left as reserves in {place(stratum)}.")
            sample, rest = schemes.with_reserves(
                rng,
                own,
                *self._narrow_and_wide(stratum),
                lambda rng, _, p: schemes.sampford(rng, p),
            )
            picks += [sample, rng.permutation(rest)] if spare else [sample]
        return list(np.concatenate(picks).tolist())

    def _spare(self, stratum: Code | None) -> int:
        return min(self.design.reserves, max(len(self.frames[stratum]) - self._draws[stratum], 0))

    def _narrow_and_wide(self, stratum: Code | None) -> tuple[FloatArray, FloatArray]:
        """Each village's π without the reserves, and with all of them."""
        draws, spare = self._draws[stratum], self._spare(stratum)
        narrow = self._probabilities(stratum, draws)
        return narrow, self._probabilities(stratum, draws + spare) if spare else narrow

    def checked_villages(self, villages: list[int]) -> list[dict[str, Any]]:
        """Each village with its stratum and probability, stratum by stratum, its reserves last."""
        facts, given = [], np.array(villages, dtype=np.int64)
        for stratum, own in self.frames.items():
            probability, spare = (
                self._probabilities(stratum, self._draws[stratum]),
                self._spare(stratum),
            )
            at, draws = np.searchsorted(own, given[np.isin(given, own)]), round(probability.sum())
            if len(at) != draws + spare or (np.delete(probability, at[:draws]) == 1).any():
                fault = f"has {len(at)}" if len(at) != draws + spare else "lacks a certain one"
                raise DesignError(
                    f"The design draws {count(draws + spare, 'village')} from {place(stratum)}, "
                    "but the "
                    f"sample {fault}. Check the sample, psus= and psu_size=."
                )
            at[:draws].sort()
            pairs = zip(own[at].tolist(), probability[at].tolist(), strict=True)
            facts += [{"village": v, "stratum": stratum, "probability": p} for v, p in pairs]
        return facts

    def standings(self, selection: Selection, returns: Returns) -> list[Standing]:
        """Of each village in the facts. One in which every unit is lost calls a reserve."""
        facts = selection.design_state["villages"]
        if not self.design.reserves:
            return [Standing(each["probability"]) for each in facts]
        statuses, found = [set[str]() for _ in facts], []
        for unit in selection.units:
            statuses[(unit.cluster or 0) - 1].add(returns.status(unit))
        for stratum, group in groupby(
            zip(facts, statuses, strict=True), lambda each: each[0]["stratum"]
        ):
            villages, lost = zip(
                *((each["village"], bool(own) and own <= {*LOST}) for each, own in group),
                strict=True,
            )
            at = np.searchsorted(self.frames[stratum], villages)
            narrow, wide = (probability[at] for probability in self._narrow_and_wide(stratum))
            names = [str(self.labels[village]) for village in villages]
            found += standings(names, np.array(lost), narrow, wide, self._spare(stratum))
        return found

    def with_reserves(self, selection: Selection, returns: Returns) -> Selection:
        """From weights for the villages' planned π, to those once reserves have been called."""
        if not self.design.reserves:
            return selection
        standings, facts = self.standings(selection, returns), selection.design_state["villages"]
        role = "plot" if self.design.plot else self.part_noun
        units = [
            standings[at].of(unit, facts[at]["probability"], role)
            for unit in selection.units
            for at in [(unit.cluster or 0) - 1]
        ]
        return replace(selection, units=units)

    def spare_marked(self, drawing: Symbology, units: list[Unit]) -> Symbology:
        own = zip(units, drawing.symbols, strict=True)
        return replace(
            drawing, symbols=[each if unit.due else SYMBOLS["reserve"] for unit, each in own]
        )

    def _areas(self, column: str | None) -> tuple[str, dict[Code | None, float]]:
        design = self.design
        shared_by = design.allocation_by if design.allocation == "proportional" else None
        column = column or shared_by or design.psu_size
        name, values = (column, self.sums(column)) if column else self.crop_areas()
        return name, {stratum: float(values[own].sum()) for stratum, own in self.frames.items()}

    def strata(self, selection: Selection, area: str | None) -> list[Stratum]:
        areas = self._areas(area)[1]
        return [Stratum(name, len(own), areas[name]) for name, own in self.frames.items()]

    def check_estimator(self, name: str) -> None:
        # With no plots, ht is only another name for the two-stage total.
        if name in ("plain", "aggarwal") and not self.design.plot:
            raise InputError(
                f"{name} is for plots, and this survey has none. Leave out --estimator."
            )

    def _in_use(
        self, selection: Selection, returns: Returns, villages: list[Village]
    ) -> tuple[Layout, list[Village], IntArray]:
        """Of the villages that count: their layout, their samples, and their numbers."""
        chance = np.array([each.probability for each in self.standings(selection, returns)])
        used, number = np.flatnonzero(chance), {name: at for at, name in enumerate(self.frames)}
        facts, column = (
            [selection.design_state["villages"][at] for at in used],
            self.design.psu_size,
        )
        numbers = np.array([each["village"] for each in facts])
        cluster = np.where(chance > 0, np.cumsum(chance > 0) - 1, -1)
        layout = Layout(
            selection.weights,
            cluster[[(unit.cluster or 0) - 1 for unit in selection.units]],
            np.array([number[each["stratum"]] for each in facts]),
            chance[used],
            [*number],
            "village",
            extent=(self.sizes(column)[numbers] if column else 1) / chance[used],
        )
        return layout, [villages[at] for at in used], numbers

    def two_stage(
        self,
        selection: Selection,
        returns: Returns,
        villages: list[Village],
        by_field: ByField,
        area: str | None,
    ) -> Estimator:
        if area:
            raise InputError(
                "--area weights the strata for --estimator sukhatme only. Leave it out."
            )
        (layout, villages, numbers), spreads = self._in_use(selection, returns, villages), []
        notes = _called(selection)
        for (stratum, frame), own in zip(self.frames.items(), layout.clusters, strict=True):
            everyone = self._probabilities(stratum, len(own))
            chosen = everyone[np.searchsorted(frame, numbers[own])]
            spreads.append(sampford_spread(everyone, chosen))
            notes += sampford_notes(everyone, chosen)
        return estimators.two_stage(villages, layout, spreads, by_field).noting(*notes)

    def sukhatme(
        self,
        selection: Selection,
        returns: Returns,
        villages: list[Village],
        per: FloatArray,
        extent: float,
        area: str | None,
    ) -> Estimator:
        (layout, villages, _), strata = (
            self._in_use(selection, returns, villages),
            self.strata(selection, area),
        )
        found = estimators.sukhatme(villages, layout, strata, per, extent, self._areas(area)[0])
        return found.noting(*_called(selection))


def _called(selection: Selection) -> list[str]:
    called = {unit.cluster for unit in selection.units if unit.details.get("replaces")}
    return [stood_in(len(called), "reserve village")] * bool(called)
