"""Giving the columns of one table of returns the names of their variables."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from spatialsample.returns.aliases import Tick
from spatialsample.returns.headings import Headings
from spatialsample.returns.metadata import Metadata, split_off_metadata
from spatialsample.returns.positions import Position, split_off_positions
from spatialsample.returns.tick_columns import Ticks, merge_unknown_ticks
from spatialsample.returns.wide_repeats import PARENT_KEY, ROW_KEY
from spatialsample.survey.survey import Survey
from spatialsample.tables.table import Table


@dataclass(frozen=True)
class NamedColumns:
    """A table of answers, and what its other columns said."""

    #: A column that fits no variable keeps its heading.
    table: Table
    #: For each row. These are empty if the table has no such columns.
    metadata: list[Metadata]
    positions: list[Position]
    #: The tick columns of the form's multiple-choice questions, by variable.
    ticks: dict[str, Ticks]
    #: The variables that no form describes, and that are multiple choice by their tick columns.
    multiple_choice: set[str]

    def having(self, rows: list[int]) -> "NamedColumns":
        """A copy that has only these rows of the table and of its tick columns."""
        ticks = {}
        for variable, columns in self.ticks.items():
            ticks[variable] = replace(self.table, columns=columns).having(rows).columns
        return replace(self, table=self.table.having(rows), ticks=ticks)


def name_columns(
    table: Table, headings: Headings, survey: Survey, essential: Collection[str] = ()
) -> NamedColumns:
    """Two columns that may both be an `essential` variable, or one of the form's, are refused."""
    # Take out what holds no answers. What looks so, but is a question of the form, stays.
    metadata: list[Metadata] = []
    questions = headings.of_the_form(table)
    if headings.dialect.is_download:
        table, metadata = split_off_metadata(table, survey, _labels(headings))
    else:
        table = _without_our_links(table)
    table, positions = split_off_positions(table, survey, questions)
    known = questions | headings.ticks_of_the_form(table)
    table, multiple_choice = merge_unknown_ticks(table, survey, known)

    contents = headings.identify(table, essential)
    names = {}
    ticks: dict[str, Ticks] = {}
    for column, cells in table.columns.items():
        content = contents.get(column)
        if isinstance(content, Tick):
            ticks.setdefault(content.variable, {})[content.choice] = cells
        elif content is not None:
            names[column] = content
        elif column not in contents.values() and column not in ticks:
            names[column] = column
        elif any(cell is not None for cell in cells):
            # Its heading is the name of a variable that another column holds.
            names[column] = f"{column}_2"

    columns = {name: table.columns[column] for column, name in names.items()}
    for variable in ticks:
        columns.setdefault(variable, [None] * len(table.row_numbers))
    merged = frozenset(names[column] for column in table.merged if column in names)
    return NamedColumns(
        replace(table, columns=columns, merged=merged),
        metadata,
        positions,
        ticks,
        {names[column] for column in multiple_choice if column in names},
    )


def _without_our_links(table: Table) -> Table:
    """A plain table of a repeat's rows was given keys, which are no answers."""
    links = (ROW_KEY, PARENT_KEY)
    columns = {name: cells for name, cells in table.columns.items() if name not in links}
    return replace(table, columns=columns)


def _labels(headings: Headings) -> set[str]:
    """The headings that the form's questions have in this download, if it has labels."""
    labels = set()
    for item in headings.form.items.values():
        for wording, label in enumerate(item.labels):
            if wording in headings.dialect.wordings:
                labels.add(label)
    return labels
