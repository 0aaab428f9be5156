"""The note on a mean per row of a repeat, if the form put the question to only some rows."""

from spatialsample.messages.cautions import Assumption
from spatialsample.messages.options import option
from spatialsample.survey.survey import Survey


def note_on_skipped_rows(survey: Survey, variable: str, per: str | None) -> list[str]:
    """Such a mean counts the rows that were skipped as 0, which is right for some questions."""
    form = survey.questionnaire
    question = form.items.get(variable)
    if question is None or not question.repeat or per != form.row_count(question.repeat):
        return []
    if question.counted and variable != per:
        # It is the count of a choice.
        question = form.items[question.counted[0]]
    if question.counted or not question.relevant:
        return []

    asked_count = form.asked_count(question.variable)
    if asked_count is None or asked_count not in survey.ledger.variables:
        wording = (
            f"Any row in which the form skipped {question.variable} counts as 0 in this mean. To "
            f"count the rows that were asked, record the download again with {option('form')}."
        )
        return [Assumption(wording)]
    pairs = zip(survey.cells(asked_count), survey.cells(per), strict=True)
    if variable == asked_count or all(asked_rows in (None, rows) for asked_rows, rows in pairs):
        return []
    wording = (
        f"The form skipped {question.variable} in some rows of {question.repeat}, which count as 0 "
        f"in this mean. For the mean of the rows that were asked, use {option('per', asked_count)}."
    )
    return [Assumption(wording)]
