"""The design-unbiased two-stage total, and Sukhatme's mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.allocation import place
from spatialsample.errors import EstimateError
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.formulas.stages import ONE_PSU, Spread, expanded, simple_total
from spatialsample.estimation.layout import Layout
from spatialsample.estimation.planning.nested import Nested, Stratum, mean_variance
from spatialsample.messages.phrases import some

#: From the values of the units to each field's total, and its variance (NaN if unknown).
ByField = Callable[[FloatArray], tuple[FloatArray, FloatArray]]

_ONE_VILLAGE = "There is no standard error from one village in a stratum."
_CAUTIOUS = (
    "With one plot in a field or one field in a village, the stage above counts as drawn with "
    "replacement, so the standard error is approximate and errs on the large side."
)


@dataclass(frozen=True, eq=False)
class Village:
    #: All its fields; and its sampled fields and units, as positions in the sample.
    fields: float
    sampled: IntArray
    units: IntArray


def whole_fields(y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For fields that are observed whole."""
    return y, np.zeros(len(y))


def two_stage(
    villages: list[Village], layout: Layout, spreads: Sequence[Spread], by_field: ByField
) -> Estimator:
    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        values, variances = by_field(y)
        strata, z, inner = {}, *np.zeros((2, len(villages)))
        for stratum in layout.strata_met(inside):
            own = layout.clusters[stratum]
            within = [
                _village_total(each.fields, values[each.sampled], variances[each.sampled])
                for each in map(villages.__getitem__, own)
            ]
            part = _Part(layout.probability[own], spreads[stratum], within)
            strata[stratum], z[own] = part.total(), part.z
            inner[own] = np.array([each.variance for each in within], float) / part.probability
        return Breakdown(strata, z, inner)

    return Estimator(breakdown, layout, independent=True)


@dataclass(frozen=True, eq=False)
class _Part:
    """One stratum."""

    probability: FloatArray
    spread: Spread
    within: list[Total]

    @property
    def z(self) -> FloatArray:
        return np.divide([each.value for each in self.within], self.probability)

    @property
    def inner(self) -> Total:
        return expanded(self.within, self.probability)

    def total(self) -> Total:
        drawn, z, inner = int(np.count_nonzero(self.probability < 1)), self.z, self.inner
        if drawn == 1 or (inner.variance is None and len(z) == 1):
            return Total(inner.value, None, 0, (ONE_PSU,))
        if inner.variance is None:
            return self._with_replacement()
        return inner.with_more_variance(self.spread(z), df=drawn - 1) if drawn else inner

    def _with_replacement(self) -> Total:
        """The spread of the drawn villages, or of all if none was drawn, covers every later stage.

        A certain village adds its own variance, or failing that one of the same relative size.
        """
        drawn = self.probability < 1 if (self.probability < 1).any() else self.probability == 1
        z = self.z[drawn]
        spread = float(z.var(ddof=1))
        relative = spread / float(np.mean(z**2) or 1)
        certain = compress(self.within, ~drawn)
        more = sum(
            each.value**2 * relative if each.variance is None else each.variance for each in certain
        )
        return Total(self.inner.value, len(z) * spread + more, len(z) - 1, (_CAUTIOUS,))


def _village_total(fields: float, values: FloatArray, variances: FloatArray) -> Total:
    n = len(values)
    if n == 0:
        return Total(0.0, 0.0, 0)
    total = simple_total(values, fields)
    if n == 1 and (fields > 1 or np.isnan(variances[0])):
        return Total(total.value, None, 0)
    if np.isnan(variances).any():
        return Total(total.value, fields**2 * float(values.var(ddof=1)) / n, n - 1, (_CAUTIOUS,))
    return total.with_more_variance(fields / n * float(variances.sum()))


def sukhatme(
    villages: list[Village],
    layout: Layout,
    strata: list[Stratum],
    per: FloatArray,
    extent: float,
    weighting: str,
) -> Estimator:
    """(11) and (12), times the `extent` of the frame in what `per` counts: fields or hectares."""
    area, measured = sum(stratum.area for stratum in strata), layout.sums(layout.counted) > 0
    if bare := [each.name for at, each in enumerate(strata) if not len(layout.units[at])]:
        raise EstimateError(
            f"Sukhatme's estimator needs a yield from every stratum, but {some(map(place, bare))} "
            "has no field in the sample. Use the default estimator."
        )

    def breakdown(y: FloatArray, inside: BoolArray, lost: BoolArray | bool = False) -> Breakdown:
        met = layout.strata_met(inside)
        own = np.flatnonzero(measured & np.logical_not(lost) & np.isin(layout.stratum, met))
        units = [villages[at].units for at in own]
        village = np.repeat(np.arange(len(own)), [*map(len, units)])
        stratum, values = np.searchsorted(met, layout.stratum[own]), (y / per)[np.hstack(units)]
        nested = Nested.of(values, village, stratum)
        shares, squares = np.array([strata[at].area / area for at in met]), nested.squares
        z = np.zeros(len(villages))
        z[own] = np.bincount(village, values) / np.bincount(village)
        z[own] *= extent * (shares / nested.n)[stratum]
        # With one field in each village the components cannot be told apart, nor need they be.
        between, within = (squares.sigma2_cv, squares.vf) if squares.df[2] else (0, squares.cv)
        held = np.array([strata[at].villages for at in met])
        variance = mean_variance(between, within, shares, held, nested.n, nested.fields)
        pooled = Total(0.0, extent**2 * variance, 0)
        totals = zip(met, (extent * shares * nested.means).tolist(), nested.n.tolist(), strict=True)
        return replace(
            Breakdown.of_one_stage({at: Total(value, 0.0, n - 1) for at, value, n in totals}, z),
            rest=pooled if squares.df[1] else pooled.without_variance(_ONE_VILLAGE),
        )

    bias = (
        f"Sukhatme's estimator averages village means without weights, and weights strata by "
        f"{weighting}. It is biased when the size of a village is related to its yield."
    )
    sizes = {stratum.name: extent * stratum.area / area for stratum in strata}
    return Estimator(
        breakdown,
        layout,
        sizes,
        without=lambda lost: partial(breakdown, lost=lost),
        notes=(bias,),
    )
