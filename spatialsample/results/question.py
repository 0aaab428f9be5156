"""One variable, or one answer, as numbers; and its estimate over any domain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.domain import Domain
from spatialsample.estimation.inference import design_effect, difference, infer
from spatialsample.results import values
from spatialsample.results.estimate import Estimate
from spatialsample.results.fieldwork import Respondents
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import Code


@dataclass(frozen=True, eq=False)
class Question:
    respondents: Respondents
    label: str
    y: FloatArray
    #: What the teams found, also where the estimator does not use it. Elsewhere 0.
    recorded: FloatArray
    #: What the mean is per, with its values, if not a unit.
    per: tuple[str, FloatArray] | None
    #: Whether the mean may divide by the frame's own count, where the design does that.
    plain: bool = False
    share: bool = False

    @classmethod
    def of_numbers(cls, respondents: Respondents, name: str, per: str | None = None) -> Question:
        survey = respondents.survey
        found = values.numbers(survey, name, np.zeros_like(respondents.inside))
        recorded = np.where(np.isfinite(found) & np.array(survey.observed, bool), found, 0)
        # A rehearsal with plots has yields, and nothing that was weighed.
        recorded *= not (survey.rehearsed and respondents.estimator.values)
        ratio = (per, respondents.numbers(per)) if per else respondents.estimator.per
        return cls(respondents, name, respondents.numbers(name), recorded, ratio, plain=not per)

    @classmethod
    def of_answer(
        cls,
        respondents: Respondents,
        label: str,
        given: BoolArray,
        per: tuple[str, FloatArray] | None = None,
    ) -> Question:
        per = per or respondents.estimator.per
        y = np.where(given, per[1] if per else 1.0, 0)
        return cls(respondents, label, respondents.values(y), y, per, share=True)

    def domains(self, by: str, labels: list[Cell]) -> dict[Code, BoolArray]:
        """The units under each label that one of the respondents has."""
        inside, survey = self.respondents.inside, self.respondents.survey
        labelled = (self.recorded != 0) & np.array([label is not None for label in labels], bool)
        groups = values.groups(survey, by, labels, inside | labelled)
        return {label: members for label, members in groups.items() if inside[members].any()}

    def over(
        self,
        members: BoolArray | None,
        stratum: Code | None,
        name: str,
        level: float,
        interval: str,
    ) -> tuple[Estimate, Domain]:
        """Over the whole if `members` is None. `stratum` is given if they are just that one."""
        respondents, whole = self.respondents, members is None
        estimator, layout = respondents.estimator, respondents.estimator.layout
        members = np.ones_like(respondents.inside) if members is None else members
        inside = respondents.inside & members

        def size(sizes: Mapping[Code | None, float] | None) -> float | None:
            if not (sizes and self.plain and respondents.all_eligible):
                return None
            return sum(sizes.values()) if whole else None if stratum is None else sizes.get(stratum)

        x = self.per[1] if self.per else respondents.ones()
        found = infer(estimator, self.y, inside, size(estimator.stratum_sizes) or x)
        strata = np.isin(layout.unit_stratum, layout.strata_met(inside)) | (stratum is None)
        weights = np.where(respondents.predicted, 0, layout.weight)[layout.counted & strata]
        floor = 0.0 if estimator.density else float(self.recorded[members].sum())
        if estimator.density:
            weights = np.where(
                layout.of_units(layout.probability, 0)[layout.counted & strata] == 1, weights > 0, 0
            )
        domain = Domain(
            found,
            level,
            interval,
            layout.noun,
            share=self.share,
            census=set(weights.tolist()) == {1},
            # A plot's fresh weight is no floor for its field's dry weight.
            floor=None
            if (self.recorded < 0).any()
            else min(floor, found.total.value if estimator.per else floor),
            known=size(estimator.known_sizes),
        )
        error = None if self.per or found.mean is None else found.mean.error
        estimate = Estimate(
            variable=self.label,
            per=self.per and self.per[0],
            estimator=name,
            unit=respondents.survey.method.noun,
            n=int(inside.sum()),
            design_effect=design_effect(error, self.y[inside], layout.weight[inside]),
            notes=tuple(dict.fromkeys(domain.notes(whole=whole))),
            **domain.figures(),
        )
        return estimate, domain

    def less(
        self,
        label: str,
        a: tuple[Estimate, Domain, BoolArray],
        b: tuple[Estimate, Domain, BoolArray],
    ) -> Estimate:
        """The total and mean of one domain, less those of another."""
        estimator, inside = self.respondents.estimator, self.respondents.inside
        found = difference(
            estimator, self.y, (a[1].found, a[2] & inside), (b[1].found, b[2] & inside)
        )
        census = a[1].census and b[1].census
        domain = replace(a[1], found=found, share=False, floor=None, known=None, census=census)
        notes = tuple(dict.fromkeys(domain.notes(whole=False)))
        return replace(
            a[0],
            variable=label,
            n=a[0].n + b[0].n,
            design_effect=None,
            notes=notes,
            **domain.figures(),
        )
