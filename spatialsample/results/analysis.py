"""From a survey's recorded values to estimates, in the same way for every design."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from spatialsample._arrays import BoolArray
from spatialsample.errors import EstimateError, InputError
from spatialsample.estimation.inference.cautions import notes_of
from spatialsample.estimation.inference.domain import Domain
from spatialsample.messages.options import flag
from spatialsample.messages.phrases import some
from spatialsample.messages.tables import figure
from spatialsample.results import values
from spatialsample.results.estimate import Estimate, Proportions
from spatialsample.results.fieldwork import Fieldwork, Respondents
from spatialsample.results.question import Question
from spatialsample.survey.estimate_options import (
    DESIGN_OPTIONS,
    ESTIMATE_DEFAULTS,
    ESTIMATE_PARAMETERS,
    EstimateOptions,
)
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.survey import Survey
from spatialsample.tables.codes import Code, blank, group_rows
from spatialsample.tables.columns import match_column
from spatialsample.tables.keys import key


class Analysis:
    """A complete survey under one estimator, ready to estimate any of its variables."""

    def __init__(self, survey: Survey, **keywords: Any) -> None:
        asked = _checked(survey, keywords)
        if any(survey.waiting):
            raise EstimateError(
                "The estimate must wait: visits are pending for "
                f"{values.listed(survey, survey.waiting)}.\n"
                "Record their values, or their status: inaccessible, refused or ineligible."
            )
        name, classes = asked["estimator"], asked.get("nonresponse_by")
        own = EstimateOptions(**asked)
        estimator = survey.method.estimator(survey.selection, survey.returns, name, own)
        reweight = asked["nonresponse"] == "reweight" or classes is not None
        if asked["model"] != "regression" and not asked.get("using"):
            raise InputError(
                f"--model {asked['model']} needs a column of the frame. Name it with --using."
            )
        self._survey, self._asked = survey, (name, asked["level"], asked["interval"])
        self.fieldwork = Fieldwork(
            survey,
            estimator,
            reweight,
            classes,
            asked["lonely"],
            asked.get("using", ()),
            asked["model"],
            asked["skipped"],
        )

    def estimate(
        self, variable: str, by: str | None, per: str | None, versus: object = None
    ) -> Estimate:
        names = [values.recorded(self._survey, name) for name in (variable, per) if name]
        return self._by_domain(names, by, lambda each: Question.of_numbers(each, *names), versus)

    def proportions(self, variable: str, by: str | None, versus: object = None) -> Proportions:
        """For each answer, its count as the total and its share as the mean."""
        name = values.recorded(self._survey, variable)
        respondents = self.respondents_to(name)
        item, shares = self._survey.questionnaire.items.get(name), Proportions()
        for answer, given in values.answers(self._survey, name, respondents.gave(name)).items():
            shown = item.titles.get(str(answer), answer) if item else answer
            question = partial(Question.of_answer, label=f"{name} = {shown}", given=given)
            shares[answer] = self._by_domain([name], by, question, versus)
        return shares

    def respondents_to(self, name: str) -> Respondents:
        """For a question whose answers are counted, and not summed."""
        respondents = self.fieldwork.respondents([name])
        if respondents.predicted.any() and not self.fieldwork.reweight:
            raise EstimateError(
                "An answer cannot be predicted as well as a number. Record one for every unit "
                "that counts, or allow it with --nonresponse reweight."
            )
        return respondents

    def total(self, question: Question) -> float:
        respondents = question.respondents
        return respondents.estimator.over(question.y, respondents.inside).total.value

    def over(self, question: Question, members: BoolArray | None = None) -> Estimate:
        return question.over(members, None, *self._asked)[0]

    def _by_domain(
        self,
        names: list[str],
        by: str | None,
        ask: Callable[[Respondents], Question],
        versus: object,
    ) -> Estimate:
        question = everyone = ask(self.fieldwork.respondents(names))
        parts: dict[Code, tuple[Estimate, Domain]] = {}
        result = everyone.over(None, None, *self._asked)
        population, joined, members = self._survey.population, None, {}
        if by is not None:
            by, cells, are_strata = values.domain_cells(self._survey, by)
            if (
                not are_strata
                and by in population.columns
                and by not in self._survey.ledger.variables
            ):
                joined = population.labels(by)[1]
            if by in self._survey.ledger.variables and not self.fieldwork.estimator.predicts:
                question = ask(self.fieldwork.respondents(names, by))
            parts = (are_strata and versus is None and question.over_strata(*self._asked)) or {}
            for label, own in (members := {} if parts else question.domains(by, cells)).items():
                parts[label] = question.over(own, label if are_strata else None, *self._asked)
        notes = [
            *notes_of(result[1], {label: domain for label, (_, domain) in parts.items()}),
            *filter(None, [joined, self._missed(by, parts), self._gain(names, ask, result[0])]),
            *everyone.respondents.estimator.notes,
            *question.respondents.estimator.notes,
        ]
        domains = {label: estimate for label, (estimate, _) in parts.items()}
        found = replace(result[0], by=by, domains=domains, notes=tuple(dict.fromkeys(notes)))
        if versus is None:
            return found
        base, whole = (
            _base(versus, [*parts], by, population.class_names),
            {label: (*own, members[label]) for label, own in parts.items()},
        )
        differences = {
            label: question.less(f"{label} less {base}", own, whole[base])
            for label, own in whole.items()
            if label != base
        }
        return replace(found, versus=base, differences=differences)

    def _missed(self, by: str | None, found: Collection[Code]) -> str | None:
        """The frame's domains that have no row in the result."""
        survey = self._survey
        column = by and by not in survey.ledger.variables and survey.method.column_of(by)
        if not column:
            return None
        labels = survey.population.labels(column)[0]
        labels, given = labels[survey.method.extents() > 0].drop_duplicates(), set(map(str, found))
        labels = labels[~blank(labels)]
        missed = [
            each for each in (group_rows(labels) if len(labels) else ()) if str(each) not in given
        ]
        return (
            f"No unit that answered has {by} {some(missed)}, so there is no estimate for that."
            if missed
            else None
        )

    def _gain(
        self, names: list[str], ask: Callable[[Respondents], Question], found: Estimate
    ) -> str | None:
        """What calibration did to the standard error."""
        if not self.fieldwork.using:
            return None
        plain = self.over(ask(replace(self.fieldwork, using=()).respondents(names)))
        if not plain.total_se or found.total_se is None:
            return None
        what = "the total" if plain.variable == names[0] else plain.variable
        change = found.total_se / plain.total_se - 1
        said = f"Using {', '.join(self.fieldwork.using)}"
        if abs(change) < 0.005:
            return f"{said} hardly changed the standard error of {what}."
        return (
            f"{said} made the standard error of {what} "
            f"{abs(change):.0%} {'larger' if change > 0 else 'smaller'}: "
            f"{figure(found.total_se, plain.total_se)} "
            f"against {figure(plain.total_se)}."
        )


def _base(versus: object, labels: list[Code], by: str | None, names: Mapping[Code, str]) -> Code:
    if by is None:
        raise InputError("--versus names one of the domains. Name their column with --by.")
    known = {names[label]: label for label in labels if label in names}
    known |= {str(label): label for label in labels}
    if (found := match_column(key(versus), known)) is None:
        raise EstimateError(
            f"No unit that answered has {by} {versus}. Choose --versus among: {some(labels, 30)}."
        )
    return known[found]


def _checked(survey: Survey, keywords: Mapping[str, Any]) -> dict[str, Any]:
    design = survey.method.design
    known = {
        k: v
        for k, v in ESTIMATE_PARAMETERS.items()
        if k in design.traits.estimate_options or k not in DESIGN_OPTIONS
    }
    known["estimator"] = Parameter("text", "", design.traits.estimators)
    given = {key: value for key, value in keywords.items() if value is not None}
    if unknown := [flag(key) for key in given if key not in known]:
        raise InputError(
            f"The design {design.traits.command} has no {some(unknown)}. Leave it out."
        )
    asked = {k: v for k, v in ESTIMATE_DEFAULTS.items() if v is not None} | {
        "estimator": design.traits.estimators[0],
        **given,
    }
    if not (isinstance(level := asked["level"], float) and 0 < level < 1):
        raise InputError(f"--level cannot be {level}. Give a share between 0 and 1, such as 0.95.")
    return {key: known[key].checked(key, value) for key, value in asked.items()}
