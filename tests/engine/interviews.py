"""An interviewer who answers a generated questionnaire at random."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from random import Random

from tests.engine.generator import Questionnaire
from tests.engine.phone import Screen
from tests.engine.vocabulary import TEXT_ANSWERS

#: The group that the exported form has around the team's questions.
GROUP = "questionnaire/"
POSITION = "16.04 80.02 35.0 4.5"
FIRST_DAY = date(2020, 1, 1)
SHARE_LEFT_BLANK = 0.1
MOST_ROWS = 3


@dataclass(frozen=True)
class RandomInterviewer:
    """An answer depends only on the seed, the unit and the question's place in the questionnaire.

    So it is the same in the team's own form and in our export of it.
    """

    questionnaire: Questionnaire
    seed: int
    unit: str
    #: What to answer when our part of the form asks. None for the team's own form.
    status: str | None = None

    def answer(self, screen: Screen) -> str:
        if self.status and not screen.path.startswith(GROUP):
            return self._answer_ours(screen)

        path = screen.path.removeprefix(GROUP)
        random = self._random(path)
        if self._is_in_an_unused_repeat(path):
            return ""
        is_needed = screen.required or screen.name in self.questionnaire.always_answered
        if not is_needed and random.random() < SHARE_LEFT_BLANK:
            return ""
        return _random_answer(screen, random)

    def adds_row(self, path: str) -> bool:
        path = path.removeprefix(GROUP)
        repeat, row_number = re.fullmatch(r"(.*?)(?:\[(\d+)\])?", path).groups("1")
        if self._is_in_an_unused_repeat(repeat):
            return False
        return int(row_number) <= self._random(f"rows of {repeat}").randint(1, MOST_ROWS)

    def _random(self, topic: str) -> Random:
        return Random(f"{self.seed} {self.unit} {topic}")

    def _is_in_an_unused_repeat(self, path: str) -> bool:
        """The phone opens a first row by itself. With nothing to list, a team leaves it blank."""
        repeats = self.questionnaire.optional_repeats.intersection(path.split("/"))
        return any(self._random(f"unused {repeat}").random() < 0.15 for repeat in repeats)

    def _answer_ours(self, screen: Screen) -> str:
        if self.unit in screen.choices:
            return self.unit
        if self.status in screen.choices:
            return self.status
        return POSITION if screen.type == "geopoint" else ""


def _random_choices(screen: Screen, random: Random) -> str:
    if not screen.choices:
        return ""
    if screen.name == "consent":
        return screen.choices[0] if random.random() < 0.8 else screen.choices[1]
    if screen.type == "select_one":
        return random.choice(screen.choices)

    chosen = random.sample(screen.choices, random.randint(1, min(3, len(screen.choices))))
    # ODK Collect keeps the order of tapping, and Enketo that of the list.
    if random.random() < 0.7:
        chosen.sort(key=screen.choices.index)
    return " ".join(chosen)


def _random_answer(screen: Screen, random: Random) -> str:
    match screen.type:
        case "integer" if re.match(r"n_|.*_count$", screen.name):
            return str(random.randint(0, MOST_ROWS))
        case "integer":
            return str(random.choice([0, random.randint(1, 9), *random.sample(range(1, 30), 3)]))
        case "decimal":
            return str(round(random.uniform(0, 30), random.choice([0, 1, 1, 2, 3])))
        case "select_one" | "select_multiple":
            return _random_choices(screen, random)
        case "date":
            return str(FIRST_DAY + timedelta(days=random.randrange(1800)))
        case "geopoint":
            return POSITION
        case _:
            return random.choice(TEXT_ANSWERS)
