"""The rows of a repeat, such as the animals of a herd, brought to their unit."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from spatialsample.errors import ReturnsError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count
from spatialsample.returns.answers import Answers, Reader
from spatialsample.returns.choices import without_ticks
from spatialsample.returns.headings import renamed
from spatialsample.returns.positions import take_positions
from spatialsample.returns.reviews import take_envelopes
from spatialsample.returns.sources import LINKS, Delivery
from spatialsample.survey.questionnaire import Item, Questionnaire, count_of, tally_of
from spatialsample.survey.skips import was_asked
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import fold
from spatialsample.tables.keys import key
from spatialsample.tables.table import Table

#: With more different answers than this, and no form, a column is names and not choices.
_MOST_CHOICES = 20
Values = Mapping[str, Cell]


@dataclass
class Totals:
    """For each variable, the value of each row of the main table that has any in the repeat."""

    #: What those rows say themselves.
    units: list[Values]
    columns: dict[str, dict[int, Cell]] = field(default_factory=dict)
    #: The same rows, with what is wrong in the repeat.
    faults: list[tuple[int, str]] = field(default_factory=list)


def totals(
    delivery: Delivery, kept: Mapping[int, Values], taken: set[str], reader: Reader
) -> Totals:
    """`kept` has the rows of the main table that count, and `taken` the names of its columns."""
    found, place = Totals([*kept.values()]), {at: number for number, at in enumerate(kept)}
    items = reader.survey.questionnaire.items.values()
    for name, table in delivery.repeats.items():
        # KoboToolbox cuts the name of a worksheet, and Central may put groups before it.
        known = (item.repeat for item in items if item.repeat)
        repeat = next((own for own in known if name.endswith(own) or own[:28] == name[:28]), name)
        owners = _owners(delivery, name)
        rows = [at for at, owner in enumerate(owners) if owner in place]
        _add(found, repeat, table.having(rows), [place[owners[at]] for at in rows], taken, reader)
    return found


def _owners(delivery: Delivery, name: str, depth: int = 0) -> list[int]:
    """For each row of a repeat, its row in the main table, also through other repeats."""
    table = delivery.repeats[name]
    if not table.row_numbers:
        return []
    link = next((link for link in LINKS if link in table.columns), "")
    parents = [key(cell) for cell in table.columns.get(link, ())]
    named = str(table.columns.get("_parent_table_name", [""])[0])
    others = [named] if named in delivery.repeats else ["", *delivery.repeats]
    for other in (each for each in others if each != name and depth <= len(delivery.repeats)):
        above = delivery.repeats.get(other, delivery.table)
        rows = {key(cell): at for at, cell in enumerate(above.columns.get(LINKS.get(link, ""), ()))}
        if parents and rows.keys() >= set(parents):
            owners = _owners(delivery, other, depth + 1) if other else range(len(above.row_numbers))
            return [owners[rows[parent]] for parent in parents]
    raise ReturnsError(
        f"Some rows of {table.source} belong to no submission there, by their {link}. "
        "Download it again whole, or remove those rows too."
    )


def _add(
    found: Totals, repeat: str, table: Table, owners: list[int], taken: set[str], reader: Reader
) -> None:
    survey = reader.survey
    items = [item for item in survey.questionnaire.items.values() if item.repeat == repeat]
    table = take_positions(take_envelopes(table, survey)[0], survey)[0]
    table, ticked = without_ticks(table, survey)
    known = [name for name in survey.measure if name not in taken and name not in found.columns]
    table = renamed(table, known, items)
    own = {count_of(repeat): dict[int, Cell](Counter(owners))}
    read: dict[str, Answers] = {}
    for column, cells in table.columns.items():
        clash = (
            column in taken or column in found.columns or fold(column) in survey.reserved_columns
        )
        name = f"{repeat}_{column}" if clash else column
        single = replace(table, columns={name: cells})
        answers = read[name] = reader.read(
            single, name, multiple=any(cells is each for each in ticked)
        )
        found.faults += [
            (owners[at], f"in row {table.row_numbers[at]} of {repeat}, {fault}")
            for at, fault in answers.faults.items()
        ]
    rows = [
        {**found.units[owner], **{name: each.values.get(at) for name, each in read.items()}}
        for at, owner in enumerate(owners)
    ]
    for name, answers in read.items():
        item = (
            reader.learned.get(name) or survey.questionnaire.items.get(name) or Item(name, "other")
        )
        blank = _unanswered(item, answers, rows, survey.questionnaire, table.source)
        own |= _brought(item, answers, blank, owners, table.source)
    for name in own.keys() - survey.questionnaire.items.keys():
        reader.learned[name] = Item(name, "decimal", repeat=repeat)
    # A choice that nobody made this time, or any question if there are no rows at all.
    zeros = [
        item.variable
        for item in items
        if item.is_number and (item.kind == "integer" or not item.path or not owners)
    ]
    found.columns |= {name: {} for name in zeros if name not in table.columns} | own


def _unanswered(
    item: Item, answers: Answers, rows: Sequence[Values], form: Questionnaire, source: str
) -> set[int]:
    """The rows that lack an answer, although the form did not skip the question."""
    blank = set(range(len(rows))) - answers.values.keys() - answers.coded
    asked = {at: was_asked(item, form, rows[at].get) for at in blank}
    if item.kind != "text" and (unknown := [*asked.values()].count(None)):
        note(
            f"{item.variable} is blank in {count(unknown, 'row')} of {source} where the form may "
            "have skipped it. Those add nothing to its sum. Check them."
        )
    return answers.coded | {at for at in blank if asked[at]}


def _brought(
    item: Item, answers: Answers, blank: set[int], owners: list[int], source: str
) -> Iterator[tuple[str, dict[int, Cell]]]:
    """A number as its sum, and each choice as its count. None where a row lacks its answer."""
    name, values = item.variable, answers.values
    worded = item.kind in ("choice", "multiple") or any(isinstance(v, str) for v in values.values())
    terms: dict[str, dict[int, Cell]] = {name: values}
    if worded:
        terms = {tally_of(name, choice): {} for choice in item.choices}
        for at, value in values.items():
            for choice in str(value).split() if item.kind == "multiple" else [value]:
                terms.setdefault(tally_of(name, choice), {})[at] = 1
    if item.kind == "text" or (not item.choices and len(terms) > _MOST_CHOICES):
        if item.kind != "text":
            note(f"{name} in {source} is free text, which cannot be summed, and was left out.")
        return
    gaps = {owners[at] for at in blank}
    if gaps and (values or item.is_number):
        note(
            f"{name} is blank in {count(len(blank), 'row')} of {source}, and so is left blank for "
            f"{count(len(gaps), 'unit')}."
            + " If the form skips it there, give the form with --form."
            * (not item.path)
        )
    for variable, own in terms.items() if values or item.path else ():
        sums: dict[int, Cell] = {}
        for at, value in own.items():
            sums[owners[at]] = (sums.get(owners[at]) or 0) + value  # type: ignore[operator]
        yield variable, sums | dict.fromkeys(gaps)
