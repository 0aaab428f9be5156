"""Reading the survey formats of earlier releases.

Formats 1 and 2 have everything in ``survey.json``, and no steps. But each entry has its source
and its time, so the entries that share those are taken as one step.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from operator import itemgetter
from typing import Any

from spatialsample.returns.missing_codes import MISSING_CODE_SOURCE
from spatialsample.store.folder import Manifest
from spatialsample.store.manifest import seal
from spatialsample.store.state_file import state_from_json
from spatialsample.survey.entries import NO_ENTRIES, Entries, Origin, Update
from spatialsample.survey.ledger import LIVE, UNKNOWN_KEY, WITHDRAWN, Ledger, Submission
from spatialsample.survey.method import Method
from spatialsample.survey.steps import REHEARSAL_STEP, NewOutcome, State, Step, StepKind, ledger_of
from spatialsample.survey.survey import Survey, digest
from spatialsample.survey.undo import with_number_of_units

#: What format 2 added.
_ABSENT_FROM_FORMAT_1: Manifest = {
    "submissions": [],
    "questions": [],
    "form": {},
    "missing": [],
    "within_cv": None,
}
_SEALED_IN_FORMAT_2 = ("units", "released", "facts", "returns", "submissions")
_ID_LENGTH = 12


@dataclass(frozen=True, eq=False)
class _Recording:
    """What one step added to the ledger."""

    entries: Entries
    submissions: dict[str, Submission]


def migrated(manifest: Manifest, method: Method[Any]) -> Survey | None:
    """The survey in a manifest of format 1 or 2, or None if that was changed by hand."""
    is_format_1 = manifest["format_version"] == 1
    if is_format_1:
        manifest = manifest | _ABSENT_FROM_FORMAT_1
    elif manifest["seal"] != seal(*(manifest[name] for name in _SEALED_IN_FORMAT_2)):
        return None

    # The draw comes first, with no entries.
    recordings = [_Recording(entries, {}) for entries in (NO_ENTRIES, *_entries_by_step(manifest))]
    submissions = {one["keys"][0]: Submission(**one) for one in manifest["submissions"]}
    last_fixed = _share_out_submissions(submissions, recordings)
    stored = Survey(
        method=method,
        seed=manifest["seed"],
        draw=manifest["draw"],
        tiles=manifest["tiles"],
        ledger=Ledger(recordings),
        **vars(state_from_json(manifest)),
    )
    survey = _checked_format_1(stored) if is_format_1 else stored
    if survey is None:
        return None
    steps = _steps(survey, recordings, last_fixed)
    return replace(survey, steps=steps, ledger=ledger_of(steps))


def _entries_by_step(manifest: Manifest) -> list[Entries]:
    steps = []
    for _, entries_of_step in groupby(manifest["returns"], itemgetter("source", "time")):
        updates: list[Update] = []
        values: dict[str, Any] = {}
        for entry in entries_of_step:
            # Format 1 kept no keys, so any of its entries may have come from a submission.
            key = entry.get("submission", UNKNOWN_KEY)
            origin = Origin(entry["unit"], entry["source"], entry["time"], key)
            if not updates or updates[-1].origin != origin or entry["variable"] in values:
                values = {}
                updates.append(Update(origin, values))
            values[entry["variable"]] = entry["value"]
        steps.append(Entries.of_updates(updates))
    return steps


def _share_out_submissions(
    submissions: Mapping[str, Submission], recordings: list[_Recording]
) -> int:
    """Put each submission with the step that brought it, and give the last that cannot be undone.

    Only a submission's last version was kept. So a step can be undone if it brought each of its
    submissions for the first time, and nothing has changed them since. Codes for a blank cannot,
    since nobody knows which code came when.
    """
    last_fixed = 0
    steps_of_unit: dict[str, set[int]] = {}
    steps_of_key: dict[str | None, set[int]] = {}
    for number, recording in enumerate(recordings):
        for origin in recording.entries.origins:
            steps_of_unit.setdefault(origin.unit, set()).add(number)
            steps_of_key.setdefault(origin.submission, set()).add(number)
            if origin.source == MISSING_CODE_SOURCE:
                last_fixed = number

    for key, submission in submissions.items():
        steps = steps_of_key.get(key, set())
        is_unchanged = len(submission.versions) == 1 and submission.state != WITHDRAWN
        if is_unchanged and len(steps) == 1:
            recordings[max(steps)].submissions[key] = submission
            continue
        # One that was rejected before it came, or withdrawn by hand, has no entries of its own.
        has_counted = bool(steps) or submission.state in (LIVE, WITHDRAWN)
        touched = steps | steps_of_unit.get(submission.unit, set()) if has_counted else set()
        last_step = max(touched, default=0)
        recordings[last_step].submissions[key] = submission
        last_fixed = max(last_fixed, last_step)
    return last_fixed


def _checked_format_1(survey: Survey) -> Survey | None:
    """Work the survey's weights out afresh. Give None if its units are not those drawn.

    Format 1 has no seal, and stored the weights of reserves without Murthy's correction.
    """
    if digest(survey.method.follow(survey.selection, Ledger())) != survey.draw:
        return None
    followed = survey.rehearse(None) if survey.rehearsed else survey.with_ledger(survey.ledger)
    return followed if digest(followed.selection) == digest(survey.selection) else None


def _steps(survey: Survey, recordings: list[_Recording], last_fixed: int) -> tuple[Step, ...]:
    past = _Past(survey, recordings)
    steps = []
    for number, recording in enumerate(recordings):
        kind: StepKind = "draw"
        description = "Drew the sample"
        time = ""
        if recording.entries:
            first = recording.entries.origins[0]
            kind = "record"
            description = with_number_of_units(f"Recorded {first.source}", recording.entries)
            time = first.time
        step = Step(
            kind,
            description,
            _MigratedOutcome(recording.entries, recording.submissions, past, number),
            # Every copy of the folder gives a step the same id.
            id=seal(survey.draw, number, description, time)[:_ID_LENGTH],
            time=time,
            is_migrated=True,
            can_be_undone=number > last_fixed,
        )
        steps.append(step)
    if survey.rehearsed:
        step_id = seal(survey.draw, survey.within_cv)[:_ID_LENGTH]
        outcome = NewOutcome(survey.state)
        steps.append(Step("rehearse", REHEARSAL_STEP, outcome, step_id, time="", is_migrated=True))
    return tuple(steps)


@dataclass(frozen=True, eq=False)
class _Past:
    """The state after each step, which only an undo or a save in the present format needs."""

    survey: Survey
    recordings: list[_Recording]

    @cached_property
    def states(self) -> list[State]:
        """The design follows the returns step by step, as it did when they were recorded."""
        last = self.survey.unrehearsed()
        selection = last.method.follow(last.selection, Ledger())
        survey = replace(last, selection=selection, released=())
        states = []
        for end in range(1, len(self.recordings)):
            survey = survey.with_ledger(Ledger(self.recordings[:end]))
            # A question that no form has is known only from its answers.
            items = {
                variable: item
                for variable, item in last.questionnaire.items.items()
                if item.path or item.repeat or variable in survey.ledger.variables
            }
            questionnaire = replace(last.questionnaire, items=items)
            states.append(replace(survey.state, questionnaire=questionnaire))
        return [*states, last.state]


@dataclass(frozen=True, eq=False)
class _MigratedOutcome:
    entries: Entries
    submissions: Mapping[str, Submission]
    past: _Past
    number: int

    @property
    def state(self) -> State:
        return self.past.states[self.number]
