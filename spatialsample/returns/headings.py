"""Which variable each column holds, whatever groups, labels or form names head it."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from spatialsample.errors import ReturnsError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.output.form_names import (
    DRAW,
    ON_CLASH,
    PICKED,
    STATUS,
    STEP,
    first_form_name,
    form_names,
)
from spatialsample.survey.ledger import STATUSES, WITHDRAWN
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import frame_column_names
from spatialsample.tables.columns import fold, match_column, near_matches
from spatialsample.tables.table import Table

_SEPARATOR = re.compile(r"[-/.:]")


def naming_columns(survey: Survey) -> list[str]:
    """Those by which a row may name its unit."""
    return list(dict.fromkeys(filter(None, ["tag", "id", survey.id_column])))


def usual_headings(survey: Survey) -> list[str]:
    """Some of which any row of headings has."""
    return [*naming_columns(survey), PICKED, "KEY", "_uuid", "_index"]


def by_variable(table: Table, survey: Survey, *, download: bool) -> Table:
    """With each column under the survey's name for it, and without those that hold no returns."""
    naming, asked = naming_columns(survey), survey.questionnaire.items
    known = [*naming, "status", *survey.variables, *survey.auxiliary_columns, PICKED, STATUS, DRAW]
    known += [ON_CLASH + "tag", ON_CLASH + STATUS]
    items = [item for item in asked.values() if not item.repeat]
    aliases = [
        *((alias, name) for name, alias in form_names(survey.measure).items()),
        *((first_form_name(name), name) for name in survey.measure),
    ]
    table = renamed(
        table, known, items, aliases, needed=[*naming, *survey.measure], download=download
    )
    table = _with_status(_with_names(table, survey), survey, download)
    _check(table, survey)
    of_frame = {new for old, new in frame_column_names(survey).items() if new != old}
    of_frame |= {f"{name}_frame" for name in survey.population.columns}
    kept = {
        name: cells
        for name, cells in table.columns.items()
        if name in (*naming, "status", DRAW, *survey.measure)
        or not (fold(name) in survey.reserved_columns or name in of_frame or STEP in name)
    }
    return replace(table, columns=kept)


def renamed(
    table: Table,
    known: list[str],
    items: list[Item],
    aliases: Sequence[tuple[str, str]] = (),
    *,
    needed: Collection[str] = (),
    download: bool = True,
) -> Table:
    """A column takes a known name if it has that very name, or else if it ends in an alias."""
    paths: dict[str, list[str]] = {}
    of_form = ((alias, item.variable) for item in items for alias in _aliases(item))
    for alias, name in (*of_form, *aliases, *zip(known, known, strict=True)):
        paths.setdefault(_path(alias), []).append(name)
    columns: dict[str, str] = {}
    for column in table.columns:
        if exact := match_column(column, known):
            columns.setdefault(exact, column)
    exactly, named = set(columns), not {"id", "tag"}.isdisjoint(columns)
    # Longer endings first, so that a group settles which of two questions is meant.
    for column, heading, ending in _by_length(table, paths):
        is_whole, options = ending == _path(heading), paths[ending]
        # Many a question ends in one of these words.
        if column in columns.values() or (
            not is_whole and options[0] in ("status", *["id", "tag"] * named)
        ):
            continue
        if free := next((name for name in options if name not in columns), None):
            columns[free] = column
            if not (download or is_whole):
                note(f"The column {column} of {table.source} is read as {free}.")
        elif options[0] in needed and (
            options[0] not in exactly or fold(heading) == fold(options[0])
        ):
            raise ReturnsError(
                f"More than one column of {table.source} may be {options[0]}: "
                f"{columns[options[0]]} and {heading}. Rename or remove one."
            )
    names = {column: name for name, column in columns.items()}
    return replace(
        table,
        columns={names.get(name, name): cells for name, cells in table.columns.items()},
        merged=frozenset(names.get(name, name) for name in table.merged),
    )


def has_labels(table: Table, survey: Survey) -> bool:
    """Whether questions are headed by their labels. A server then gives the choices so too."""
    items = [item for item in survey.questionnaire.items.values() if item.path]
    labels = {_path(label) for item in items for label in item.labels}
    labels -= {_path(item.path[-1]) for item in items}
    return any(labels.intersection(endings(heading)) for heading in table.columns)


def _by_length(table: Table, paths: Collection[str]) -> list[tuple[str, str, str]]:
    """Each column with its heading, and an ending of that which is among the paths."""
    headings = ((column, table.repeated.get(column, column)) for column in table.columns)
    found = [(column, own, end) for column, own in headings for end in endings(own) if end in paths]
    return sorted(found, key=lambda each: -len(each[2]))


def _aliases(item: Item) -> Iterator[str]:
    yield from ("/".join(item.path[at:]) for at in range(len(item.path)))
    yield from item.labels


def _path(heading: str) -> str:
    return _SEPARATOR.sub("/", fold(heading))


def endings(heading: str) -> list[str]:
    """The heading, and what is left as each of its groups is taken off."""
    parts = _path(heading).split("/")
    return ["/".join(parts[at:]) for at in range(len(parts))]


def _with_names(table: Table, survey: Survey) -> Table:
    """Where our form picked the unit, the team's own question of the same name does not."""
    columns, items = dict(table.columns), survey.questionnaire.items
    naming = naming_columns(survey)
    if picked := columns.pop(PICKED, None):
        asked = [name for name in naming if match_column(name, items)]
        columns = {name: cells for name, cells in columns.items() if name not in asked}
        if tags := columns.pop(ON_CLASH + "tag", None):
            columns["tag"] = tags
        if columns.keys().isdisjoint(naming):
            columns["id"] = picked
    return replace(table, columns=columns)


def _with_status(table: Table, survey: Survey, download: bool) -> Table:
    """In a download, the status is whichever column has statuses in it."""
    columns = dict(table.columns)

    def has_statuses(name: str) -> bool:
        given = {fold(cell) for cell in columns[name] if cell is not None}
        return bool(given) and given <= {*STATUSES, WITHDRAWN}

    others = [name for name in columns if download and name not in survey.variables]
    ours = [name for name in (ON_CLASH + STATUS, STATUS) if name in others]
    found = next(iter(ours), None) or next(filter(has_statuses, others), None)
    own = {fold(cell) for cell in columns.get("status", ()) if cell is not None}
    if download and own and found != "status" and (found or own.isdisjoint(STATUSES)):
        items = survey.questionnaire.items.values()
        asked = (
            item.variable
            for item in items
            if item.kind != "other"
            and [*map(fold, item.path[-1:])] == ["status"]
            and not item.repeat
        )
        if (name := next(asked, None)) is None:
            name = "field_status"
            note(
                f"The column status of {table.source} is not that of the visit, and is kept "
                f"as {name}."
            )
        columns.setdefault(name, columns.pop("status"))
    if found:
        columns["status"] = columns.pop(found)
    return replace(table, columns=columns)


def _check(table: Table, survey: Survey) -> None:
    naming = naming_columns(survey)
    if table.columns.keys().isdisjoint(naming):
        raise ReturnsError(
            f"No column of {table.source} says which unit a row is for. Head one "
            f"{' or '.join(naming)}. Its columns are: {some(table.columns, 30)}."
        )
    known = {*survey.variables, *survey.auxiliary_columns, *survey.questionnaire.items}
    strange = [
        name
        for name in table.columns
        if name not in known and fold(name) not in survey.reserved_columns
    ]
    strange = [name for name in strange if not name.endswith("_frame")]
    for name in survey.measure:
        absent = name not in table.columns and name not in survey.questionnaire.items
        if absent and (near := near_matches(name, strange, cutoff=0.8)):
            raise ReturnsError(
                f"There is no column {name} in {table.source}, but there is {near[0]}. "
                f"Head it {name} if it is that, and otherwise add an empty column {name}."
            )
    headings = set(map(fold, table.columns))
    if "weight" in headings and "probability" not in headings:
        note("The column weight was left out, as that name is the sampling weight's. Rename it.")
    if "probability" in headings and (old := set(strange) & set(survey.population.columns)):
        note(
            f"The frame has its own {some(sorted(old))}, and {table.source} looks like a copy of "
            "the sample. Make sure that the values recorded from it come from the field."
        )
