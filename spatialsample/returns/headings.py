"""Working out from its heading which variable a column of returns holds.

A server may head the question `cattle` as `cattle`, as `stock-cattle` or `stock/cattle` after
its group, or by its label, "How many cattle?". So a heading is read as a path, and it fits a
variable if it ends in one of that variable's aliases. This serves main tables and repeats alike.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from spatialsample.errors import ReturnsError
from spatialsample.messages.notes import note
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.survey import Survey
from spatialsample.tables.columns import match_column
from spatialsample.tables.keys import fold
from spatialsample.tables.table import Table

#: What the servers put between a group and its question.
_GROUP_SEPARATOR = re.compile(r"[-/.:]")


class Alias(NamedTuple):
    """A heading under which a variable may come back."""

    heading: str
    variable: str


class _Fit(NamedTuple):
    """A column whose heading ends in an alias."""

    #: Its name in the table, which has a number after it if the heading came twice.
    column: str
    #: Its heading, as the file has it.
    heading: str
    #: The end of the heading that is an alias, as a path.
    ending: str


def as_path(heading: str) -> str:
    """A heading in lower case, with a slash after each group."""
    return _GROUP_SEPARATOR.sub("/", fold(heading))


def endings(heading: str) -> list[str]:
    """The heading as a path, and what is left as each of its groups is taken off.

    >>> endings("Farm-stock-cattle")
    ['farm/stock/cattle', 'stock/cattle', 'cattle']
    """
    return _tails(as_path(heading).split("/"))


def _tails(parts: Sequence[str]) -> list[str]:
    return ["/".join(parts[start:]) for start in range(len(parts))]


def question_aliases(items: Iterable[Item]) -> list[Alias]:
    """The aliases of a form's questions: their names, with and without groups, and their labels."""
    aliases = []
    for item in items:
        headings = [*_tails(item.path), *item.labels]
        aliases += [Alias(heading, item.variable) for heading in headings]
    return aliases


def has_labels(table: Table, survey: Survey) -> bool:
    """Whether questions are headed by their labels. A server then gives the choices so too."""
    labels: set[str] = set()
    names = set()
    for item in survey.questionnaire.items.values():
        if item.name_in_form is not None:
            names.add(as_path(item.name_in_form))
            labels.update(as_path(label) for label in item.labels)
    # A label that is also a name shows nothing.
    labels -= names
    return any(labels.intersection(endings(heading)) for heading in table.columns)


def rename_columns(
    table: Table,
    variables: Sequence[str],
    aliases: Sequence[Alias],
    *,
    essential: Collection[str] = (),
    is_download: bool = True,
) -> Table:
    """The table with its columns named after their variables. Any other keeps its heading.

    A column takes one of the `variables` if it has that very name. Otherwise it takes a variable
    whose name or alias its heading ends in. Two columns that fit an `essential` one are refused.
    """
    column_by_variable: dict[str, str] = {}
    for column in table.columns:
        if variable := match_column(column, variables):
            column_by_variable.setdefault(variable, column)
    exact_matches = set(column_by_variable)

    # Many a question ends in one of these words, as marital-status does. So only a whole heading
    # is taken for them, unless no other column names the unit.
    whole_heading_only = {"status"}
    if "id" in exact_matches or "tag" in exact_matches:
        whole_heading_only |= {"id", "tag"}

    variables_by_alias = _variables_by_alias(variables, aliases)
    for fit in _fits_longest_first(table, variables_by_alias):
        if fit.column in column_by_variable.values():
            continue
        candidates = variables_by_alias[fit.ending]
        likeliest = candidates[0]
        is_whole_heading = fit.ending == as_path(fit.heading)
        if likeliest in whole_heading_only and not is_whole_heading:
            continue

        unclaimed = [name for name in candidates if name not in column_by_variable]
        # A column with the variable's very name wins over one that only ends in it.
        is_outranked = likeliest in exact_matches and fold(fit.heading) != fold(likeliest)
        if unclaimed:
            column_by_variable[unclaimed[0]] = fit.column
            if not is_download and not is_whole_heading:
                note(f"The column {fit.column} of {table.source} is read as {unclaimed[0]}.")
        elif likeliest in essential and not is_outranked:
            raise ReturnsError(
                f"More than one column of {table.source} may be {likeliest}: "
                f"{column_by_variable[likeliest]} and {fit.heading}. Rename or remove one."
            )

    new_names = {column: variable for variable, column in column_by_variable.items()}
    return replace(
        table,
        columns={new_names.get(column, column): cells for column, cells in table.columns.items()},
        merged=frozenset(new_names.get(column, column) for column in table.merged),
    )


def _variables_by_alias(variables: Sequence[str], aliases: Sequence[Alias]) -> dict[str, list[str]]:
    """The variables that each path may stand for, with the likeliest first."""
    by_alias: dict[str, list[str]] = {}
    for alias in aliases:
        by_alias.setdefault(as_path(alias.heading), []).append(alias.variable)
    for variable in variables:
        by_alias.setdefault(as_path(variable), []).append(variable)
    return by_alias


def _fits_longest_first(table: Table, alias_paths: Collection[str]) -> list[_Fit]:
    """Every way in which a heading ends in an alias.

    Longer endings come first, so that a group settles which of two questions is meant.
    """
    fits = []
    for column in table.columns:
        heading = table.repeated.get(column, column)
        for ending in endings(heading):
            if ending in alias_paths:
                fits.append(_Fit(column, heading, ending))
    return sorted(fits, key=lambda fit: len(fit.ending), reverse=True)
