"""From the harvest of plots to the production of their fields."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Protocol

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.errors import EstimateError, InputError, ReturnsError
from spatialsample.estimation.estimator import Denominator, Estimator
from spatialsample.estimation.formulas.plots import correction_factor
from spatialsample.messages.phrases import count, some
from spatialsample.survey.ledger import Ledger, Rehearsal, Returns
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import match_column

AREA, DRYING = "harvested_area", "drying_ratio"
QUESTIONS = {
    AREA: "The square metres really cut, if that is not plot_m2.",
    DRYING: "Dry weight divided by fresh weight, such as 0.88, if the harvest was weighed fresh.",
}
_ODD = 10
_BIAS = {
    "plain": "The plain estimator is biased where the border of a field yields differently from "
    "its middle, since inside plots seldom reach the border.",
    "aggarwal": "Aggarwal's correction does not remove the bias of inside plots. It makes the "
    "estimate too low even on a uniform field: by 21% for 10x5 plots in a field of 30x20.",
    "ht": "The ht estimator is unbiased for the part of each field that plots can cover.",
}


def fault(values: Mapping[str, Cell]) -> str | None:
    for name, most, wanted in (
        (AREA, np.inf, "square metres above 0"),
        (DRYING, 1, "a share above 0, up to 1"),
    ):
        value = values.get(name, 1)
        if not (isinstance(value, int | float) and 0 < value <= most):
            return f"has {name} {value}. Give {wanted}, or leave it empty."
    return None


class Plots(Protocol):
    """A way to place plots."""

    size: PlotSize
    plots: int
    inside: bool

    def chances(self, selection: Selection) -> Iterator[tuple[FloatArray, int]]:
        """For each inside plot: π of its cells, and the number of cells that plots can cover."""


@dataclass(frozen=True, eq=False)
class Harvest:
    """The plots of a sample. They come field by field, the same number in each."""

    placing: Plots
    selection: Selection
    returns: Returns

    def _fact(self, name: str) -> FloatArray:
        facts = self.selection.design_state["plots"]
        return np.array([facts[str(unit.id)][name] for unit in self.selection.units], dtype=float)

    def _reported(self, name: str) -> FloatArray:
        """What teams said, with NaN where they did not. A rehearsal says nothing."""
        returns = self.returns if isinstance(self.returns, Ledger) else Ledger()
        return np.array([returns.value(unit, name) for unit in self.selection.units], dtype=float)

    def _drying(self) -> FloatArray:
        """Fresh and dry weights must not mix, so a plot with no ratio takes the mean ratio."""
        ratios = self._reported(DRYING)
        return np.nan_to_num(ratios, nan=1 if np.isnan(ratios).all() else float(np.nanmean(ratios)))

    def expansion(self) -> FloatArray:
        """What turns each plot's harvest into its field's production."""
        cut = self._reported(AREA)
        return (
            self._fact("field_area")
            / np.where(np.isnan(cut), self._fact("area"), cut)
            * self._drying()
        )

    def hectares(self) -> FloatArray:
        """What turns each plot's harvest, by division, into a yield."""
        return self._fact("field_area") / 10_000 / self.expansion()

    def _refuse_other_units(self) -> None:
        size, cut = self.placing.size, self._reported(AREA)
        whole = size.length * size.width * size.metres**2
        odd = (cut < self._fact("area") / _ODD) | (cut > whole * _ODD)
        if tags := [unit.tag for unit in compress(self.selection.units, odd)]:
            raise ReturnsError(
                f"Nothing was recorded: {AREA} is over {_ODD} times off the size of plot "
                f"{some(tags)}. Give it in square metres, as plot_m2 is."
            )

    def weighted(self) -> list[Unit]:
        self._refuse_other_units()
        weights = self.expansion() / self._fact("field_probability") / self.placing.plots
        return [
            replace(unit, probability=float(dried / weight), weight=float(weight))
            for unit, weight, dried in zip(
                self.selection.units, weights, self._drying(), strict=True
            )
        ]

    def by_field(self) -> Callable[[FloatArray], tuple[FloatArray, FloatArray]]:
        """From y to each field's production, and its variance: NaN from a single plot."""
        expansion, plots = self.expansion(), self.placing.plots

        def fields(y: FloatArray) -> tuple[FloatArray, FloatArray]:
            each = (y * expansion).reshape(-1, plots)
            spread = each.var(axis=1, ddof=1) / plots if plots > 1 else np.full(len(each), np.nan)
            return each.mean(axis=1), spread

        return fields

    def on_plots(self, estimator: Estimator, name: str) -> Estimator:
        """An estimator for fields' totals, with the yield as its mean and one of the plot rules."""
        if name != "plain" and not self.placing.inside:
            raise InputError(f"{name} is for --placement inside. Clipped plots need no correction.")
        notes = [*estimator.notes, *([_BIAS[name]] if self.placing.inside else [])]
        uncovered = np.average(self._fact("uncovered"), weights=self._fact("field_area"))
        if uncovered > 1e-6:
            notes.append(
                f"No plot can cover {uncovered:.1%} of the area of the sampled fields. "
                "That part is taken to yield as the rest does."
            )
        ratios = self._reported(DRYING)
        if not np.isnan(ratios).all():
            cut = [
                own.due and self.returns.status(own) == "observed" for own in self.selection.units
            ]
            blank = int(np.isnan(ratios[cut]).sum())
            others = f" {count(blank, 'plot')} had none, and took the mean ratio." if blank else ""
            notes.append(f"Values are multiplied by the drying ratio.{others}")
        if (cv := self._within_cv) is not None:
            notes.append(
                "The frame's value is taken as the field's yield per hectare, from which a plot's "
                f"differs by a CV of {cv:.0%}. Set that with --within-cv."
            )
        values = None if name == "plain" and cv is None else partial(self._corrected, name)
        hectares = self.hectares()
        return replace(
            estimator,
            layout=replace(estimator.layout, size=hectares),
            per=Denominator("hectare", hectares),
            values=values,
            portion=None if estimator.portion is None else 1 / self.expansion(),
            notes=tuple(notes),
        )

    @property
    def _within_cv(self) -> float | None:
        return self.returns.within_cv if isinstance(self.returns, Rehearsal) else None

    def _weighed(self, variable: str) -> FloatArray:
        """Each plot's harvest. In a rehearsal it is a gamma variate around the yield's."""
        units = self.selection.units
        cells = (
            self.returns.status(unit) == "observed" and self.returns.value(unit, variable)
            for unit in units
        )
        found = np.array(
            [cell if isinstance(cell, int | float) else 0 for cell in cells], dtype=float
        )
        if (cv := self._within_cv) is None:
            return found
        rng = np.random.default_rng(zlib.crc32(repr([unit.shape for unit in units]).encode()))
        noise = rng.gamma(cv**-2, cv**2, len(units)) if cv else np.ones(len(units))
        return np.asarray(found * self.hectares() * noise)

    def _corrected(self, name: str, variable: str) -> FloatArray:
        """Each plot's harvest as the plain estimator must have it to give this one's result."""
        values = self._weighed(variable)
        chances = () if name == "plain" else self.placing.chances(self.selection)
        for at, (pi, covered) in enumerate(chances):
            unit = self.selection.units[at]
            if name == "aggarwal":
                values[at] *= correction_factor(pi, covered)
            elif self._within_cv is not None or (pi == 1).all():
                values[at] *= (1 / pi).sum() / covered
            elif (
                unit.weight
                and self.returns.status(unit) == "observed"
                and self.returns.value(unit, variable) is not None
            ):
                expanded = self._by_cell(unit, variable, pi.size) @ (1 / pi.T.ravel())
                values[at] = expanded * pi.size / covered
        return values

    def _by_cell(self, unit: Unit, variable: str, cells: int) -> FloatArray:
        names = [f"{variable}_{cell}" for cell in range(1, cells + 1)]
        found = (match_column(name, self.returns.variables) for name in names)
        values = [name and self.returns.value(unit, name) for name in found]
        if gaps := [
            name for name, v in zip(names, values, strict=True) if not isinstance(v, int | float)
        ]:
            raise EstimateError(
                f"The ht estimator needs the harvest by cell, but plot {unit.tag} lacks "
                f"{some(gaps, 3)}. Record {names[0]} to {names[-1]}, counting along the plot's "
                "length from its first corner, row after row; or use the plain estimator."
            )
        return np.array(values, dtype=float)
