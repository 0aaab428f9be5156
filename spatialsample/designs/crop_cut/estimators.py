"""The three estimators for plots: "plain", "aggarwal" and "ht".

"plain" takes a plot's yield as its field's. The other two are for inside plots, whose cells have
unequal chances of being cut. Each of those corrects the plots' harvests, and then goes on as
"plain" does.
"""

import zlib
from dataclasses import replace
from functools import partial

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.designs.crop_cut.harvest import CellChances, Harvest
from spatialsample.designs.crop_cut.questions import DRYING_RATIO
from spatialsample.errors import EstimateError, InputError
from spatialsample.estimation.estimator import Denominator, Estimator
from spatialsample.estimation.formulas.plots import correction_factor
from spatialsample.messages.cautions import Assumption
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.survey.ledger import Rehearsal, Returns
from spatialsample.survey.selection import Unit
from spatialsample.tables.columns import match_column

#: An uncovered share of the fields up to this is only rounding.
_NEGLIGIBLE_SHARE = 1e-6
_BIAS_OF_INSIDE_PLOTS = {
    "plain": Assumption(
        "The plain estimator is biased where the border of a field yields differently from its "
        "middle, since inside plots seldom reach the border. If it does, use the ht estimator."
    ),
    "aggarwal": Assumption(
        "Aggarwal's correction does not remove the bias of inside plots. It makes the estimate too "
        "low even on a uniform field: by 21% for 10x5 plots in a field of 30x20. Use plain or ht."
    ),
    "ht": "The ht estimator is unbiased for the part of each field that plots can cover.",
}


def plot_estimator(estimator: Estimator, harvest: Harvest, name: str) -> Estimator:
    """Turn an estimator of the fields' production into the plot estimator with this name.

    Its mean becomes the yield per hectare, and it gains the notes on the plots.
    """
    if name != "plain" and not harvest.placer.inside:
        raise InputError(
            f"{name} is for {option('placement', 'inside')}. Clipped plots need no correction."
        )
    notes = (*estimator.notes, *_plot_notes(harvest, name))

    values = None
    if name != "plain" or _rehearsal_cv(harvest.returns) is not None:
        values = partial(_corrected_harvests, harvest, name)

    portion = None
    if estimator.portion is not None:
        portion = 1 / harvest.expansion()

    hectares = harvest.hectares()
    return replace(
        estimator,
        layout=replace(estimator.layout, size=hectares),
        per=Denominator("hectare", hectares),
        values=values,
        portion=portion,
        notes=notes,
    )


def _rehearsal_cv(returns: Returns) -> float | None:
    """How much a rehearsed plot's yield differs from its field's. None for real returns."""
    return returns.within_cv if isinstance(returns, Rehearsal) else None


def _plot_notes(harvest: Harvest, name: str) -> list[str]:
    """What the reader of an estimate from these plots should know."""
    notes = []
    if harvest.placer.inside:
        notes.append(_BIAS_OF_INSIDE_PLOTS[name])

    uncovered_shares = np.array([record.uncovered for record in harvest.records], dtype=float)
    uncovered = np.average(uncovered_shares, weights=harvest.field_areas)
    if uncovered > _NEGLIGIBLE_SHARE:
        notes.append(
            f"No plot can cover {uncovered:.1%} of the area of the sampled fields. "
            "That part is taken to yield as the rest does."
        )

    ratio_is_blank = np.isnan(harvest.reported(DRYING_RATIO))
    if not ratio_is_blank.all():
        was_cut = [
            unit.due and harvest.returns.status(unit) == "observed"
            for unit in harvest.selection.units
        ]
        drying_note = "Values are multiplied by the drying ratio."
        if blanks := int(ratio_is_blank[was_cut].sum()):
            drying_note += f" {count(blanks, 'plot')} had none, and took the mean ratio."
        notes.append(drying_note)

    cv = _rehearsal_cv(harvest.returns)
    if cv is not None:
        notes.append(
            "The frame's value is taken as the field's yield per hectare, from which a plot's "
            f"differs by a CV of {cv:.0%}. Set that with {option('within_cv')}."
        )
    return notes


def _corrected_harvests(
    harvest: Harvest, name: str, variable: str, recorded: FloatArray
) -> FloatArray:
    """Each plot's harvest, changed so that "plain" gives the result of the named estimator."""
    harvests = _plot_harvests(harvest, recorded)
    if name == "plain":
        return harvests

    returns = harvest.returns
    is_simulated = _rehearsal_cv(returns) is not None
    for index, chances in enumerate(harvest.placer.cell_chances(harvest.selection)):
        unit = harvest.selection.units[index]
        probabilities, coverable_cells = chances
        if name == "aggarwal":
            harvests[index] *= correction_factor(probabilities, coverable_cells)
        elif is_simulated or (probabilities == 1).all():
            # "ht" needs no harvest by cell here. A simulated harvest is even over its plot, and
            # cells that are all certain have the same weight.
            harvests[index] *= (1 / probabilities).sum() / coverable_cells
        elif variable not in returns.variables:
            raise EstimateError(
                f"The ht estimator needs the harvest by cell, and so cannot take {variable}. "
                "Give a recorded harvest, or use the plain estimator."
            )
        elif unit.weight and _has_value(unit, returns, variable):
            harvests[index] = _horvitz_thompson(unit, returns, variable, chances)
    return harvests


def _has_value(unit: Unit, returns: Returns, variable: str) -> bool:
    return returns.status(unit) == "observed" and returns.value(unit, variable) is not None


def _plot_harvests(harvest: Harvest, recorded: FloatArray) -> FloatArray:
    """Each plot's harvest as it was recorded; or in a rehearsal, as simulated."""
    cv = _rehearsal_cv(harvest.returns)
    if cv is None:
        return recorded.copy()
    # In a rehearsal the values are the fields' yields per hectare.
    noise = _plot_to_plot_noise(harvest.selection.units, cv)
    return np.asarray(recorded * harvest.hectares() * noise)


def _plot_to_plot_noise(units: list[Unit], cv: float) -> FloatArray:
    """A gamma variate for each plot, with mean 1 and this coefficient of variation."""
    if not cv:
        return np.ones(len(units))
    # The seed comes from the plots, so that a saved rehearsal gives the same figures each time.
    shapes = [unit.shape for unit in units]
    rng = np.random.default_rng(zlib.crc32(repr(shapes).encode()))
    return rng.gamma(cv**-2, cv**2, len(units))


def _horvitz_thompson(unit: Unit, returns: Returns, variable: str, chances: CellChances) -> float:
    """The field's total Σ y/π over the plot's cells (Aggarwal), scaled down to one plot's area."""
    cells_in_plot = chances.probabilities.size
    cell_harvests = _harvest_by_cell(unit, returns, variable, cells_in_plot)
    # Teams number the cells along the plot's length, row after row.
    probabilities = chances.probabilities.T.ravel()
    field_total = cell_harvests @ (1 / probabilities)
    return float(field_total * cells_in_plot / chances.coverable_cells)


def _harvest_by_cell(unit: Unit, returns: Returns, variable: str, cells: int) -> FloatArray:
    """A plot's values in the columns harvest_1, harvest_2 and so on, for the variable harvest."""
    names = [f"{variable}_{cell}" for cell in range(1, cells + 1)]
    values = []
    missing = []
    for name in names:
        column = match_column(name, returns.variables)
        value = returns.value(unit, column) if column else None
        if isinstance(value, int | float):
            values.append(value)
        else:
            missing.append(name)
    if missing:
        raise EstimateError(
            f"The ht estimator needs the harvest by cell, but plot {unit.tag} lacks "
            f"{some(missing, 3)}. Record {names[0]} to {names[-1]}, counting along the plot's "
            "length from its first corner, row after row; or use the plain estimator."
        )
    return np.array(values, dtype=float)
