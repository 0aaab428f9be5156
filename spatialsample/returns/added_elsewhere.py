"""Merging two copies of a survey, when units were added in one of them or in both."""

from dataclasses import replace

from spatialsample.errors import ReturnsError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.survey.steps import steps_in_force, undone_ids
from spatialsample.survey.survey import Survey


def with_units_of(survey: Survey, other: Survey, source: str) -> Survey:
    """The survey with the units that the `other` copy added, if they can join it.

    They cannot if this copy took them back, or added others: each lot was drawn from what its own
    copy had left. Those are left out, unless they have returns, which would be lost.
    """
    shared = 0
    for here, there in zip(survey.additions, other.additions, strict=False):
        if here != there:
            break
        shared += 1
    added_there = other.additions[shared:]
    if not added_there:
        return survey

    added_here = survey.additions[shared:]
    if not added_here and not _was_added_in_an_undone_step(other, shared, survey):
        larger = replace(survey, selection=other.selection, additions=other.additions)
        return larger.with_ledger(survey.ledger)

    fault = f"{source} added {some(added_there)}"
    if added_here:
        fault += f", but this copy added {some(added_here)}"
        remedy = "Undo the addition in one of the two, and merge again."
    else:
        fault += ", which this copy has taken back"
        remedy = "Add them here again with the same counts and seed, and merge again."
    if tags := _visited_only_there(survey, other):
        raise ReturnsError(
            f"Nothing was recorded: {fault}. There are returns for {some(tags)}, which this "
            f"sample lacks. {remedy}"
        )
    note(f"{fault}. The other copy's are left out: see that no team visits them.")
    return survey


def _was_added_in_an_undone_step(other: Survey, shared: int, survey: Survey) -> bool:
    """Whether the step that gave the other copy more than `shared` additions was undone here."""
    steps = steps_in_force(other.steps)
    step = next(step for step in steps if len(step.outcome.state.additions) > shared)
    return step.id in undone_ids(survey.steps)


def _visited_only_there(survey: Survey, other: Survey) -> list[str]:
    """The tags of the other copy's units that have returns, and that this copy lacks."""
    # Two points or plots with one id are the same only if they are in one place.
    known = {(unit.id, unit.shape) for unit in survey.known_units.values()}
    return [
        unit.tag
        for unit in other.known_units.values()
        if unit.wave > 1 and (unit.id, unit.shape) not in known and other.ledger.of(unit)
    ]
