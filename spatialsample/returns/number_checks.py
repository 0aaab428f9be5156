"""Spotting the cells of a numeric column that may not mean what they seem to.

`answers` calls these checks while it reads a column of returns. They look for numbers typed with
a unit, cells that a spreadsheet shows misleadingly, a doubtful decimal point, and codes such as
999 that nobody declared. `numbers` always holds the numbers that were read, by row index.
"""

import re
from collections.abc import Mapping, Sequence

from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some, unique
from spatialsample.survey.ledger import Ledger
from spatialsample.tables.cells import Percent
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
_POINT_AND_THREE_DIGITS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")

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


def misleading_cells(table: Table, variable: str, numbers: Mapping[int, float]) -> dict[int, str]:
    """A fault, by row index, for each number that a spreadsheet shows as something it is not."""
    column = table.columns[variable]

    # A cell that shows 12% holds 0.12. A zero is the same in both formats.
    nonzero_rows = []
    if Percent in set(map(type, column)):
        nonzero_rows = [index for index, number in numbers.items() if number]
    percent_rows = [index for index in nonzero_rows if isinstance(column[index], Percent)]
    if 0 < len(percent_rows) < len(nonzero_rows):
        return {
            index: f"{variable} is formatted as per cent, and so is {numbers[index]:g}, while "
            "other rows have plain numbers. Give the whole column one format, and check its values."
            for index in percent_rows
        }

    if variable in table.merged and numbers:
        first_row = min(numbers)
        return {
            first_row: f"{variable} has a cell that is merged over several rows. Unmerge it, "
            "and give each unit its own value."
        }
    return {}


def note_doubtful_decimal_point(table: Table, variable: str, numbers: Mapping[int, float]) -> None:
    """Say how a number such as 1.450 was read, if the table has decimal commas elsewhere."""
    texts = map(str, unique(map(table.columns[variable].__getitem__, numbers)))
    example = next(filter(_POINT_AND_THREE_DIGITS.fullmatch, texts), None)
    if example is None or table.shown_notation.with_point != ",":
        return

    as_thousands = example.replace(".", "")
    if table.has_points:
        note(
            f"{table.source} has decimal commas, yet {variable} {example} is read with a decimal "
            f"point, as the app writes it. If it means {as_thousands}, use the download as it came."
        )
    else:
        note(
            f"{table.source} has decimal commas, so {variable} {example} is read as {as_thousands}."
        )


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
