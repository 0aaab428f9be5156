"""The reference of an accuracy assessment: the question of what class each unit really is.

It is a choice among the map's classes, in the survey's `Questionnaire`. The sheet, the form, the
layers and the page for labelling all take their lists from it, and `record` checks against it.

Unlike a form's choices, a class is recorded as it was given, by its name or by its number.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from spatialsample.errors import InputError
from spatialsample.frame.population import CLASS, Population
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some, unique
from spatialsample.output.conventions import REFERENCE
from spatialsample.survey.questionnaire import Item, Questionnaire
from spatialsample.tables.codes import Code
from spatialsample.tables.columns import match_column
from spatialsample.tables.keys import fold, key
from spatialsample.tables.matching import Match
from spatialsample.tables.table import cells_of

#: A layer's column with more values than this is no list to choose from.
_MOST_CLASSES = 100


def map_classes(population: Population) -> list[str]:
    """What a labeller calls each class of a raster, or of a layer's column "class"."""
    if population.kind == "raster":
        names = population.class_names
        return list(unique(_title(code, names.get(code)) for code in population.ids))
    column = match_column(CLASS, population.columns)
    if column is None:
        return []
    values = population.labels(column).values.dropna().drop_duplicates()
    if len(values) > _MOST_CLASSES:
        return []
    titles = {key(cell) for cell in cells_of(values) if cell is not None}
    # Numbers go in their own order, with 2 before 10.
    return sorted(titles, key=lambda title: (len(title) if title.isdecimal() else 0, fold(title)))


def _title(code: Code, name: str | None) -> str:
    # A name that is a number would be read as the code of another class.
    return str(code) if name is None or name.isdecimal() else name


def questionnaire_at_draw(population: Population, measure: Sequence[str]) -> Questionnaire:
    """It has the reference, if that is to be measured and the frame has classes."""
    variable = match_column(REFERENCE, measure)
    if variable is None:
        return Questionnaire()
    classes = map_classes(population)
    if not classes:
        return Questionnaire()
    return Questionnaire().with_items([_choice_among(classes, variable)])


def reference_variable(measure: Sequence[str], questionnaire: Questionnaire) -> str | None:
    """The measure that holds the true class, or would. None if there is no telling."""
    if not measure:
        return REFERENCE
    if named := match_column(REFERENCE, measure):
        return named
    if len(measure) == 1:
        return measure[0]
    return Match.among(measure, lambda name: questionnaire.kind(name) == "choice").one


def reference_question(
    population: Population, measure: Sequence[str], questionnaire: Questionnaire
) -> Item:
    """The survey's own, or else one with the map's classes. It may have no choices yet."""
    variable = reference_variable(measure, questionnaire)
    if variable is None:
        raise InputError(
            f"The true class may be any of the measures {some(measure)}. Draw again with the same "
            f"seed, and with {option('measure', REFERENCE)}."
        )
    question = questionnaire.items.get(variable)
    if question is not None and (question.is_reference or question.is_in_form):
        return question
    return _choice_among(map_classes(population), variable)


def with_more_classes(question: Item, declared: Iterable[str], population: Population) -> Item:
    """Add classes to the reference. One such as "3=Water" gives a name to a number."""
    if question.is_in_form:
        raise InputError(
            f"The choices of {question.variable} come from the survey's form. Add the class "
            f"there, and record with {option('form')}."
        )
    choices = dict(question.choices)
    for text in declared:
        code, _, name = (part.strip() for part in text.partition("="))
        if not (name and code.isdecimal()):
            if text and not _is_among(text, replace(question, choices=choices), population):
                choices[text] = ()
            continue
        code = str(int(code))
        if map_name := population.class_names.get(int(code)):
            if fold(map_name) != fold(name):
                raise InputError(
                    f"The map calls class {code} {map_name}, so it cannot be {name}. Correct "
                    f"{option('classes')}."
                )
            continue
        others = {other: labels for other, labels in choices.items() if other != code}
        if name.isdecimal() or _is_among(name, replace(question, choices=others), population):
            raise InputError(
                f"Class {code} cannot be called {name}, which would stand for another class too. "
                f"Correct {option('classes')}."
            )
        choices[code] = (name,)
    return replace(question, choices=choices)


def spellings_of_classes(question: Item, population: Population) -> list[str]:
    """Every way to write one of the reference's classes."""
    return list(
        unique([*question.titles.values(), *question.choices, *map(str, population.class_names)])
    )


def _is_among(text: str, question: Item, population: Population) -> bool:
    return fold(text) in map(fold, spellings_of_classes(question, population))


def _choice_among(classes: Iterable[str], variable: str) -> Item:
    return Item(variable, "choice", choices=dict.fromkeys(classes, ()))
