"""Building the arithmetic of a listing into the sheet and the form, so that they guide the team.

A value that is already on record stands in the sheet as a number, which shows in any viewer. Only
one that is still unknown gets a formula. A "row" here is a unit's position on the sheet, from 0.
"""

from collections.abc import Hashable, Sequence
from itertools import groupby

from spatialsample.designs.multistage import picking
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.multistage.listed_plots import is_placed
from spatialsample.designs.multistage.rectangles import (
    BREADTH,
    LENGTH,
    MEASUREMENT_COLUMNS,
    PLOT_COLUMNS,
    RectanglePlots,
)
from spatialsample.designs.multistage.state import read_villages, village_index
from spatialsample.designs.multistage.village_lists import item_noun
from spatialsample.output.calculations import Calculations, Formula
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell

SheetColumn = list[Cell | Formula]


def listing_calculations(
    design: Multistage, placer: RectanglePlots | None, selection: Selection, units: list[Unit]
) -> Calculations:
    """The calculations for a sheet and a form of these units, which may be part of the sample."""
    # The columns are in the order of use. One that the team fills in is None.
    sheet: dict[str, SheetColumn | None] = {
        design.listing: None,
        picking.LIST_NUMBER: _list_number_column(design, units),
    }
    villages = read_villages(selection)
    earlier_lengths = [villages[village_index(unit)].earlier_length for unit in units]
    columns: dict[str, Sequence[Cell]] = {}
    if any(earlier_lengths):
        columns[picking.EARLIER_LENGTH] = [length or 0 for length in earlier_lengths]
    if units and all(earlier_lengths):
        sheet[design.listing] = list(earlier_lengths)
    steps = picking.form_steps(
        design.listing, item_noun(design), design.n, has_earlier_lists=any(earlier_lengths)
    )
    if placer is not None:
        sheet.update(dict.fromkeys(MEASUREMENT_COLUMNS))
        sheet.update(_plot_columns(placer, units))
        steps += placer.form_steps()
    columns[picking.RANDOMS_SO_FAR] = _randoms_so_far(selection, units, design.plots)
    return Calculations(sheet, steps, columns)


def _list_number_column(design: Multistage, units: list[Unit]) -> SheetColumn:
    column: SheetColumn = [unit.details[picking.LIST_NUMBER] for unit in units]
    for village_rows in _runs([unit.cluster for unit in units]):
        # A pick depends on all the earlier ones, which a sheet of pending visits may lack.
        parts = [units[row].part for row in village_rows]
        if parts != list(range(1, len(parts) + 1)):
            continue
        for row in village_rows:
            if column[row] is None:
                column[row] = picking.sheet_formula(design.listing, village_rows, row, design.plots)
    return column


def _plot_columns(placer: RectanglePlots, units: list[Unit]) -> dict[str, SheetColumn]:
    """The columns that say where each plot starts, and how much to cut."""
    columns: dict[str, SheetColumn] = {}
    for name in PLOT_COLUMNS:
        columns[name] = [unit.details[name] for unit in units]

    field_of_row = [(unit.cluster, _pick_index(unit, placer.plots_per_field)) for unit in units]
    for field_rows in _runs(field_of_row):
        first_row = field_rows[0]
        last_row = field_rows[-1]
        if is_placed(units[first_row]):
            continue
        # The team may enter the field's size on any of its rows.
        measurements = {
            name: f"max({{{name}@{first_row}:{last_row}}})" for name in MEASUREMENT_COLUMNS
        }
        is_measured = f"{measurements[LENGTH]} * {measurements[BREADTH]} > 0"
        for name, formula in placer.formulas(measurements).items():
            for row in field_rows:
                columns[name][row] = Formula(f'if({is_measured}, {formula}, "")')
    return columns


def _randoms_so_far(selection: Selection, units: list[Unit], plots_per_field: int) -> list[str]:
    """For each unit's form: its village's random numbers up to its own pick's, as one text."""
    villages = read_villages(selection)
    texts = []
    for unit in units:
        picks_so_far = _pick_index(unit, plots_per_field) + 1
        randoms = villages[village_index(unit)].randoms[:picks_so_far]
        texts.append(" ".join(f"{random:.{picking.DIGITS}f}" for random in randoms))
    return texts


def _pick_index(unit: Unit, plots_per_field: int) -> int:
    """Which pick from its village's list a unit belongs to, from 0."""
    assert unit.part is not None
    return (unit.part - 1) // plots_per_field


def _runs(labels: Sequence[Hashable]) -> list[range]:
    """The positions of each unbroken run of equal labels.

    >>> _runs("aabccc")
    [range(0, 2), range(2, 3), range(3, 6)]
    """
    runs = []
    start = 0
    for _, run in groupby(labels):
        stop = start + len(list(run))
        runs.append(range(start, stop))
        start = stop
    return runs
