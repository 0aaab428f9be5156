"""From returns as they came to rows of typed values, before any is matched to a unit."""

import os
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from spatialsample.errors import ReturnsError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some
from spatialsample.output.form_names import DRAW
from spatialsample.returns.answers import Reader
from spatialsample.returns.choices import without_ticks
from spatialsample.returns.headings import by_variable, has_labels, naming_columns, usual_headings
from spatialsample.returns.other_draws import refuse_another_draw
from spatialsample.returns.positions import take_positions
from spatialsample.returns.repeats import Totals, totals
from spatialsample.returns.reviews import DOUBTED, Envelope, is_download, take_envelopes
from spatialsample.returns.sources import read_delivery
from spatialsample.survey.ledger import ABSENT, POSITION, REJECTED, STATUSES, WITHDRAWN
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import fold
from spatialsample.tables.notation import NO_VALUE
from spatialsample.tables.table import Table

ReturnsTable = pd.DataFrame | str | os.PathLike[str]


@dataclass(eq=False)
class Row:
    """A row with something filled in."""

    number: int
    #: Its cells in the tag and id columns.
    names: dict[str, Cell]
    values: dict[str, Cell] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    #: None if it was typed, and did not come from a field app.
    envelope: Envelope | None = None
    #: Whether it has a code for no value, which shows that the question was put.
    coded: bool = False

    @property
    def rejected(self) -> bool:
        return self.envelope is not None and self.envelope.review == REJECTED


@dataclass(frozen=True)
class Returned:
    source: str
    rows: list[Row]
    #: The variables that it has columns for. Of the others, a blank says nothing.
    covered: Collection[str] = ()
    learned: Collection[Item] = ()


def read_returns(returns: ReturnsTable, survey: Survey) -> Returned:
    if not isinstance(returns, pd.DataFrame | str | os.PathLike):
        raise ReturnsError("Give the returns as a DataFrame, or the path of a table or a layer.")
    given = returns if isinstance(returns, pd.DataFrame) else Path(returns)
    delivery = read_delivery(given, usual_headings(survey), survey)
    table = delivery.table
    refuse_another_draw(table, survey)
    download = bool(delivery.repeats) or is_download(table, survey)
    reader = Reader(survey, download, labelled=has_labels(table, survey))
    table, envelopes = take_envelopes(table, survey) if reader.download else (table, None)
    table, positions = take_positions(table, survey)
    table, ticked = without_ticks(table, survey)
    table = by_variable(table, survey, download=reader.download)
    multiple = [name for name, own in table.columns.items() if any(own is each for each in ticked)]
    naming = [name for name in naming_columns(survey) if name in table.columns]
    rows = [
        Row(
            number,
            {name: table.columns[name][at] for name in naming},
            envelope=envelopes[at] if envelopes else None,
        )
        for at, number in enumerate(table.row_numbers)
    ]
    variables = [name for name in table.columns if name not in (*naming, "status", DRAW)]
    # What a reviewer rejected must not sway how the others are read.
    kept = [at for at, row in enumerate(rows) if not row.rejected]
    _fill(table, kept, rows, variables, multiple, reader)
    with warnings.catch_warnings(action="ignore"):
        rejected = [at for at, row in enumerate(rows) if row.rejected]
        _fill(table, rejected, rows, variables, multiple, replace(reader, learned={}))
    summed = totals(
        delivery,
        {at: rows[at].values for at in kept},
        {name for name in variables if not name.endswith("_count")},
        reader,
    )
    _add_totals(summed, [rows[at] for at in kept])
    for row, position in zip(rows, positions or (), strict=False):
        if row.values or row.coded:
            row.values |= position
    _note_reviews(rows, table.source)
    if reader.download and (
        lacking := [name for name in survey.measure if name not in {*variables, *summed.columns}]
    ):
        note(
            f"{table.source} has no column for {some(lacking)}. Check its headings, or give the "
            "whole download."
        )
    covered = {*variables, *summed.columns, "status", *POSITION * bool(positions)}
    filled = [
        row
        for row in rows
        if row.values or row.faults or row.coded or (row.envelope and row.envelope.keys)
    ]
    return Returned(table.source, filled, covered, reader.learned.values())


def _fill(
    table: Table,
    own: list[int],
    rows: list[Row],
    variables: list[str],
    multiple: list[str],
    reader: Reader,
) -> None:
    """Give the rows at these positions their values and statuses."""
    table, rows = table.having(own), [rows[at] for at in own]
    for variable in variables if own else ():
        found = reader.read(table, variable, multiple=variable in multiple)
        for at, value in found.values.items():
            rows[at].values[variable] = value
        for at, fault in found.faults.items():
            rows[at].faults.append(fault)
        for at in (
            found.coded if variable in reader.survey.measure or not reader.survey.measure else ()
        ):
            rows[at].coded = True
    for row, cell in zip(rows, table.columns.get("status", [None] * len(rows)), strict=True):
        if fold(cell) in (*STATUSES[1:], WITHDRAWN):
            row.values["status"] = fold(cell)
        elif cell is not None and fold(cell) not in ("pending", *NO_VALUE):
            row.faults.append(
                f"the status {cell!r} is not known. Write observed, inaccessible, refused, "
                "ineligible or withdrawn, or leave it empty."
            )


def _add_totals(summed: Totals, rows: list[Row]) -> None:
    """A visit with no rows in a repeat has none of what that counts."""
    for at, fault in summed.faults:
        rows[at].faults.append(fault)
    for at, row in enumerate(rows):
        visited = row.values.get("status") not in ABSENT and any(row.names.values())
        for variable, own in summed.columns.items():
            row.values.pop(variable, None)
            if (value := own.get(at, 0 if visited else None)) is not None:
                row.values[variable] = value


def _note_reviews(rows: list[Row], source: str) -> None:
    reviews = [row.envelope.review if row.envelope else "" for row in rows]
    if rejected := reviews.count(REJECTED):
        note(f"Left out {count(rejected, 'submission')} of {source} that a reviewer rejected.")
    if doubted := [row.number for row, own in zip(rows, reviews, strict=True) if own == DOUBTED]:
        note(
            f"Row {some(doubted)} of {source} has issues or is on hold. It counts until it is "
            "rejected."
        )
    for row in (row for row, own in zip(rows, reviews, strict=True) if own is None):
        row.faults.append("its review state is not known. Make it approved or rejected, or empty.")
