"""Spotting the cells of a numeric column that may not mean what they seem to.

`answers` calls these checks while it reads a column of returns. They look for numbers typed with
a unit, cells that a spreadsheet shows misleadingly, a doubtful decimal point, and codes such as
999 that nobody declared. `numbers` always holds the numbers that were read, by row index.
"""

import re
from collections.abc import Mapping, Sequence

from spatialsample.messages.faults import Fault
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some, unique
from spatialsample.survey.ledger import Ledger
from spatialsample.survey.questionnaire import Item, Questionnaire
from spatialsample.tables.cells import Cell, Percent
from spatialsample.tables.keys import fold
from spatialsample.tables.notation import NO_VALUE, Notation, decimal_marks, is_number, plain_digits
from spatialsample.tables.table import Table

#: A formula with no result, or a formula's error such as #DIV/0!.
_FORMULA = r"=.+|#.+[!?]"
#: A number with any short word or sign after it, such as "12 bags" or "<5?"; or a formula.
_QUANTITY = re.compile(r"[-+<>~]? ?[\d.,]+ ?([a-z]{1,7}\.?|[%?+])|" + _FORMULA, re.IGNORECASE)
#: A number with a known unit of measurement, such as "12 kg"; or a formula.
_MEASUREMENT = re.compile(
    r"[-+~]? ?[\d.,]+ ?(k?gs?|t|qt?l?|lbs?|ha|ac|m?l|[kcm]?m2?|ft|%|\?)\.?|" + _FORMULA,
    re.IGNORECASE,
)
#: A number such as 1.450, whose point may be a thousands separator.
_POINT_AND_THREE_DIGITS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
#: A number such as 1.450,5, whose point separates thousands for certain.
_POINTS_AND_A_COMMA = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+,\d+")
#: Under this, a number such as 1.450 is refused.
_UNSETTLED = Notation(with_point=None, with_comma=None)

#: What questionnaires use for a blank: 99, 998, -88, 7777, -1 and their like.
_CODE_PATTERN = re.compile(r"-?(9+[5-9]|([5-8])\2+)|-[1-9]")
#: These are taken for codes, whatever the other numbers are.
_CERTAIN_CODES = (-9, -99, -999, -9999)
#: Another is far from the real values if it is over this many times the largest of them.
_OUTLIER_FACTOR = 2


def looks_like_quantity(word: str) -> bool:
    """Whether a text stands for a number, as "12 bags" or a formula does."""
    return _QUANTITY.fullmatch(word) is not None


def are_mostly_numbers(words: Sequence[str], numbers: Sequence[float]) -> bool:
    """Whether at least half of a column's answers are numbers, or texts that stand for one.

    >>> are_mostly_numbers(["12 kg", "lost"], [7]), are_mostly_numbers(["2 crops", "1 crop"], [])
    (True, False)
    """
    # With no plain number in the column, "2 crops" may be a class. Only a known unit then counts.
    pattern = _QUANTITY if numbers else _MEASUREMENT
    quantities = [word for word in words if pattern.fullmatch(word)]
    return 2 * (len(numbers) + len(quantities)) >= len(numbers) + len(words)


def misleading_cells(table: Table, variable: str, numbers: Mapping[int, float]) -> dict[int, Fault]:
    """A fault, by row index, for each number that a spreadsheet shows as something it is not."""
    column = table.columns[variable]

    # A cell that shows 12% holds 0.12. A zero is the same in both formats.
    nonzero_rows = []
    if Percent in set(map(type, column)):
        nonzero_rows = [index for index, number in numbers.items() if number]
    percent_rows = [index for index in nonzero_rows if isinstance(column[index], Percent)]
    if 0 < len(percent_rows) < len(nonzero_rows):
        faults = {}
        for index in percent_rows:
            message = (
                f"{variable} is formatted as per cent, and so is {numbers[index]:g}, while other "
                "rows have plain numbers. Give the whole column one format, and check its values."
            )
            faults[index] = Fault("per cent among plain numbers", message, variable)
        return faults

    if variable in table.merged and numbers:
        first_row = min(numbers)
        message = (
            f"{variable} has a cell that is merged over several rows. Unmerge it, and give each "
            "unit its own value."
        )
        return {first_row: Fault("a merged cell", message, variable)}
    return {}


def notation_of(
    table: Table, item: Item, cells: Mapping[int, Cell], questionnaire: Questionnaire
) -> Notation:
    """How the numbers are written in the column of one question, whose filled `cells` these are.

    An app writes decimal points. But a spreadsheet may have had its download since, and then
    1.450 may mean either of two numbers.
    """
    distinct = set(cells.values())
    texts = [plain_digits(cell) for cell in distinct if isinstance(cell, str)]
    doubtful = sorted(filter(_POINT_AND_THREE_DIGITS.fullmatch, texts))
    if not doubtful or table.notation.with_point != ".":
        return table.notation

    # A whole number was asked for, so the point more likely separates thousands.
    marks_in_column = decimal_marks(distinct)
    has_fraction = not all(text.endswith(".000") for text in doubtful)
    if item.kind == "integer" and has_fraction and "." not in marks_in_column:
        return _UNSETTLED

    if not table.has_points or marks_in_column == {"."}:
        return table.notation
    marks_in_file = _decimal_marks_in_file(table, questionnaire)
    if "," in marks_in_column:
        return _UNSETTLED
    if marks_in_file == {","} and not _may_be_as_kobo_wrote_it(table, questionnaire):
        return _UNSETTLED
    if "," in marks_in_file:
        example = doubtful[0]
        note(
            f"{table.source} has decimal commas too, yet {item.variable} {example} is read with a "
            f"decimal point, as the app writes it. If it means {example.replace('.', '')}, use "
            "the download as it came."
        )
    return table.notation


def _may_be_as_kobo_wrote_it(table: Table, questionnaire: Questionnaire) -> bool:
    """Whether it is KoboToolbox's CSV, with decimal commas only where a team may have typed them.

    Only that server writes semicolons, so another's download that has them has been saved again.
    """
    whole = table.as_read or table
    server_columns = [cells for heading, cells in whole.columns.items() if heading.startswith("_")]
    if table.delimiter != ";" or not server_columns:
        return False
    asked_as_numbers = [
        cells
        for variable, cells in table.columns.items()
        if questionnaire.kind(variable) in ("integer", "decimal")
    ]
    if any("," in decimal_marks(set(cells)) for cells in server_columns + asked_as_numbers):
        return False
    texts = {str(cell) for cells in table.columns_as_read() for cell in cells}
    return not any(map(_POINTS_AND_A_COMMA.fullmatch, texts))


def _decimal_marks_in_file(table: Table, questionnaire: Questionnaire) -> set[str]:
    """The decimal marks in the file's columns of numbers, such as those of its positions.

    An answer in words, or a list of choices such as "3,4", says nothing about them.
    """
    answers_in_words = [
        cells
        for variable, cells in table.columns.items()
        if questionnaire.kind(variable) in ("text", "choice", "multiple")
    ]
    marks: set[str] = set()
    for cells in table.columns_as_read():
        if cells in answers_in_words:
            continue
        distinct = set(cells) - {None}
        if all(is_number(cell) or fold(cell) in NO_VALUE for cell in distinct):
            marks |= decimal_marks(distinct)
    return marks


def note_doubtful_decimal_point(table: Table, variable: str, numbers: Mapping[int, float]) -> None:
    """Say so if the point of a number such as 1.450 was taken to separate thousands."""
    if table.notation.with_point != ",":
        return
    texts = map(str, unique(map(table.columns[variable].__getitem__, numbers)))
    example = next(filter(_POINT_AND_THREE_DIGITS.fullmatch, texts), None)
    if example is None:
        return
    as_thousands = example.replace(".", "")
    note(f"{table.source} has decimal commas, so {variable} {example} is read as {as_thousands}.")


def note_likely_codes(
    table: Table, variable: str, numbers: Mapping[int, float], ledger: Ledger
) -> None:
    """Say which numbers look like codes for a blank, beside the others and those on record."""
    if not any(_CODE_PATTERN.fullmatch(str(number)) for number in set(numbers.values())):
        return
    on_record = [value for value in set(ledger.column(variable)) if isinstance(value, int | float)]
    all_numbers = {*numbers.values(), *on_record}
    codes = _likely_codes(all_numbers).intersection(numbers.values())
    if not codes:
        return
    rows = [table.row_numbers[index] for index, number in numbers.items() if number in codes]
    note(
        f"{variable} in {count(len(rows), 'row')} ({some(rows)}) looks like a code for no "
        "value, but is read as a number. If it is one, record again with "
        f"{option('missing', sorted(codes, reverse=True))}."
    )


def _likely_codes(numbers: set[float]) -> set[float]:
    """The numbers that look like codes, and stand apart from the rest.

    >>> sorted(_likely_codes({12, 999, 0, 37, -88})), _likely_codes({12, 999, 1450})
    ([-88, 999], set())
    """
    candidates = {number for number in numbers if _CODE_PATTERN.fullmatch(str(number))}
    codes = candidates.intersection(_CERTAIN_CODES)
    real_values = numbers - candidates
    if not real_values:
        return codes

    largest_plausible = _OUTLIER_FACTOR * max(abs(value) for value in real_values)
    has_negative_values = min(real_values) < 0
    for candidate in candidates:
        # A single real value says too little about how large the others may be.
        is_outlier = len(real_values) > 1 and abs(candidate) > largest_plausible
        has_odd_sign = candidate < 0 and not has_negative_values
        if is_outlier or has_odd_sign:
            codes.add(candidate)
    return codes
