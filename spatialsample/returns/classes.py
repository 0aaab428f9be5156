"""Checking the true classes that come back against those of the map, and declaring more."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from spatialsample.errors import InputError
from spatialsample.messages.faults import Fault
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some, unique
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.reference import (
    reference_question,
    reference_variable,
    spellings_of_classes,
    with_more_classes,
)
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import near_matches
from spatialsample.tables.keys import as_it_looks, key

#: How like a class's name a word must be, from 0 to 1, to be taken for a misspelling of it.
_MISSPELLING_LIKENESS = 0.8


def with_classes(survey: Survey, declared: Iterable[str]) -> Survey:
    """The survey with these among the classes of its reference."""
    question = reference_question(survey.population, survey.measure, survey.questionnaire)
    question = with_more_classes(question, declared, survey.population)
    if not question.choices:
        raise InputError(f"{option('classes')} is empty. List them, such as Forest,Water.")
    return replace(
        survey,
        measure=unique([*survey.measure, question.variable]),
        questionnaire=survey.questionnaire.with_items([question]),
    )


def reference_in(survey: Survey, variable: str, cells: Iterable[Cell]) -> Item | None:
    """The reference, if this column is that.

    A measure of another name may be anything, so its answers must show it: most are classes.
    """
    if variable != reference_variable(survey.measure, survey.questionnaire):
        return None
    question = reference_question(survey.population, survey.measure, survey.questionnaire)
    if not question.is_reference:
        return None
    if question == survey.questionnaire.items.get(variable):
        return question
    names = {as_it_looks(title) for title in question.titles.values() if not title.isdecimal()}
    answers = [key(cell) for cell in (*cells, *survey.ledger.column(variable)) if cell is not None]
    named_classes = sum(as_it_looks(answer) in names for answer in answers)
    return question if named_classes > len(answers) / 2 else None


def codes_of_names(question: Item, words: Mapping[int, str]) -> dict[int, int]:
    """By row: the number of each class that goes by a name that the user declared for it."""
    code_of_name = {
        as_it_looks(name): int(code) for code, names in question.choices.items() for name in names
    }
    looks = {index: as_it_looks(word) for index, word in words.items()}
    return {index: code_of_name[look] for index, look in looks.items() if look in code_of_name}


def check_classes(survey: Survey, question: Item, answers: Mapping[int, Cell]) -> dict[int, Fault]:
    """By row: a fault for each misspelt class. Any other that is not known gets a note."""
    variable = question.variable
    on_record = [key(cell) for cell in survey.ledger.column(variable) if cell is not None]
    spellings = spellings_of_classes(question, survey.population)
    known = {as_it_looks(spelling) for spelling in (*spellings, *on_record)}
    names = [title for title in question.titles.values() if not title.isdecimal()]

    faults = {}
    unknown = []
    for answer in unique(answers.values()):
        if as_it_looks(key(answer)) in known:
            continue
        similar = near_matches(key(answer), names, cutoff=_MISSPELLING_LIKENESS)
        if not similar:
            unknown.append(key(answer))
            continue
        message = (
            f"{variable} is {answer!r}. Did you mean {' or '.join(similar)}? If it is a class of "
            f"its own, add {option('classes', key(answer))}."
        )
        faults[answer] = Fault("a class that looks misspelt", message, variable)
    if unknown:
        classes = some(question.titles.values(), 12)
        note(
            f"{variable} has {some(unknown)}, which the classes ({classes}) lack. It is recorded "
            "as it is. To offer it to the labellers, record with "
            f"{option('classes', unknown[0])}."
        )
    return {index: faults[answer] for index, answer in answers.items() if answer in faults}
