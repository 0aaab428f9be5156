"""The arithmetic of a listing, for the sheet and the form."""

from itertools import groupby

from spatialsample.designs.multistage import picking
from spatialsample.designs.multistage.design import Multistage
from spatialsample.designs.multistage.rectangles import MEASURES, RESULTS, Rectangles
from spatialsample.output.calculations import Calculations, Formula
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell


def working(
    design: Multistage, rectangles: Rectangles | None, selection: Selection, units: list[Unit]
) -> Calculations:
    """What is on record stands in the sheet as a number, which shows in any viewer."""
    word, plots, results = design.listing, design.plots, RESULTS if rectangles else ()
    cells: dict[str, list[Cell | Formula]] = {
        name: [unit.details[name] for unit in units] for name in (picking.PLACE, *results)
    }
    for village in _runs([unit.cluster for unit in units]):
        # A pick depends on all the earlier ones, which a sheet of pending visits may lack.
        whole = [units[at].part for at in village] == [*range(1, len(village) + 1)]
        for at in (at for at in village if whole and cells[picking.PLACE][at] is None):
            cells[picking.PLACE][at] = picking.in_a_sheet(word, village, at, plots)
    turns = [((unit.part or 1) - 1) // plots for unit in units]
    for field in _runs([(unit.cluster, turn) for unit, turn in zip(units, turns, strict=True)]):
        if rectangles and cells[RESULTS[0]][field[0]] is None:
            given = {name: f"max({{{name}@{field[0]}:{field[-1]}}})" for name in MEASURES}
            measured = " * ".join(given[name] for name in MEASURES[:2])
            for name, text in rectangles.formulas(given).items():
                cells[name][field[0] : field.stop] = [
                    Formula(f'if({measured} > 0, {text}, "")')
                ] * len(field)
    asked = {word: None, picking.PLACE: None, **dict.fromkeys(MEASURES if rectangles else ())}
    villages = selection.design_state["villages"]
    randoms = [
        " ".join(
            f"{random:.{picking.DIGITS}f}"
            for random in villages[(unit.cluster or 0) - 1]["random"][: turn + 1]
        )
        for unit, turn in zip(units, turns, strict=True)
    ]
    steps = picking.in_a_form(word, design._listed, design.n)
    return Calculations(
        {**asked, **cells},
        steps + (rectangles.in_a_form() if rectangles else []),
        {"randoms": randoms},
    )


def _runs(labels: list[object]) -> list[range]:
    groups = ([*own] for _, own in groupby(range(len(labels)), labels.__getitem__))
    return [range(own[0], own[-1] + 1) for own in groups]
