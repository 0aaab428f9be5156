"""What is wrong with the rows of a table, and how a refusal lists that."""

from collections.abc import Sequence
from typing import NamedTuple

from spatialsample.messages.phrases import count, some, unique

#: Up to this many faults, each gets a line of its own.
_MOST_LISTED = 10
#: Beyond that, this many are shown of each cause.
_EXAMPLES = 3


class Fault(NamedTuple):
    """One thing that is wrong with one row."""

    #: What it has in common with others of its kind. It completes "12 rows with ...", and names
    #: no unit, value or variable, so that there are only ever a few causes.
    cause: str
    #: What is wrong in this row, with the remedy.
    message: str
    #: The variable that it is about, if any.
    variable: str | None = None

    def after(self, words: str) -> "Fault":
        """The same fault, with these words in front of its message."""
        return self._replace(message=f"{words} {self.message}")


class RowFault(NamedTuple):
    """A fault and where it is."""

    #: As the user sees it, or 0 if the row is not from a table.
    row_number: int
    fault: Fault

    @property
    def line(self) -> str:
        if not self.row_number:
            return self.fault.message
        return f"Row {self.row_number}: {self.fault.message}"


def fault_lines(faults: Sequence[RowFault]) -> list[str]:
    """A line for each of a few faults. Of many, each cause once, with a count and examples."""
    if len(faults) <= _MOST_LISTED:
        return [row_fault.line for row_fault in faults]

    by_cause: dict[str, list[RowFault]] = {}
    for row_fault in faults:
        by_cause.setdefault(row_fault.fault.cause, []).append(row_fault)

    lines = []
    for cause, alike in by_cause.items():
        if len(alike) <= _EXAMPLES:
            lines += [row_fault.line for row_fault in alike]
        else:
            lines.append(_summary(cause, alike))
            lines += [f"  {row_fault.line}" for row_fault in alike[:_EXAMPLES]]
    return lines


def _summary(cause: str, alike: list[RowFault]) -> str:
    """The line that counts the faults of one cause, and says where they are."""
    row_numbers = unique(row_number for row_number, _ in alike if row_number)
    if row_numbers:
        summary = f"{count(len(row_numbers), 'row')} ({some(row_numbers)}) with {cause}"
    else:
        summary = f"{count(len(alike), 'conflict')} with {cause}"
    variables = unique(fault.variable for _, fault in alike if fault.variable)
    if variables:
        summary += f", in {some(variables)}"
    return f"{summary}. For example:"
