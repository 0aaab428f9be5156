"""Taking in the returns of another copy of the same survey."""

from dataclasses import replace as changed

from spatialsample.errors import ReturnsError
from spatialsample.returns.conflicts import same
from spatialsample.returns.recording import with_missing, with_returned
from spatialsample.returns.reviews import Envelope
from spatialsample.returns.rows import Returned, Row
from spatialsample.returns.submissions import is_older
from spatialsample.survey.ledger import WITHDRAWN, Ledger, Submission
from spatialsample.survey.selection import Unit
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell


def merged(survey: Survey, other: Survey, source: str, *, replace: bool) -> Survey:
    """What one copy corrected after they parted holds. Where both did, that is a conflict."""
    marks = [
        (each.draw, each.population.fingerprint, each.method.design.traits.command)
        for each in (survey, other)
    ]
    if marks[0] != marks[1]:
        raise ReturnsError(
            f"Nothing was recorded: {source} is of another draw. Only copies of one survey folder "
            "can be merged."
        )
    ours, theirs = survey.questionnaire, other.questionnaire
    questionnaire = changed(
        ours, items={**theirs.items, **ours.items}, sheets=ours.sheets or theirs.sheets
    )
    measure = tuple(dict.fromkeys([*survey.measure, *other.measure]))
    survey = with_missing(
        changed(survey, questionnaire=questionnaire, measure=measure), theirs.missing
    )
    other = other.unrehearsed()
    covered = {"status", *other.ledger.variables}
    unseen = [own for own in other.ledger.submissions.values() if _is_news(own, survey.ledger)]
    stale = [own for own in unseen if not replace and _is_stale(own, survey.ledger)]
    sent = [_as_row(own) for own in unseen if own not in stale]
    if sent:
        survey = with_returned(survey, Returned(source, sent, covered), replace=replace)
    pasts = [_past(each.ledger) for each in (survey, other)]
    corrections, additions = [], []
    for code, unit in other.known_units.items():
        corrected, added = _differences(unit, survey.ledger, other.ledger, *pasts)
        if any(own.unit == code for own in stale):
            sources = other.ledger.sources.get(code, {})
            corrected, added = (
                {name: value for name, value in own.items() if not sources.get(name)}
                for own in (corrected, added)
            )
        corrections += [Row(0, {"id": code}, corrected)] * bool(corrected)
        additions += [Row(0, {"id": code}, added, coded=added.get("status") == "observed")] * bool(
            added
        )
    for rows, overrule in ((corrections, True), (additions, replace)):
        survey = with_returned(survey, Returned(source, rows), replace=overrule) if rows else survey
    return survey


def _is_news(submission: Submission, ledger: Ledger) -> bool:
    known = (ledger.submissions[key] for key in submission.keys if key in ledger.submissions)
    return not any(submission.versions[-1] in each.versions for each in known)


def _is_stale(submission: Submission, ledger: Ledger) -> bool:
    """Whether it is from a download before ours."""
    return any(
        is_older(submission, own, submission.versions[-1])
        for own in ledger.submissions.values()
        if not set(own.keys).isdisjoint(submission.keys)
    )


def _as_row(own: Submission) -> Row:
    envelope = Envelope(tuple(own.keys), own.review, own.edits)
    return Row(0, {"id": own.unit}, dict(own.values), envelope=envelope)


def _past(ledger: Ledger) -> set[tuple[str, str, Cell]]:
    return {(entry.unit, entry.variable, entry.value) for entry in ledger.entries}


def _differences(
    unit: Unit,
    ours: Ledger,
    theirs: Ledger,
    our_past: set[tuple[str, str, Cell]],
    their_past: set[tuple[str, str, Cell]],
) -> tuple[dict[str, Cell], dict[str, Cell]]:
    """What the other copy has put in place of our values, and what else it has that we lack."""
    code, held, other = str(unit.id), ours.of(unit), theirs.of(unit)
    superseded = {name for name, value in held.items() if (code, name, value) in their_past}
    withdrawal = (code, "status", WITHDRAWN)
    was_withdrawn = withdrawal in their_past and withdrawal not in our_past
    if held and was_withdrawn and superseded == held.keys() and not other:
        return {"status": WITHDRAWN}, {}
    news = {
        name: value
        for name, value in other.items()
        if not same(held.get(name), value)
        # A status comes round again with a new visit; any other value that we had is old.
        and ((code, name, value) not in our_past or (name == "status" and name not in held))
    }
    if news.keys() == {"status"} and (code, "status", news["status"]) in our_past:
        return {}, {}
    return (
        {name: value for name, value in news.items() if name in superseded},
        {name: value for name, value in news.items() if name not in superseded},
    )
