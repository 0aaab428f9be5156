"""Which repeat of the form each table of a download holds, and whose rows its rows belong to."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from spatialsample.errors import ReturnsError
from spatialsample.messages.phrases import some
from spatialsample.returns.sources import MAIN_TABLE, PARENT_LINKS, ReturnedTables
from spatialsample.survey.questionnaire import Questionnaire
from spatialsample.tables.keys import fold, key
from spatialsample.tables.matching import Lookup, Match
from spatialsample.tables.table import Table

#: KoboToolbox cuts the name of a worksheet, but keeps at least this many characters.
_WORKSHEET_NAME_LENGTH = 24
#: What it may put after a name that it has cut: dots, and a number if two are then alike.
_CUT_MARKS = re.compile(r"(\.\.\.)?( \(\d+\))?$")
#: The column in which KoboToolbox names the worksheet of a row's parent.
_PARENT_TABLE = "_parent_table_name"


@dataclass(frozen=True)
class RepeatTable:
    """The table of one repeat."""

    table: Table
    #: The repeat that it is inside, or `MAIN_TABLE`.
    parent: str
    #: For each row, the index of its parent in that table, and of its visit in the main table.
    parent_rows: list[int]
    visits: list[int]


def link_repeats(tables: ReturnedTables, form: Questionnaire) -> dict[str, RepeatTable]:
    """The tables by the form's names for their repeats, each after the one that it is inside."""
    repeat_names = _names_in_form(tables.repeats, form)
    named_tables = {repeat_names[name]: table for name, table in tables.repeats.items()}
    all_tables = {MAIN_TABLE: tables.main, **named_tables}
    linked: dict[str, RepeatTable] = {}

    def link(name: str, children: tuple[str, ...]) -> RepeatTable:
        table = named_tables[name]
        if name in linked:
            return linked[name]
        if not table.row_numbers:
            return linked.setdefault(name, RepeatTable(table, MAIN_TABLE, [], []))

        # A table cannot be inside itself, or inside one that is inside it.
        candidates = [other for other in all_tables if other not in (name, *children)]
        stated_parent = _stated_parent(name, table, repeat_names, form)
        parent = _parent(table, {other: all_tables[other] for other in candidates}, stated_parent)
        parent_rows = _parent_rows(table, all_tables[parent])
        visits = parent_rows
        if parent != MAIN_TABLE:
            visits_of_parent = link(parent, (name, *children)).visits
            visits = [visits_of_parent[index] for index in parent_rows]
        return linked.setdefault(name, RepeatTable(table, parent, parent_rows, visits))

    for name in named_tables:
        link(name, children=())
    return linked


def _names_in_form(tables: Mapping[str, Table], form: Questionnaire) -> dict[str, str]:
    """The form's name for the repeat in each table, or else the table's own name."""
    repeats = list(form.repeats)
    by_name = {name: _repeats_named(name, repeats) for name in tables}
    unclaimed = set(repeats) - {match.one for match in by_name.values()}

    names = {}
    for name, table in tables.items():
        match = by_name[name]
        if match.one is None:
            match = _by_columns(table, match, unclaimed, form)
        if match.is_several:
            raise ReturnsError(
                f"{table.source} may hold any of the form's repeats {some(sorted(match.fits))}. "
                "Name it after the one that it holds."
            )
        names[name] = match.one or name

    for repeat, table_count in Counter(names.values()).items():
        if table_count > 1:
            sources = [tables[name].source for name in tables if names[name] == repeat]
            raise ReturnsError(
                f"More than one table holds the repeat {repeat}: {some(sources)}. Keep just one."
            )
    return names


def _repeats_named(table_name: str, repeats: list[str]) -> Match[str]:
    """The repeats that a table's name may stand for."""
    lookup = Lookup(((repeat, repeat) for repeat in repeats), form=_as_odata)
    whole_name = lookup.match(table_name)
    if whole_name:
        return whole_name

    # The form's name or its groups may stand in front, or the end may be cut off.
    start = _CUT_MARKS.sub("", table_name)
    is_cut = len(start) >= _WORKSHEET_NAME_LENGTH

    def is_fit(repeat: str) -> bool:
        if is_cut and repeat.startswith(start):
            return True
        return table_name.endswith((f"-{repeat}", f"/{repeat}"))

    return Match.among(repeats, is_fit)


def _as_odata(name: str) -> str:
    """OData writes an underscore for each point or hyphen in a name."""
    return re.sub(r"[.-]", "_", fold(name))


def _by_columns(
    table: Table, by_name: Match[str], unclaimed: set[str], form: Questionnaire
) -> Match[str]:
    """The repeats that a table may hold, where its name fits several or none."""

    def has_its_questions(repeat: str) -> bool:
        return _has_most_questions(table, repeat, form)

    if by_name:
        return by_name.settled_by(unclaimed.__contains__).settled_by(has_its_questions)
    return Match.among(sorted(unclaimed), has_its_questions)


def _has_most_questions(table: Table, repeat: str, form: Questionnaire) -> bool:
    """Whether a table has columns for more than half of a repeat's questions."""
    endings = set()
    for heading in map(fold, table.columns):
        starts = [0, *(separator.end() for separator in re.finditer("[-/]", heading))]
        endings |= {_as_odata(heading[start:]) for start in starts}

    questions = form.questions_in(repeat)
    found_count = 0
    for question in questions:
        spellings = [question.name_in_form or question.variable, *question.labels]
        if endings.intersection(map(_as_odata, spellings)):
            found_count += 1
    return found_count > len(questions) / 2


def _stated_parent(
    name: str, table: Table, repeat_names: Mapping[str, str], form: Questionnaire
) -> str | None:
    """The table that a repeat is inside, if KoboToolbox or the form says so."""
    stated_names = {str(cell) for cell in table.columns.get(_PARENT_TABLE, ())}
    stated_repeat = Match.among(repeat_names, stated_names.__contains__).one
    if stated_repeat is not None:
        return repeat_names[stated_repeat]
    if form.repeats.get(name):
        outer_repeats = [group for group in form.repeats[name][:-1] if group in form.repeats]
        return outer_repeats[-1] if outer_repeats else MAIN_TABLE
    return MAIN_TABLE if stated_names else None


def _link_column(table: Table) -> str:
    return next((column for column in PARENT_LINKS if column in table.columns), "")


def _keys(table: Table, column: str) -> list[str]:
    return [key(cell) for cell in table.columns.get(column, ())]


def _parent(table: Table, candidates: Mapping[str, Table], stated_parent: str | None) -> str:
    """The table that has all the keys to which this one refers."""
    link_column = _link_column(table)
    key_column = PARENT_LINKS.get(link_column, "")
    parent_keys = set(_keys(table, link_column))

    def has_the_keys(name: str) -> bool:
        # KoboToolbox numbers the rows of every table from 1, so there the keys show little.
        if key_column == "_index" and stated_parent not in (None, name):
            return False
        return bool(parent_keys) and parent_keys.issubset(_keys(candidates[name], key_column))

    parents = Match.among(candidates, has_the_keys).settled_by(lambda name: name == stated_parent)
    if parents.is_several:
        sources = [candidates[name].source for name in parents.fits]
        raise ReturnsError(
            f"The rows of {table.source} may belong to those of more than one table: "
            f"{some(sources)}. Download it again, and keep all its columns."
        )
    if parents.one is None:
        raise ReturnsError(
            f"Some rows of {table.source} belong to no submission there, by their {link_column}. "
            "Download it again whole, or remove those rows too."
        )
    return parents.one


def _parent_rows(table: Table, parent: Table) -> list[int]:
    """The index of each row's parent."""
    link_column = _link_column(table)
    key_column = PARENT_LINKS[link_column]
    parent_keys = _keys(table, link_column)
    keys = _keys(parent, key_column)

    rows_per_key = Counter(keys)
    shared_keys = sorted(text for text in set(parent_keys) if rows_per_key[text] > 1)
    if shared_keys:
        raise ReturnsError(
            f"Several rows of {parent.source} have the same {key_column} ({some(shared_keys)}), so "
            f"the rows of {table.source} may belong to any. Record each download by itself."
        )
    index_by_key = {text: index for index, text in enumerate(keys)}
    return [index_by_key[text] for text in parent_keys]
