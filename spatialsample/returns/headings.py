"""Working out from its heading what a column of returns holds.

A server may head the question `cattle` as `cattle`, as `stock-cattle` or `stock/cattle` after
its group, or by its label, "How many cattle?". So a heading is read as a path, and it fits an
alias if it ends in it. The best fits are taken first. Where two are equally good, the cells must
tell them apart, or the file is refused. This serves main tables and repeats alike.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import groupby
from typing import NamedTuple

from spatialsample.errors import ReturnsError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some, unique
from spatialsample.returns.aliases import Alias, Content, Tick
from spatialsample.returns.choices import ChoiceList
from spatialsample.returns.dialect import Dialect
from spatialsample.survey.questionnaire import Questionnaire
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import fold
from spatialsample.tables.matching import Match
from spatialsample.tables.table import Table

#: What the servers put between a group and its question.
_GROUP_SEPARATOR = re.compile(r"[-/.:]")


class _Strength(NamedTuple):
    """How well a heading fits an alias. An earlier field outweighs all the later ones."""

    is_expected: bool
    #: The more of the heading the better, so that a group settles which question is meant.
    length: int
    is_whole_heading: bool
    is_full_path: bool
    is_spelt_exactly: bool


class _Fit(NamedTuple):
    #: Its name in the table, which has a number after it if the heading came twice.
    column: str
    content: Content
    strength: _Strength


def as_path(heading: str) -> str:
    """A heading in lower case, with a slash after each group."""
    return _GROUP_SEPARATOR.sub("/", fold(heading))


def endings(heading: str) -> list[str]:
    """The heading as a path, and what is left as each of its groups is taken off.

    >>> endings("Farm-stock-cattle")
    ['farm/stock/cattle', 'stock/cattle', 'cattle']
    """
    parts = as_path(heading).split("/")
    return ["/".join(parts[start:]) for start in range(len(parts))]


class Headings:
    """The aliases that the columns of one table may fit."""

    def __init__(self, aliases: Iterable[Alias], form: Questionnaire, dialect: Dialect) -> None:
        self.form = form
        self.dialect = dialect
        self._by_path: dict[str, list[Alias]] = {}
        for alias in unique(aliases):
            self._by_path.setdefault(as_path(alias.heading), []).append(alias)

    def of_the_form(self, table: Table) -> set[str]:
        """The columns that may hold answers to the form's questions, other than positions."""
        columns = set()
        for fit in self._fits(table):
            item = self.form.items.get(_variable_of(fit.content))
            if fit.strength.is_expected and item and item.is_in_form and item.kind != "position":
                columns.add(fit.column)
        return columns

    def ticks_of_the_form(self, table: Table) -> set[str]:
        """The columns that may be tick columns of the form's questions, whoever wrote the table."""
        return {fit.column for fit in self._fits(table) if isinstance(fit.content, Tick)}

    def identify(self, table: Table, essential: Collection[str]) -> dict[str, Content]:
        """What each column holds, if it fits anything. A doubt that concerns an `essential`
        variable, or one of the form's, is refused.
        """
        fits = _without_mere_endings(self._fits(table))
        fits.sort(key=lambda fit: fit.strength, reverse=True)
        identified = _Identified(table, self, essential)
        for _, equally_strong in groupby(fits, key=lambda fit: fit.strength):
            identified.take(list(equally_strong))
        identified.refuse_second_spellings()
        return identified.contents

    def _fits(self, table: Table) -> list[_Fit]:
        fits = []
        for column in table.columns:
            heading = table.repeated.get(column, column)
            for position, ending in enumerate(endings(heading)):
                for alias in self._by_path.get(ending, ()):
                    strength = _Strength(
                        alias.is_expected,
                        length=len(ending),
                        is_whole_heading=position == 0,
                        is_full_path=alias.is_full_path,
                        is_spelt_exactly=_ends_exactly(heading, alias.heading),
                    )
                    fits.append(_Fit(column, alias.content, strength))
        return fits


def _variable_of(content: Content) -> str:
    return content.variable if isinstance(content, Tick) else content


def _ends_exactly(heading: str, alias: str) -> bool:
    return heading.replace("-", "/").endswith(alias.replace("-", "/"))


def _without_mere_endings(fits: list[_Fit]) -> list[_Fit]:
    """Many a question ends in status, id or tag, as marital-status does.

    So only a whole heading is taken for those, unless no other column names the unit.
    """
    whole_heading_only: set[Content] = {"status"}
    if any(fit.content in ("id", "tag") and fit.strength.is_whole_heading for fit in fits):
        whole_heading_only |= {"id", "tag"}
    return [
        fit
        for fit in fits
        if fit.strength.is_whole_heading or fit.content not in whole_heading_only
    ]


class _Identified:
    """The columns that are identified so far. Each holds one content, and no two the same."""

    def __init__(self, table: Table, headings: Headings, essential: Collection[str]) -> None:
        self.table = table
        self.headings = headings
        self.essential = essential
        self.contents: dict[str, Content] = {}
        #: What is identified, and what was left in a harmless doubt.
        self._closed_contents: set[Content] = set()

    def take(self, fits: list[_Fit]) -> None:
        """Identify what can be by these equally strong fits, and refuse what stays in doubt."""
        fits = self._take_sure_ones(fits)
        if not fits:
            return
        # The cells rule some out, which may leave others sure.
        possible = [fit for fit in fits if self._cells_allow(fit)]
        self._take_sure_ones(possible)
        for fit in self._open(possible) or self._open(fits):
            if self._open([fit]):
                self._settle_or_refuse(fit, self._open(possible) or self._open(fits))

    def _open(self, fits: list[_Fit]) -> list[_Fit]:
        return [
            fit
            for fit in fits
            if fit.column not in self.contents and fit.content not in self._closed_contents
        ]

    def _take_sure_ones(self, fits: list[_Fit]) -> list[_Fit]:
        """Take each column that has one content left, which no other such column has too.

        That may leave another with just one. The fits that stay open are returned.
        """
        while fits := list(unique(self._open(fits))):
            fits_of_column = Counter(fit.column for fit in fits)
            only_fits = [fit for fit in fits if fits_of_column[fit.column] == 1]
            claims = Counter(fit.content for fit in only_fits)
            sure = [fit for fit in only_fits if claims[fit.content] == 1]
            if not sure:
                break
            for fit in sure:
                self._accept(fit)
        return fits

    def _accept(self, fit: _Fit) -> None:
        self.contents[fit.column] = fit.content
        self._closed_contents.add(fit.content)
        is_guess = not (self.headings.dialect.is_download or fit.strength.is_whole_heading)
        if is_guess and not isinstance(fit.content, Tick):
            note(f"The column {fit.column} of {self.table.source} is read as {fit.content}.")

    def _cells_allow(self, fit: _Fit) -> bool:
        """Whether the column could hold that. Only a server's cells are regular enough to tell."""
        if not self.headings.dialect.is_download:
            return True
        cells = set(self.table.columns[fit.column]) - {None}
        if isinstance(fit.content, Tick):
            return {fold(cell) for cell in cells} <= {"0", "1", "0.0", "1.0"}
        item = self.headings.form.items.get(fit.content)
        if item is None:
            return True
        if item.choices:
            choices = ChoiceList(item, cells, self.headings.dialect)
            return all(choices.knows(cell) for cell in cells)
        return not item.is_number or all(_is_number(cell) for cell in cells)

    def _settle_or_refuse(self, fit: _Fit, open_fits: list[_Fit]) -> None:
        """`fit` is in doubt: its column may hold something else, or another column may hold it."""
        columns = Match(unique(other.column for other in open_fits if other.content == fit.content))
        rivals = unique(other.content for other in open_fits if other.column in columns.fits)
        cells = self.table.columns

        # It makes no difference which is which, if they all have the same cells.
        are_alike = all(cells[column] == cells[fit.column] for column in columns.fits)
        is_empty = not any(cell is not None for cell in cells[fit.column])
        if are_alike and (len(columns.fits) >= len(rivals) or is_empty):
            self._accept(fit)
            return
        # A server gives an empty column to each note of the form, whatever its label.
        filled = columns.settled_by(lambda column: any(c is not None for c in cells[column]))
        if self.headings.dialect.is_download and len(rivals) == 1 and filled.one:
            self._accept(fit._replace(column=filled.one))
            return

        variables = unique(_variable_of(content) for content in rivals)
        if any(self._matters(variable) for variable in variables):
            raise self._doubt(columns.fits, variables)
        # Each keeps its own heading.
        self._closed_contents.update(rivals)

    def _matters(self, variable: str) -> bool:
        item = self.headings.form.items.get(variable)
        return variable in self.essential or (item is not None and item.is_in_form)

    def _doubt(self, columns: Collection[str], variables: Collection[str]) -> ReturnsError:
        headings = [self.table.repeated.get(column, column) for column in columns]
        is_of_form = all(variable in self.headings.form.items for variable in variables)
        remedy = "Rename or remove one."
        if self.headings.dialect.is_download and is_of_form:
            remedy = self.headings.dialect.how_to_download_names
        if len(variables) == 1:
            return ReturnsError(
                f"More than one column of {self.table.source} may be {some(variables)}: "
                f"{' and '.join(headings)}. {remedy}"
            )
        return ReturnsError(
            f"In {self.table.source}, the heading {some(unique(headings))} may be "
            f"{' or '.join(variables)}, and nothing in the file says which. {remedy}"
        )

    def refuse_second_spellings(self) -> None:
        """A column `Cattle` beside `cattle` is as much in doubt as a second `cattle`."""
        essential = {fold(variable): variable for variable in self.essential}
        column_of = {content: column for column, content in self.contents.items()}
        for column, cells in self.table.columns.items():
            variable = essential.get(fold(self.table.repeated.get(column, column)), "")
            if column in self.contents or variable not in column_of:
                continue
            is_filled = any(cell is not None for cell in cells)
            is_respelt = fold(column_of[variable]) == fold(variable)
            if is_filled and is_respelt and cells != self.table.columns[column_of[variable]]:
                raise self._doubt([column_of[variable], column], [variable])


def _is_number(cell: Cell) -> bool:
    try:
        float(str(cell))
    except ValueError:
        return False
    return True
