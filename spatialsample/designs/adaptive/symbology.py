"""An adaptive sample on the map."""

from collections import defaultdict

import numpy as np

from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.primary_units import PrimaryUnits, outlines
from spatialsample.output.conventions import BLUE, GREY, INDIGO, INK, ORANGE, VERMILION, WINE
from spatialsample.output.symbology import Overlay, Symbol, Symbology
from spatialsample.survey.ledger import Returns
from spatialsample.survey.selection import Unit


def network_drawing(
    units: list[Unit], returns: Returns, design: Adaptive, psus: PrimaryUnits
) -> Symbology:
    by_role = {
        "initial": Symbol("Initial unit", "square", BLUE),
        "network": Symbol(f"Network unit ({design.condition})", "dot", VERMILION),
        "edge": Symbol("Edge unit", "hollow", GREY),
    }
    by_status = {
        "inaccessible": Symbol("Could not be reached", "cross", WINE),
        "refused": Symbol("Refused", "cross", INK),
        "pending": Symbol("Still to visit", "diamond", ORANGE),
    }
    waiting = Symbol("Initial unit, still to visit", "square", ORANGE)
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
    overlays = [Overlay("Network", shapes, "outline", VERMILION)]
    if design.psu:
        sampled = np.unique(psus.of_row[[unit.row for unit in units if unit.wave == 1]])
        overlays.insert(
            0, Overlay("Selected PSU", psus.outlines(sampled.tolist()), "outline", INDIGO)
        )
    return Symbology(symbols, overlays, shows_status=True)
