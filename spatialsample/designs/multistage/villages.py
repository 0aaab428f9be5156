"""The first stage, which is the same whether or not the fields are known."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs import schemes
from spatialsample.designs.allocation import allocate, place
from spatialsample.designs.multistage import estimators
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.multistage.estimators import ByField, Village
from spatialsample.errors import DesignError, InputError, count, note, some
from spatialsample.estimation.inclusion import proportional_inclusion
from spatialsample.estimation.layout import Layout
from spatialsample.estimation.linear import Estimator
from spatialsample.estimation.nested import Stratum
from spatialsample.estimation.stages import sampford_spread
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection
from spatialsample.tables.codes import Code


class VillagesMethod(Method[Multistage]):
    """Villages are numbered from 0. A selection's facts list the sampled ones under "villages"."""

    @property
    @abstractmethod
    def frames(self) -> Mapping[Code | None, IntArray]:
        """The villages of each stratum."""

    @abstractmethod
    def sums(self, column: str) -> FloatArray:
        """A column's value for each village."""

    @abstractmethod
    def sizes(self, column: str) -> FloatArray:
        """The same, for a column that must be above zero."""

    @abstractmethod
    def crop_areas(self) -> tuple[str, FloatArray]:
        """What stands for each village's crop area when no column gives it, and its name."""

    @cached_property
    def _draws(self) -> dict[Code | None, int]:
        return allocate(self.design, self.design.psus, self.frames, self.sums)

    def _probabilities(self, stratum: Code | None, draws: int) -> FloatArray:
        own, column = self.frames[stratum], self.design.psu_size
        sizes = self.sizes(column)[own] if column else np.ones(len(own))
        return proportional_inclusion(sizes, min(draws, len(own)))

    def planned_villages(self) -> int:
        return sum(min(self._draws[name], len(own)) for name, own in self.frames.items())

    def draw_villages(self, rng: np.random.Generator) -> list[int]:
        if small := [
            place(name) for name, own in self.frames.items() if len(own) < self._draws[name]
        ]:
            note(f"Every village was taken in {some(small)}, which has fewer than were asked for.")
        picks = (
            own[schemes.sampford(rng, self._probabilities(stratum, self._draws[stratum]))]
            for stratum, own in self.frames.items()
        )
        return [village for pick in picks for village in pick.tolist()]

    def checked_villages(self, villages: list[int]) -> list[dict[str, Any]]:
        """Each sampled village with its stratum and probability, stratum by stratum."""
        facts = []
        for stratum, own in self.frames.items():
            probability = self._probabilities(stratum, self._draws[stratum])
            taken, wanted = np.isin(own, villages), round(probability.sum())
            if taken.sum() != wanted or (probability[~taken] == 1).any():
                fault = f"has {taken.sum()}" if taken.sum() != wanted else "lacks a certain one"
                raise DesignError(
                    f"The design draws {count(wanted, 'village')} from {place(stratum)}, but the "
                    f"sample {fault}. Check the sample, psus= and psu_size=."
                )
            pairs = zip(own[taken].tolist(), probability[taken].tolist(), strict=True)
            facts += [{"village": v, "stratum": stratum, "probability": p} for v, p in pairs]
        return facts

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

    def _layout(self, selection: Selection) -> Layout:
        facts, number = (
            selection.facts["villages"],
            {name: at for at, name in enumerate(self.frames)},
        )
        probability, column = (
            np.array([each["probability"] for each in facts]),
            self.design.psu_size,
        )
        size = self.sizes(column)[[each["village"] for each in facts]] if column else 1
        return Layout(
            selection.weights,
            np.array([(unit.cluster or 0) - 1 for unit in selection.units], dtype=np.int64),
            np.array([number[each["stratum"]] for each in facts]),
            probability,
            [*number],
            "village",
            extent=size / probability,
        )

    def two_stage(
        self, selection: Selection, villages: list[Village], by_field: ByField, area: str | None
    ) -> Estimator:
        if area:
            raise InputError(
                "--area weights the strata for --estimator sukhatme only. Leave it out."
            )
        layout = self._layout(selection)
        spreads = [
            sampford_spread(self._probabilities(stratum, len(own)), layout.probability[own])
            for stratum, own in zip(self.frames, layout.clusters, strict=True)
        ]
        return estimators.two_stage(villages, layout, spreads, by_field)

    def sukhatme(
        self,
        selection: Selection,
        villages: list[Village],
        per: FloatArray,
        extent: float,
        area: str | None,
    ) -> Estimator:
        layout, strata = self._layout(selection), self.strata(selection, area)
        return estimators.sukhatme(villages, layout, strata, per, extent, self._areas(area)[0])
