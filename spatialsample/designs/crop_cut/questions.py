"""The two columns that a team may fill in for any plot, beside its harvest."""

import math
from collections.abc import Mapping

from spatialsample.messages.faults import Fault
from spatialsample.tables.cells import Cell

HARVESTED_AREA = "harvested_area"
DRYING_RATIO = "drying_ratio"
PLOT_QUESTIONS = {
    HARVESTED_AREA: "The square metres really cut, if that is not plot_m2.",
    DRYING_RATIO: (
        "Dry weight divided by fresh weight, such as 0.88, if the harvest was weighed fresh."
    ),
}


def plot_fault(values: Mapping[str, Cell]) -> Fault | None:
    """What is wrong with a plot's answers to these questions, with the remedy; or None."""
    for name, most, wanted in (
        (HARVESTED_AREA, math.inf, "square metres above 0"),
        (DRYING_RATIO, 1, "a share above 0, up to 1"),
    ):
        if name not in values:
            continue
        value = values[name]
        if not (isinstance(value, int | float) and 0 < value <= most):
            message = f"has {name} {value}. Give {wanted}, or leave it empty."
            return Fault("a value that no plot can have", message, name)
    return None
