"""The options of an estimate, as the commands `estimate`, `accuracy` and `export` offer them.

They are declared in survey/estimate_options.py. A command names only those that it leaves out, so
a new one reaches all three commands, and their QGIS algorithms, with no edit here.
"""

from collections.abc import Collection
from dataclasses import replace

from spatialsample.designs.registry import DESIGNS
from spatialsample.survey.estimate_options import ESTIMATE_PARAMETERS
from spatialsample.survey.parameters import Parameter


def estimate_options(*, without: Collection[str] = ()) -> dict[str, Parameter]:
    """Every option of an estimate, other than those named in `without`."""
    parameters = dict(ESTIMATE_PARAMETERS)
    # The declaration cannot list the estimators itself: the designs are in a layer above it.
    parameters["estimator"] = replace(parameters["estimator"], help=_estimator_help())
    return {name: parameter for name, parameter in parameters.items() if name not in without}


def _estimator_help() -> str:
    """List the estimators of each design that has more than one."""
    choices = []
    for command, design_class in DESIGNS.items():
        estimators = design_class.traits.estimators
        if len(estimators) > 1:
            choices.append(f"{command}: {', '.join(estimators)}")
    return f"One of the design's, by default its first ({'; '.join(choices)})."
