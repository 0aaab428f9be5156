"""Closing a step, and taking the last one back."""

from dataclasses import replace

from spatialsample.errors import ReturnsError
from spatialsample.messages.phrases import count
from spatialsample.survey.entries import Entries
from spatialsample.survey.ledger import Ledger
from spatialsample.survey.steps import NewOutcome, Step, StepKind, ledger_of, steps_in_force
from spatialsample.survey.survey import Survey


def as_one_step(
    before: Survey, after: Survey, kind: StepKind, description: str, merged: tuple[str, ...] = ()
) -> Survey:
    """Enter all that was done between two states of a survey as a step. No change makes none."""
    added = Ledger(after.ledger.additions[len(before.ledger.additions) :])
    has_added = bool(added.entries or added.submissions or merged)
    if not has_added and after.state.has_settings_of(before.state):
        return before
    description = with_number_of_units(description, added.entries)
    outcome = NewOutcome(after.state, added.entries, added.submissions)
    step = Step(kind, description, outcome, merged=merged)
    return replace(after, steps=(*before.steps, step))


def with_number_of_units(description: str, entries: Entries) -> str:
    unit_ids = {origin.unit for origin in entries.origins}
    return f"{description}, for {count(len(unit_ids), 'unit')}" if unit_ids else description


def without_last_step(survey: Survey) -> Survey:
    """The survey as it was before the last step that is still in force."""
    *earlier, last = steps_in_force(survey.steps)
    if not last.can_be_undone:
        raise ReturnsError(_why_not(last))
    state = earlier[-1].outcome.state
    undo = Step("undo", last.description, NewOutcome(state), undoes=last.id)
    steps = (*survey.steps, undo)
    return replace(survey, **vars(state), steps=steps, ledger=ledger_of(steps))


def describe_undo(survey: Survey, undo: Step) -> str:
    """Say which step an undo took back."""
    [step] = [step for step in survey.steps if step.id == undo.undoes]
    text = f"Took back the last step: {step.description}."
    if step.is_migrated and step.kind == "record":
        text += (
            " An earlier release recorded it, and did not keep when a form or codes for a blank "
            "were given. So any of those stay."
        )
    return text


def _why_not(last: Step) -> str:
    if last.kind != "draw":
        return (
            f"This step cannot be undone: {last.description}. An earlier release recorded it, and "
            "did not keep what it replaced. Correct the values by recording the right ones, or "
            "draw again with the same seed and record the returns there."
        )
    if last.is_migrated:
        return (
            "There is no step left to undo. An earlier release made this survey, and did not keep "
            "when a form or codes for a blank were given. To be rid of those, draw again with the "
            "same seed."
        )
    return "There is no step to undo: the survey is as it was drawn."
