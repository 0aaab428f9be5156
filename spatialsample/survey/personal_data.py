"""Which of a survey's variables may identify a respondent by themselves."""

from collections import Counter
from collections.abc import Collection, Sequence

from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.survey.ledger import GPS_LON
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.cells import Cell

#: Fewer answers than this may all differ by chance, even if they are choices.
_LEAST_UNIQUE_ANSWERS = 4


def is_free_text(survey: Survey, variable: str, cells: Sequence[Cell] | None = None) -> bool:
    """Whether it holds whatever a team typed, such as a name: by the form, or by its answers.

    Those are the units', unless `cells` has others, such as a repeat's.
    """
    if variable == NOTES or survey.questionnaire.kind(variable) == "text":
        return True
    return has_mostly_unique_words(survey, variable, cells)


def has_mostly_unique_words(
    survey: Survey, variable: str, cells: Sequence[Cell] | None = None
) -> bool:
    """Whether most of its answers are words that no other unit gave, as names are."""
    if survey.questionnaire.kind(variable) in ("choice", "multiple"):
        return False
    if cells is None:
        cells = survey.ledger.column(variable)
    answers = [cell for cell in cells if cell is not None]
    words = Counter(answer for answer in answers if isinstance(answer, str))
    unique_words = sum(times == 1 for times in words.values())
    return unique_words >= _LEAST_UNIQUE_ANSWERS and unique_words > len(answers) / 2


def note_personal_data(survey: Survey, variables: Collection[str], holder: str) -> None:
    """Say so if a file with these variables has free text or GPS fixes. `holder` names the file."""
    recorded = [name for name in variables if survey.ledger.column(name)]
    contents = []
    if free_text := [name for name in recorded if is_free_text(survey, name)]:
        contents.append(f"free text ({some(free_text)})")
    if GPS_LON in recorded:
        contents.append("the GPS fixes of visits")
    if contents:
        note(
            f"{holder} holds {' and '.join(contents)}, which may identify respondents. Keep it "
            "among the survey's staff. To pass results on, use a report or a table of estimates."
        )
