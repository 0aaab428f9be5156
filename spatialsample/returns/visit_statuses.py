"""The statuses of a file's rows: applying the survey's conditions, and noting what they lack."""

from collections import Counter
from collections.abc import Collection, Sequence

from spatialsample.messages.faults import Fault
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.returns.conditions import (
    Values,
    condition_names,
    several_statuses,
    statuses_by_condition,
)
from spatialsample.returns.rows import Batch, Row
from spatialsample.returns.visits import visit_values
from spatialsample.survey.questionnaire import Item, Questionnaire
from spatialsample.survey.skips import was_asked
from spatialsample.survey.survey import Survey
from spatialsample.tables.columns import match_column

#: An answer that hides this share of the other questions hides "nearly the whole form".
_NEARLY_ALL = 0.75


def apply_conditions(batch: Batch, survey: Survey) -> None:
    """Give a status to each row for which a condition holds, unless the team gave another."""
    form = survey.questionnaire
    rows = [row for row in batch.rows if row.values.get("status", "observed") == "observed"]
    if form.conditions:
        by_condition = statuses_by_condition([row.values for row in rows], form)
        for row, statuses in zip(rows, by_condition, strict=True):
            if statuses.is_several:
                message = f"it {several_statuses(statuses)}"
                row.faults.append(Fault("more than one status by the conditions", message))
            elif statuses.one:
                row.values["status"] = statuses.one
    # Rows that come from a copy of the survey have no number, and have had their notes there.
    if not any(row.number for row in rows):
        return
    _note_absent_questions(batch, survey)
    observed = [row.values for row in rows if row.values.get("status", "observed") == "observed"]
    _suggest_a_condition(observed, form)


def note_empty_submissions(batch: Batch, survey: Survey) -> None:
    """Name the submissions that were sent with no answer and no status. They are no visits."""
    empty_rows = []
    for row in batch.rows:
        is_live_submission = row.keys and not row.rejected
        has_count_or_size = not row.values.keys().isdisjoint(survey.method.questions)
        if is_live_submission and not (has_count_or_size or "status" in visit_values(row, survey)):
            empty_rows.append(row)
    if not empty_rows:
        return
    places = [_row_and_unit(row) for row in empty_rows]
    note(
        f"{batch.source} has no answer and no status in {count(len(places), 'submission')} "
        f"({some(places)}), which cannot count as a visit. If it was one, record its status."
    )


def _row_and_unit(row: Row) -> str:
    for cell in row.identifiers.values():
        if cell is not None:
            return f"row {row.number} for {cell}"
    return f"row {row.number}"


def _note_absent_questions(batch: Batch, survey: Survey) -> None:
    # A name that the survey does not know at all is refused, by `check_conditions`.
    known = {*survey.variables, *survey.questionnaire.items}
    names = [name for name in condition_names(survey.questionnaire) if match_column(name, known)]
    absent = [name for name in names if not match_column(name, batch.variables)]
    has_answers = not set(batch.variables).isdisjoint(survey.answerable)
    if absent and has_answers:
        note(
            f"{batch.source} has no column for {some(dict.fromkeys(absent))}, so the survey's "
            "conditions cannot give its rows a status."
        )


def _suggest_a_condition(visits: Sequence[Values], form: Questionnaire) -> None:
    """Note the answer that most often left a visit with nearly the whole form skipped."""
    questions = [
        item
        for item in form.items.values()
        if item.is_in_form and not item.repeat and item.kind not in ("other", "position")
    ]
    with_rules = [item for item in questions if item.relevant]
    if not with_rules or len(with_rules) < _NEARLY_ALL * (len(questions) - 1):
        return

    hiding_answers = Counter[str]()
    for values in visits:
        blank = [item for item in with_rules if item.variable not in values]
        if len(blank) >= _NEARLY_ALL * (len(questions) - 1):
            hiding_answers.update(_answers_that_hide(blank, len(questions), values, form))
    for condition, visits_hidden in hiding_answers.most_common(2):
        note(
            f"In {count(visits_hidden, 'visit')}, the answer {condition} hides nearly the whole "
            "form, and what it hides counts as 0 in totals. If such a unit refused, record with "
            f"{option('refused', condition)}; or likewise with {option('inaccessible')} or "
            f"{option('ineligible')}."
        )


def _answers_that_hide(
    blank: Collection[Item], questions: int, values: Values, form: Questionnaire
) -> list[str]:
    """Each answer, as a condition, that is enough by itself to skip nearly all the others."""
    conditions = []
    for variable, value in values.items():
        if variable not in form.items:
            continue
        only_this = {variable: value}
        hidden = sum(was_asked(item, form, only_this.get) is False for item in blank)
        if hidden >= _NEARLY_ALL * (questions - 1):
            name = variable if variable.isidentifier() else f'"{variable}"'
            conditions.append(f"{name} = {value!r}")
    return conditions
