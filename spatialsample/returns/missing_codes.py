"""Declaring codes for a blank, such as 999. That changes what is on record too."""

import dataclasses
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain

from spatialsample.errors import ReturnsError
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some, unique
from spatialsample.returns.answers import is_missing_code
from spatialsample.survey.entries import Origin, Update, timestamp
from spatialsample.survey.ledger import POSITION, Submission
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import fold, key

#: The source of an entry that blanks a code. It is stored, and so is the same in every front end.
MISSING_CODE_SOURCE = "--missing"


def with_missing_codes(survey: Survey, codes: Iterable[object]) -> Survey:
    """The survey with these codes read as blanks, from now on and in what is on record."""
    new_codes = [fold(key(code)) for code in codes]
    all_codes = list(unique([*survey.questionnaire.missing, *new_codes]))
    questionnaire = dataclasses.replace(survey.questionnaire, missing=all_codes)
    survey = dataclasses.replace(survey, questionnaire=questionnaire)

    # A note, a position or a sum may equal a code by chance.
    exempt = {NOTES, "status", *POSITION, *_repeat_variables(survey)}
    blanks_by_unit: dict[str, dict[str, Cell]] = {}
    read_variable = survey.ledger.reader(survey.known_units)
    for variable in survey.ledger.variables:
        if variable in exempt:
            continue
        cells = read_variable(variable)
        coded = _codes_among(cells, all_codes)
        for unit_id, cell in zip(survey.known_units, cells, strict=True):
            if cell in coded:
                blanks_by_unit.setdefault(unit_id, {})[variable] = None
    if not blanks_by_unit:
        return survey

    time = timestamp()
    updates = [
        Update(Origin(unit_id, MISSING_CODE_SOURCE, time), blanks)
        for unit_id, blanks in blanks_by_unit.items()
    ]
    # The stored submissions lose the codes too, or the next download would look like an edit.
    submissions = _without_codes(survey.ledger.submissions, all_codes, exempt)
    return survey.with_ledger(survey.ledger.with_updates(updates, submissions))


def _codes_among(cells: Iterable[Cell], codes: Sequence[str]) -> set[Cell]:
    return {cell for cell in set(cells) - {None} if is_missing_code(cell, codes)}


def _without_codes(
    submissions: Mapping[str, Submission], codes: Sequence[str], exempt: Collection[str]
) -> dict[str, Submission]:
    """Those of the submissions that had a code, now without it."""
    all_cells = chain.from_iterable(one.values.values() for one in submissions.values())
    coded = _codes_among(all_cells, codes)
    changed = {}
    for first_key, submission in submissions.items():
        values = {
            variable: value
            for variable, value in submission.values.items()
            if variable in exempt or value not in coded
        }
        if len(values) < len(submission.values):
            changed[first_key] = dataclasses.replace(submission, values=values)
    return changed


def refuse_stale_sums(before: Survey, after: Survey) -> None:
    """Refuse a new code for a blank if sums over a repeat are on record.

    The sums are made as a download is read, so only another reading takes the code out of them.
    """
    if list(after.questionnaire.missing) == list(before.questionnaire.missing):
        return
    summed = [name for name in _repeat_variables(before) if before.ledger.column(name)]
    if summed:
        raise ReturnsError(
            f"Nothing was recorded: such a code may have been summed into {some(summed)}. Give the "
            f"whole download again, together with {option('missing')}."
        )


def _repeat_variables(survey: Survey) -> list[str]:
    """The variables that are sums or counts over the rows of a repeat."""
    return [item.variable for item in survey.questionnaire.items.values() if item.repeat]
