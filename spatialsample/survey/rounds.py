"""A later round of a survey: the same units, with nothing recorded."""

from collections.abc import Iterable
from dataclasses import replace
from hashlib import sha256

from spatialsample.survey.ledger import Ledger
from spatialsample.survey.survey import Survey


def next_round(survey: Survey, measure: str | Iterable[str] | None) -> Survey:
    """A `measure`, even an empty one, drops the earlier round's questions and settings."""
    survey = survey.unrehearsed()
    method = survey.method
    selection = method.follow(method.for_next_round(survey.selection, survey.ledger), Ledger())
    later = replace(
        survey,
        selection=selection,
        ledger=Ledger(),
        released=(),
        within_cv=None,
        conflicted_copies=(),
        round=survey.round + 1,
        first_draw=survey.first_draw or survey.draw,
        # With a new digest, the earlier round's forms and folders cannot pass for this one's.
        draw=sha256(f"{survey.draw}, again".encode()).hexdigest(),
    )
    if measure is not None:
        return later.measuring(measure).as_drawn()
    return replace(later, measure=survey.measure or _asked_without_measure(survey)).as_drawn()


def _asked_without_measure(survey: Survey) -> tuple[str, ...]:
    """What teams sent of their own accord, which the next round's sheet should ask for."""
    items = survey.questionnaire.items
    return tuple(name for name in survey.answerable if name not in items or not items[name].repeat)
