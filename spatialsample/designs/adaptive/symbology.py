"""An adaptive sample on the map."""

from collections import defaultdict

import numpy as np

from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.designs.adaptive.growth import INITIAL_WAVE
from spatialsample.designs.primary_units import PrimaryUnits, outlines
from spatialsample.frame.population import Population
from spatialsample.output.conventions import BLUE, GREY, INDIGO, INK, ORANGE, VERMILION, WINE
from spatialsample.output.symbology import Overlay, Symbol, Symbology
from spatialsample.survey.ledger import Returns
from spatialsample.survey.selection import Unit

_PENDING_INITIAL = Symbol("Initial unit, still to visit", "square", ORANGE)
_BY_STATUS = {
    "inaccessible": Symbol("Could not be reached", "cross", WINE),
    "refused": Symbol("Refused", "cross", INK),
    "pending": Symbol("Still to visit", "diamond", ORANGE),
}


def network_symbology(
    units: list[Unit], returns: Returns, design: Adaptive, psus: PrimaryUnits
) -> Symbology:
    """Show each unit's status or role, and outline the networks and the selected PSUs."""
    overlays = []
    if design.psu:
        overlays.append(_psu_outlines(units, psus))
    overlays.append(_network_outlines(units, psus.population))
    return Symbology(_symbols(units, returns, design.condition), overlays, shows_status=True)


def _symbols(units: list[Unit], returns: Returns, condition: str) -> list[Symbol]:
    """A unit that is pending or lost shows that. Any other shows its role."""
    by_role = {
        "initial": Symbol("Initial unit", "square", BLUE),
        "network": Symbol(f"Network unit ({condition})", "dot", VERMILION),
        "edge": Symbol("Edge unit", "hollow", GREY),
    }
    symbols = []
    for unit in units:
        status = returns.status(unit)
        if status == "pending" and unit.wave == INITIAL_WAVE:
            symbols.append(_PENDING_INITIAL)
        elif status in _BY_STATUS:
            symbols.append(_BY_STATUS[status])
        else:
            symbols.append(by_role[unit.role])
    return symbols


def _psu_outlines(units: list[Unit], psus: PrimaryUnits) -> Overlay:
    initial_rows = [unit.row for unit in units if unit.wave == INITIAL_WAVE]
    selected = np.unique(psus.of_row[initial_rows]).tolist()
    return Overlay("Selected PSU", psus.outlines(selected), "outline", INDIGO)


def _network_outlines(units: list[Unit], population: Population) -> Overlay:
    rows_of_network = defaultdict(list)
    for unit in units:
        if unit.cluster:
            rows_of_network[unit.cluster].append(unit.row)
    shapes = outlines(population, [np.array(rows) for rows in rows_of_network.values()])
    return Overlay("Network", shapes, "outline", VERMILION)
