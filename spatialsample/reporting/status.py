"""Saying how far the field work has come."""

from itertools import compress

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.frame.distance import metres
from spatialsample.messages.phrases import count, some
from spatialsample.messages.tables import labelled_lines
from spatialsample.reporting.draw_command import add_commands, draw_command
from spatialsample.survey.ledger import STATUSES
from spatialsample.survey.positions import astray, off_by, positions
from spatialsample.survey.steps import steps_in_force
from spatialsample.survey.survey import Survey


def describe_status(survey: Survey, tolerance: str, explain: bool) -> str:
    """`tolerance` is how far from its unit a visit may be, such as 100m."""
    # A wrong distance is refused even while no visit has a position.
    metres(tolerance)
    lines = _origin(survey)
    if explain and survey.seed is not None:
        lines["Command"] = "\n".join([draw_command(survey), *add_commands(survey)])
    lines["Selected"] = f"{len(survey.units):,}"
    for status in STATUSES:
        lines[status.capitalize()] = _units_with(survey, status)
    for status, condition in survey.questionnaire.conditions.items():
        lines[f"{status.capitalize()} if"] = condition
    if reserves := sum(not unit.due for unit in survey.units):
        lines["In reserve"] = f"{reserves:,}"
    if survey.released:
        lines["No longer needed"] = f"{len(survey.released):,} (any returns are kept on file)"
    if values := _values(survey):
        lines["Values"] = values
    distances = off_by(survey)
    if np.isfinite(distances).any():
        lines["Positions"] = _positions(survey, distances, tolerance)
    if steps := _steps(survey):
        lines["Steps"] = steps

    text = labelled_lines(lines)
    if progress := survey.method.progress(survey.selection, survey.returns):
        text += "\n\n" + "\n".join(progress)
    return text


def _frame(survey: Survey) -> str:
    if not survey.method.lists_population:
        return "none"
    return f"{survey.population.source}, {survey.population.size_in_words}"


def _origin(survey: Survey) -> dict[str, object]:
    """The lines that say where the units come from."""
    lines: dict[str, object] = {
        "Design": survey.method.design,
        "Frame": _frame(survey),
        "Seed": f"none ({survey.origin})" if survey.seed is None else survey.seed,
    }
    if survey.additions:
        lines["Added"] = "\n".join(
            added.in_full(survey.population.class_names) for added in survey.additions
        )
    if survey.round > 1:
        lines["Round"] = survey.round
    return lines


def _steps(survey: Survey) -> str:
    """The steps since the draw that are still in force. `undo` takes back the last."""
    _, *steps = steps_in_force(survey.steps)
    lines = []
    for number, step in enumerate(steps, 1):
        remark = "" if step.can_be_undone else " (by an earlier release: cannot be undone)"
        lines.append(f"{number}. {step.description}{remark}")
    return "\n".join(lines)


def _units_with(survey: Survey, status: str) -> str:
    """Their number; and their tags, unless all is well with them."""
    pairs = zip(survey.units, survey.statuses, strict=True)
    tags = [unit.tag for unit, its_status in pairs if unit.due and its_status == status]
    if not tags or status == "observed":
        return f"{len(tags):,}"
    return f"{len(tags):,} ({some(tags, 8)})"


def _values(survey: Survey) -> str:
    """For each variable, how many units have a value."""
    if survey.rehearsed:
        return "a rehearsal, from the frame's own columns"
    observed = list(compress(survey.units, survey.observed))
    read_variable = survey.ledger.reader(str(unit.id) for unit in observed)
    observed_tags = [unit.tag for unit in observed]
    lines = []
    for name in survey.measure or survey.answerable:
        cells = read_variable(name)
        blanks = cells.count(None)
        line = f"{name}: {count(len(observed) - blanks, 'unit')}"
        if blanks and name in survey.measure:
            tags = [tag for tag, cell in zip(observed_tags, cells, strict=True) if cell is None]
            line += f", blank for {some(tags)}"
        lines.append(line)
    return "\n".join(lines)


def _positions(survey: Survey, distances: FloatArray, tolerance: str) -> str:
    """How many visits have a GPS fix, and a line for each that is too far, the furthest first."""
    too_far = np.flatnonzero(astray(survey, distances, metres(tolerance)))
    visits = count(np.isfinite(distances).sum(), "visit")
    lines = [f"{visits}; {len(too_far) or 'none'} further than {tolerance} from its unit"]
    _, _, accuracies = positions(survey).T
    for position in too_far[np.argsort(-distances[too_far])]:
        unit = survey.units[position]
        line = f"{unit.tag} (id {unit.id}): {distances[position]:,.0f} m"
        if accuracies[position] > 0:
            line += f", GPS within {accuracies[position]:,.0f} m"
        lines.append(line)
    return "\n".join(lines)
