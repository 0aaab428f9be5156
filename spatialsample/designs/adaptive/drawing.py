"""An adaptive sample on the map."""

from collections import defaultdict

import numpy as np

from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.primary_units import PrimaryUnits, outlines
from spatialsample.output import drawing
from spatialsample.output.drawing import Drawing, Overlay, Symbol
from spatialsample.survey.returns import Returns
from spatialsample.survey.selection import Unit


def network_drawing(
    units: list[Unit], returns: Returns, design: Adaptive, psus: PrimaryUnits
) -> Drawing:
    by_role = {
        "initial": Symbol("Initial unit", "square", drawing.BLUE),
        "network": Symbol(f"Network unit ({design.condition})", "dot", drawing.VERMILION),
        "edge": Symbol("Edge unit", "hollow", drawing.GREY),
    }
    by_status = {
        "inaccessible": Symbol("Could not be reached", "cross", drawing.WINE),
        "refused": Symbol("Refused", "cross", drawing.INK),
        "pending": Symbol("Still to visit", "diamond", drawing.ORANGE),
    }
    waiting = Symbol("Initial unit, still to visit", "square", drawing.ORANGE)
    symbols = [
        waiting
        if (status := returns.status(unit)) == "pending" and unit.wave == 1
        else by_status.get(status) or by_role[unit.role]
        for unit in units
    ]
    networks = defaultdict(list)
    for unit in units:
        if unit.cluster:
            networks[unit.cluster].append(unit.row)
    shapes = outlines(psus.population, [np.array(rows) for rows in networks.values()])
    overlays = [Overlay("Network", shapes, "outline", drawing.VERMILION)]
    if design.psu:
        sampled = np.unique(psus.of_row[[unit.row for unit in units if unit.wave == 1]])
        overlays.insert(
            0, Overlay("Selected PSU", psus.outlines(sampled.tolist()), "outline", drawing.INDIGO)
        )
    return Drawing(symbols, overlays, shows_status=True)
