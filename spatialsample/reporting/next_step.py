"""Working out what a survey needs next, from how it stands."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from spatialsample.errors import EstimateError, InputError, SpatialSampleError, SpatialSampleWarning
from spatialsample.frame.population import CLASS
from spatialsample.kits.names import SHEET
from spatialsample.output.conventions import REFERENCE
from spatialsample.results.analysis import Analysis
from spatialsample.results.indicators import all_indicators
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.reference import map_classes, reference_variable
from spatialsample.survey.steps import steps_in_force
from spatialsample.survey.survey import Survey
from spatialsample.tables.columns import match_column
from spatialsample.tables.keys import fold, key


@dataclass(frozen=True)
class NextStep:
    """A command to run on the survey's folder. A word in capitals is for the user to fill in."""

    command: str
    arguments: Sequence[str] = ()
    options: Mapping[str, str | bool] = field(default_factory=dict)
    #: A file of the folder, which is the first argument.
    file: str = ""
    #: Why there can be no estimate yet, though no visit remains.
    obstacle: str = ""


def next_step_of(survey: Survey) -> NextStep | None:
    """None while the teams are in the middle of visits that they already know of."""
    if any(survey.waiting):
        return _while_visits_remain(survey)
    if survey.method.disputes(survey.selection, survey.returns):
        return NextStep(
            "record",
            ["COUNTS.csv"],
            {"replace": True},
            obstacle=f"A village's number of {survey.method.village_count} is in dispute.",
        )
    # What there is to say of the figures is said when they are asked for.
    with warnings.catch_warnings(action="ignore", category=SpatialSampleWarning):
        return _when_visits_are_done(survey)


def _while_visits_remain(survey: Survey) -> NextStep | None:
    has_begun = any(status != "pending" for status in survey.statuses)
    has_new_visits = _last_step_brought_visits(survey)
    if has_begun and not has_new_visits:
        return None
    if _reference(survey) and map_classes(survey.population):
        return NextStep("export", options={"pending": True, "format": "label"})
    if has_new_visits:
        return NextStep("export", options={"pending": True})
    return NextStep("record", file=SHEET)


def _last_step_brought_visits(survey: Survey) -> bool:
    """Whether it left visits that no team's files have: a wave, a reserve, or added units."""
    steps = steps_in_force(survey.steps)
    if len(steps) < 2:
        return False
    due_before = {unit.id for unit in steps[-2].outcome.state.selection.units if unit.due}
    pairs = zip(survey.units, survey.waiting, strict=True)
    return any(is_waiting and unit.id not in due_before for unit, is_waiting in pairs)


def _when_visits_are_done(survey: Survey) -> NextStep:
    """Try the estimate, so that the command that is advised is one that will run."""
    if variable := _reference(survey):
        has_classes = match_column(CLASS, [*survey.population.columns, *survey.variables])
        step = NextStep("accuracy", [variable], {} if has_classes else {"mapped": "COLUMN"})
    elif variables := _worth_estimating(survey):
        variable = variables[0]
        has_form = bool(survey.questionnaire.sheets)
        if has_form and len(variables) > 1:
            step = NextStep("estimate", options={"all": True})
        else:
            step = NextStep("estimate", [variable])
    else:
        step = NextStep("estimate", ["VARIABLE"])
    if survey.round > 1 and step.command == "estimate":
        step = replace(step, options={**step.options, "since": "EARLIER_FOLDER"})

    if not _obstacle(survey, variable, EstimateOptions()):
        return step
    if obstacle := _obstacle(survey, variable, EstimateOptions(nonresponse="reweight")):
        return NextStep("record", file=SHEET, obstacle=obstacle)
    return replace(step, options={**step.options, "nonresponse": "reweight"})


def _obstacle(survey: Survey, variable: str | None, options: EstimateOptions) -> str:
    """What stops an estimate with these options for lack of returns. Empty if nothing does."""
    try:
        analysis = Analysis.of(survey, options)
        if variable and not survey.rehearsed:
            analysis.respondents([analysis.columns.variable(variable)])
    except EstimateError as error:
        return str(error)
    except SpatialSampleError:
        # It is no lack of returns, and the command itself will say what to change.
        return ""
    return ""


def _reference(survey: Survey) -> str | None:
    """The variable with the true class, if the survey checks a map."""
    if named := match_column(REFERENCE, survey.variables):
        return named
    for variable, question in survey.questionnaire.items.items():
        if question.is_reference:
            return variable

    # Under another name it is known by its answers, which are the map's classes.
    measure = reference_variable(survey.answerable, survey.questionnaire)
    if measure is None or measure not in survey.ledger.variables:
        return None
    population = survey.population
    classes = {fold(name) for name in (*map_classes(population), *population.class_names)}
    answers = {fold(key(cell)) for cell in survey.cells(measure) if cell is not None}
    return measure if answers and answers <= classes else None


def _worth_estimating(survey: Survey) -> list[str]:
    """The units' numbers and choices, with no free text. The design's own and numbers go first."""
    if survey.rehearsed:
        return [name for name in survey.measure if match_column(name, survey.population.columns)]
    try:
        indicators = all_indicators(survey, None)
    except InputError:
        return []
    first_values = {}
    for indicator in indicators:
        if indicator.of is None and indicator.variable in survey.ledger.variables:
            cells = survey.cells(indicator.variable)
            first_values[indicator.variable] = next(
                (cell for cell in cells if cell is not None), None
            )

    def rank(variable: str) -> tuple[bool, bool]:
        is_number = isinstance(first_values[variable], int | float)
        return (variable not in survey.method.required, not is_number)

    answered = [variable for variable, value in first_values.items() if value is not None]
    return sorted(answered, key=rank)
