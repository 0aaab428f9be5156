"""The most answers that a survey takes."""

from spatialsample.errors import ReturnsError

#: Recording works in memory. A household survey of 300 questions and 5,000 units has 1.5 million.
MOST_ANSWERS = 10_000_000


def refuse_too_many_answers(answers: int, opening: str) -> None:
    """`opening` begins the sentence that gives their number, such as "The file has"."""
    if answers > MOST_ANSWERS:
        raise ReturnsError(
            f"Nothing was recorded. {opening} {answers:,} answers, and the limit is "
            f"{MOST_ANSWERS:,}. Leave out the columns that you will not analyse, or record each "
            "part of the questionnaire in its own copy of the survey folder."
        )
