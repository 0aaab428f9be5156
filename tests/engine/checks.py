"""The three checks of a form: its export, the values that are recorded, and the skips.

What is expected comes from the screens that the engine showed and what was typed on them, by the
rules of docs/returns.md and docs/questionnaire.md.
"""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest

import pandas as pd

import spatialsample as ss
from tests.engine.interviews import GROUP
from tests.engine.phone import Screen, Submission
from tests.engine.xlsform import Node

NUMBERS = ("integer", "decimal")
CHOICES = ("select_one", "select_multiple")
POSITION = ("gps_lon", "gps_lat", "gps_accuracy")
#: How an estimate says that it does not know whether a blank is a skip.
UNKNOWN_SKIP = re.compile("cannot be told|cannot tell|not known|unknown")


@dataclass(frozen=True)
class Difference:
    #: Differences are counted by it.
    kind: str
    details: str
    #: The names by which a note might speak of it. None if no note can excuse it.
    names: Collection[str] = ()


@dataclass(frozen=True)
class Visit:
    unit: str
    status: str
    #: Of the team's own form. None unless the unit was observed.
    submission: Submission | None

    def screens(self, node: Node) -> list[Screen]:
        """The screens of a question, or of all the questions in a repeat."""
        path = node.path() + "/"
        return [
            screen
            for screen in self.submission.screens
            if (re.sub(r"\[\d+\]", "", screen.path) + "/").startswith(path)
        ]


# The team's form and our export of it give the same answers.


def export_differences(form: Node, own: Submission, exported: Submission) -> Iterator[Difference]:
    team_screens = [
        replace(screen, path=screen.path.removeprefix(GROUP))
        for screen in exported.screens
        if screen.path.startswith(GROUP)
    ]
    for expected, shown in zip_longest(own.screens, team_screens):
        if expected != shown:
            yield Difference("the export shows another screen", f"{shown}, not {expected}")
            return

    for node in form.members():
        if node.type == "calculate":
            expected = node.text(own.xml)
            calculated = node.text(exported.xml.find(GROUP.strip("/")))
            if calculated != expected:
                details = f"{node.name} is {calculated!r}, not {expected!r}"
                yield Difference("the export calculates another value", details)


# Every download records the values that were typed.


@dataclass(frozen=True)
class Expected:
    """What one variable should be at one unit."""

    node: Node
    variable: str
    #: In words, such as "sum in a repeat".
    what: str
    #: Any of these is right. An empty one is a blank.
    answers: Collection[str]


def value_differences(form: Node, visits: list[Visit], sample: ss.Sample) -> Iterator[Difference]:
    history = sample.history
    recorded = dict(
        zip(zip(history["id"], history["variable"], strict=True), history["value"], strict=True)
    )
    variables = variable_names(form, {*sample.variables, *history["variable"]})

    for visit in visits:
        status = recorded.get((visit.unit, "status"))
        if status != visit.status:
            details = f"{visit.unit} is {status}, not {visit.status}"
            # A note may own up to having no status for a unit. None excuses a wrong one.
            yield Difference("wrong status", details, [visit.unit] if status is None else ())
        if visit.submission is None:
            continue
        for expected in _expected_values(form, visit, variables):
            value = recorded.get((visit.unit, expected.variable))
            if not any(_is_same(expected, value, answer) for answer in expected.answers):
                yield _value_difference(expected, visit.unit, value)


def stray_variables(form: Node, before: ss.Sample, after: ss.Sample) -> Iterator[Difference]:
    """A column that was not recognised, and so became a variable under its heading."""
    known = {*before.variables, *POSITION}
    for node, name in variable_names(form, after.variables).items():
        known |= _variables_of(node, name)
    for variable in after.variables:
        if variable not in known:
            yield Difference("a stray variable", f"the form has no {variable!r}", [variable])


def variable_names(form: Node, variables: Collection[str]) -> dict[Node, str]:
    """What each question is recorded as. A name that is taken gains its group's, or "field_"."""
    question_names = {node.name for node in form.descendants()}
    names = {}
    for node in form.descendants():
        candidates = [f"{node.parent.name}_{node.name}", node.path("_"), f"field_{node.name}"]
        renamed = [
            name
            for name in candidates
            if name not in question_names and _variables_of(node, name).intersection(variables)
        ]
        names[node] = renamed[0] if renamed else node.name
    return names


def _variables_of(node: Node, name: str) -> set[str]:
    """What a question or repeat may give, if it is recorded under this name."""
    if node.type == "repeat":
        return {f"{name}_count"}
    if node.table().type == "repeat" and node.choices:
        return {f"{name}_{choice.name}" for choice in node.choices}
    if node.table().type == "repeat" and node.type == "text":
        return set()
    return {name}


def _expected_values(form: Node, visit: Visit, variables: dict[Node, str]) -> Iterator[Expected]:
    taken = set(variables.values())
    for node in form.descendants():
        variable = variables[node]
        if node.type == "repeat":
            yield _expected_row_count(node, visit, taken)
        elif node.table() is not form:
            yield from _expected_in_repeat(node, variable, visit, taken)
        elif node.type == "calculate":
            yield Expected(node, variable, "calculation", [node.text(visit.submission.xml)])
        elif node.type in (*NUMBERS, *CHOICES, "text", "date"):
            typed = "".join(screen.answer for screen in visit.screens(node))
            yield Expected(node, variable, node.type, [typed])


def _row_of(screen: Screen, repeat: Node) -> str:
    """The path of the repeat's row that a screen is in."""
    return "/".join(screen.path.split("/")[: len(repeat.lineage())])


def _filled_rows(repeat: Node, visit: Visit) -> set[str]:
    return {_row_of(screen, repeat) for screen in visit.screens(repeat) if screen.answer}


def _expected_row_count(repeat: Node, visit: Visit, taken: Collection[str]) -> Expected:
    answers = [str(len(_filled_rows(repeat, visit)))]
    if not visit.screens(repeat):
        # The whole repeat was skipped, so a blank is right too.
        answers.append("")
    name = f"{repeat.name}_count"
    if name in taken:
        name = f"{repeat.name}_row_count"
    return Expected(repeat, name, "count of rows", answers)


def _expected_in_repeat(
    question: Node, variable: str, visit: Visit, taken: Collection[str]
) -> Iterator[Expected]:
    """The count of a choice ends in "_count" if its usual name is `taken` by a question."""
    repeat = question.table()
    rows = _filled_rows(repeat, visit)
    typed = [screen.answer for screen in visit.screens(question) if _row_of(screen, repeat) in rows]
    # If no row was asked, the unit may have a blank for a skip.
    blank_if_skipped = [] if typed else [""]

    if question.type in NUMBERS:
        total = "" if "" in typed else str(sum(map(float, typed)))
        yield Expected(question, variable, "sum in a repeat", [total, *blank_if_skipped])
    elif question.type in CHOICES:
        for choice in question.choices:
            times = sum(choice.name in answer.split() for answer in typed)
            answers = [""] if "" in typed else [str(times), *blank_if_skipped]
            name = f"{variable}_{choice.name}"
            if name in taken:
                name += "_count"
            yield Expected(question, name, "count of a choice in a repeat", answers)


def _is_same(expected: Expected, value: object, answer: str) -> bool:
    if value is None or pd.isna(value):
        return answer == ""
    if answer == "":
        return False
    try:
        match expected.what:
            case "select_multiple":
                return sorted(str(value).split()) == sorted(answer.split())
            case "select_one" | "text":
                return str(value) == answer
            case "date":
                return pd.Timestamp(str(value)) == pd.Timestamp(answer)
            case _:
                return math.isclose(float(value), float(answer), abs_tol=1e-9)
    except ValueError:
        return False


def _value_difference(expected: Expected, unit: str, value: object) -> Difference:
    answer = expected.answers[0]
    details = f"{expected.variable} at {unit} is {value!r}, not {answer or None!r}"
    names = (expected.variable, expected.node.name)
    if value is None or pd.isna(value):
        return Difference(f"{expected.what}: lost", details, names)
    if answer == "":
        return Difference(f"{expected.what}: a value for a blank", details, names)
    return Difference(f"{expected.what}: wrong", details)


# What we call skipped is what the engine did not show.


def skip_differences(form: Node, visits: list[Visit], sample: ss.Sample) -> Iterator[Difference]:
    """With skips counted as 0, an estimate rests on the units that answered or were not asked.

    It may rest on fewer if it says that it cannot tell which blanks are skips.
    """
    variables = variable_names(form, sample.variables)
    observed = [visit for visit in visits if visit.submission]
    for question in form.members():
        if question.type not in (*NUMBERS, *CHOICES):
            continue
        shown = [screen for visit in observed for screen in visit.screens(question)]
        answered = sum(screen.answer != "" for screen in shown)
        if answered in (0, len(observed)):
            continue

        estimate = _estimate(sample, variables[question], question.type)
        if estimate is None:
            continue
        hidden = len(observed) - len(shown)
        skipped = estimate.n - answered
        details = (
            f"{question.name} is skipped at {skipped} units, but the engine hid it at {hidden}"
        )
        if skipped > hidden:
            yield Difference("a blank is taken for a skip", details)
        elif skipped < hidden and not UNKNOWN_SKIP.search(" ".join(estimate.notes)):
            yield Difference("a skip is taken for non-response", details)


def _estimate(sample: ss.Sample, variable: str, kind: str) -> ss.Estimate | None:
    """None if it is refused, as when too few answered. No figure is then wrong."""
    options = {"nonresponse": "reweight", "skipped": "zero"}
    try:
        if kind in NUMBERS:
            return sample.estimate(variable, **options)
        return next(iter(sample.proportions(variable, **options).values()))
    except ss.EstimateError:
        return None
