"""Whether a survey in memory may take the place of the one in its folder.

Mostly it was loaded from there, and has the stored steps and some more. But someone else may have
saved in between; or a script may be run again, which repeats the steps under other ids.
"""

from dataclasses import replace
from pathlib import Path

from spatialsample.errors import FolderError
from spatialsample.survey.steps import steps_in_force, undone_ids
from spatialsample.survey.survey import Survey


def refuse_to_lose(stored: Survey, survey: Survey, folder: Path) -> None:
    """Raise an error if the `stored` survey has something that `survey` lacks."""
    if _continues(stored, survey):
        return
    in_force = {step.id for step in steps_in_force(survey.steps)}
    if in_force & undone_ids(stored.steps):
        problem = "has taken back a step that this sample still has"
    elif survey.additions[: len(stored.additions)] != stored.additions:
        problem = "has added units that this sample lacks"
    elif not _has_returns_of(stored, survey):
        problem = "has returns that this sample lacks"
    elif not _has_form_and_codes_of(stored, survey):
        problem = "has a form, conditions or codes for a blank that this sample lacks"
    elif not set(survey.joined.table) >= set(stored.joined.table):
        problem = "has columns joined to its frame that this sample lacks"
    else:
        return
    raise FolderError(
        f"{folder} {problem}, and it was left as it is. "
        "Load it again and record into that, or choose a new folder."
    )


def has_same_record(stored: Survey, survey: Survey) -> bool:
    """For a survey that loses nothing: whether it adds nothing either."""
    if _continues(stored, survey):
        return len(survey.steps) == len(stored.steps)
    return (
        len(survey.ledger.entries) == len(stored.ledger.entries)
        and survey.ledger.submissions == stored.ledger.submissions
        and survey.state.has_settings_of(stored.state)
    )


def with_undone_steps_of(stored: Survey, survey: Survey) -> Survey:
    """Add the steps that someone else took and undid meanwhile, so that the history keeps them."""
    step_ids = {step.id for step in survey.steps}
    unseen_ids = undone_ids(stored.steps) - step_ids
    unseen = [step for step in stored.steps if unseen_ids & {step.id, step.undoes}]
    # The draw stays first, and the last step has the present state.
    *earlier, last = survey.steps
    if not unseen or not earlier:
        return survey
    return replace(survey, steps=(*earlier, *unseen, last))


def _continues(stored: Survey, survey: Survey) -> bool:
    stored_ids = [step.id for step in stored.steps]
    return [step.id for step in survey.steps[: len(stored_ids)]] == stored_ids


def _has_returns_of(stored: Survey, survey: Survey) -> bool:
    has_entries = survey.ledger.entries.starts_with(stored.ledger.entries)
    return has_entries and survey.ledger.submissions.keys() >= stored.ledger.submissions.keys()


def _has_form_and_codes_of(stored: Survey, survey: Survey) -> bool:
    if not set(survey.questionnaire.missing) >= set(stored.questionnaire.missing):
        return False
    if not survey.questionnaire.conditions.keys() >= stored.questionnaire.conditions.keys():
        return False
    # A form that came with the draw may be replaced by drawing again with another, or with none.
    form_at_draw = stored.steps[0].outcome.state.questionnaire.sheets
    form = stored.questionnaire.sheets
    forms_seen = (step.outcome.state.questionnaire.sheets for step in survey.steps)
    return form == form_at_draw or form in forms_seen
