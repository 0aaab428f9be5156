"""Two columns that an expression tests for equality, as in ``reference = frame.class``."""

from spatialsample.errors import EstimateError
from spatialsample.frame.population import CLASS
from spatialsample.messages.phrases import some, unique
from spatialsample.results.class_matching import ClassMatcher, class_of_each_code
from spatialsample.results.column import Column
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import key


def comparable_cells(first: Column, second: Column) -> tuple[list[Cell], list[Cell]]:
    """A map's class meets an answer by its name too. Words are never equated with numbers."""
    if _is_named_class(first) or _is_named_class(second):
        return _as_classes(first), _as_classes(second)
    for words, numbers in ((first, second), (second, first)):
        has_only_words = words.is_word.any() and (words.is_word | words.is_blank).all()
        has_only_numbers = not numbers.is_word.any() and not numbers.is_blank.all()
        if has_only_words and has_only_numbers:
            examples = some(unique(cell for cell in words.cells if cell is not None), 3)
            raise EstimateError(
                f"{words.text} holds words ({examples}) and {numbers.text} holds numbers, so they "
                "are never equal. Turn one into the other with CASE."
            )
    return first.cells, second.cells


def _is_named_class(column: Column) -> bool:
    survey = column.records.survey
    has_names = bool(survey.population.class_names)
    return has_names and not column.is_recorded and survey.frame_column_of(column.text) == CLASS


def _as_classes(column: Column) -> list[Cell]:
    """Each cell as the code of its class, or as it is if the map has no such class."""
    names = column.records.survey.population.class_names
    choices = column.question.choices if column.question else {}
    matcher = ClassMatcher(column.text, choices, class_of_each_code(names, names), names)
    classes: dict[Cell, Cell] = {None: None}
    for cell in set(column.cells) - {None}:
        matched = matcher.class_of(key(cell))
        classes[cell] = cell if matched is None else matched
    return [classes[cell] for cell in column.cells]
