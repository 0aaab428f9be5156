"""Saying what a step did: a draw, the recording of returns, added units, or an undo."""

from spatialsample.messages.phrases import count, some, unique
from spatialsample.survey.ledger import LIVE, POSITION, REJECTED, Submission
from spatialsample.survey.selection import Unit
from spatialsample.survey.steps import Step, steps_in_force
from spatialsample.survey.survey import Survey
from spatialsample.survey.undo import describe_undo


def describe_draw(survey: Survey) -> str:
    if survey.round > 1:
        return f"Round {survey.round} has {count(sum(survey.waiting), 'unit')} to visit."
    additions = [
        f"Added {added.in_full(survey.population.class_names)}." for added in survey.additions
    ]
    return "\n".join([_describe_first_units(survey), *additions])


def _describe_first_units(survey: Survey) -> str:
    units = survey.steps[0].outcome.state.selection.units if survey.additions else survey.units
    if survey.method.design.traits.is_adopted:
        noun = "unit" if survey.method.design.traits.selects_units else "point"
        recorded = f", with {some(survey.ledger.variables, 8)}" if survey.ledger.variables else ""
        return f"Adopted {count(len(units), noun)}{recorded}."
    how = "elsewhere" if survey.seed is None else f"with seed {survey.seed}"
    if not survey.method.design.traits.selects_units:
        return f"Drew {count(len(units), 'point')} in {survey.population.source} {how}."
    rows = {unit.row for unit in units}
    return f"Drew {len(rows):,} of {count(len(survey.population), 'unit')} {how}."


def describe_changes(before: Survey, after: Survey) -> str:
    """What a later state of one survey has that an earlier lacks."""
    new_steps = after.steps[len(before.steps) :]
    undos = [describe_undo(after, step) for step in new_steps if step.kind == "undo"]
    in_force = steps_in_force(new_steps)
    if undos and not in_force:
        return "\n".join(undos)
    if in_force and all(step.kind == "enrich" for step in in_force):
        return "\n".join([*undos, *(f"{step.description}." for step in in_force)])
    additions = [
        f"Added {added.in_full(after.population.class_names)}."
        for added in after.additions
        if added not in before.additions
    ]
    if in_force and all(step.kind == "add" for step in in_force):
        return "\n".join([*undos, *additions])
    return "\n".join([*undos, *additions, *_describe_returns(before, after, in_force)])


def _describe_returns(before: Survey, after: Survey, steps: list[Step]) -> list[str]:
    changed_ids = unique(origin.unit for step in steps for origin in step.outcome.entries.origins)
    units = before.known_units | after.known_units

    lines = []
    if changed_ids:
        lines.append(f"Recorded returns for {count(len(changed_ids), 'unit')}.")
    elif after.rehearsed:
        lines.append(f"Rehearsed {count(len(after.units), 'visit')} with the frame's own values.")
    elif after.questionnaire == before.questionnaire and after.additions == before.additions:
        lines.append("All of this was on record already.")
    lines += _new_settings(before, after)

    for key, submission in after.ledger.submissions.items():
        if event := _event(before, after, before.ledger.submissions.get(key), submission):
            lines.append(f"  {_name(units, submission.unit)}: submission {key} {event}")
    for unit_id in changed_ids:
        if unit_id in units:
            lines += _corrections(before, after, units[unit_id])

    joined = {unit.id for unit in after.units} - {unit.id for unit in before.units}
    if joined and after.additions == before.additions:
        lines.append(f"{count(len(joined), 'unit')} joined the sample.")
    return lines


def _new_settings(before: Survey, after: Survey) -> list[str]:
    lines = []
    if after.questionnaire.sheets != before.questionnaire.sheets:
        lines.append(f"The survey has the form, with {count(len(after.measure), 'measure')}.")
    if after.questionnaire.missing != before.questionnaire.missing:
        lines.append(f"These codes stand for a blank: {', '.join(after.questionnaire.missing)}.")
    for variable, question in after.questionnaire.items.items():
        if question.is_reference and question != before.questionnaire.items.get(variable):
            lines.append(f"The classes of {variable} are {', '.join(question.titles.values())}.")
    for status, condition in after.questionnaire.conditions.items():
        if condition != before.questionnaire.conditions.get(status):
            lines.append(f"A visit counts as {status} if {condition}.")
    return lines


def _name(units: dict[str, Unit], unit_id: str) -> str:
    return f"{units[unit_id].tag} (id {unit_id})" if unit_id in units else unit_id


def _event(before: Survey, after: Survey, old: Submission | None, new: Submission) -> str | None:
    """What happened to a submission, if that was anything but its arrival."""
    was_rejected = old is not None and old.state == REJECTED
    if new.state == REJECTED and not was_rejected:
        if _has_typed_values(after, new.unit):
            return "was rejected, but what was entered by hand stays"
        return "was rejected"
    if old is None or new.state != LIVE:
        return None
    if old.unit != new.unit:
        units = before.known_units | after.known_units
        return f"was edited, and moved here from {_name(units, old.unit)}"
    if old.state != LIVE:
        return "counts again"
    # New codes for a blank, or new conditions, change the values too, but nobody edited them.
    has_same_codes = before.questionnaire.missing == after.questionnaire.missing
    has_same_conditions = before.questionnaire.conditions == after.questionnaire.conditions
    if old.values != new.values and has_same_codes and has_same_conditions:
        return "was edited"
    return None


def _has_typed_values(survey: Survey, unit_id: str) -> bool:
    unit = survey.known_units.get(unit_id)
    if unit is None:
        return False
    submission_behind = survey.ledger.source_keys(unit_id)
    return any(submission_behind[variable] is None for variable in survey.ledger.of(unit))


def _corrections(before: Survey, after: Survey, unit: Unit) -> list[str]:
    """A line for each value of a unit that was replaced or taken back."""
    old = before.ledger.of(unit)
    new = after.ledger.of(unit)
    if old and not new:
        return [f"  {unit.tag} (id {unit.id}): its returns are withdrawn, and it is pending again"]
    lines = []
    for name, value in old.items():
        if new.get(name) != value and name not in POSITION:
            lines.append(f"  {unit.tag}: {name} was {value}, and is now {new.get(name, 'blank')}")
    return lines
