"""The design-unbiased two-stage total, and Sukhatme's mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.allocation import place
from spatialsample.errors import EstimateError, some
from spatialsample.estimation.linear import Estimator, Total, add_strata
from spatialsample.estimation.nested import Nested, Stratum, mean_variance
from spatialsample.estimation.stages import ONE_UNIT, Spread, expanded, simple_total
from spatialsample.frame.codes import Code

#: From the values of the units to each field's total, and its variance (NaN if unknown).
ByField = Callable[[FloatArray], tuple[FloatArray, FloatArray]]

_CAUTIOUS = (
    "With one plot in a field or one field in a village, the stage above counts as drawn with "
    "replacement, so the standard error is approximate and errs on the large side."
)
_RULES = {
    "adjust": "its village is measured against the mean of all villages",
    "average": "it is given the mean variance of the other strata",
    "certainty": "it adds no variance between villages, which understates the error",
}


@dataclass(frozen=True, eq=False)
class Village:
    stratum: Code | None
    probability: float
    #: All its fields; and its sampled fields and units, as positions in the sample.
    fields: float
    sampled: IntArray
    units: IntArray


def whole_fields(y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For fields that are observed whole."""
    return y, np.zeros(len(y))


def two_stage(
    strata: Sequence[tuple[list[Village], Spread]], by_field: ByField, lonely: str
) -> Estimator:
    def total(y: FloatArray, inside: BoolArray) -> Total:
        values, variances = by_field(y)
        met = [each for each in strata if any(inside[village.units].any() for village in each[0])]
        parts = [_Part.of(own, spread, values, variances) for own, spread in met or strata]
        totals = [part.total() for part in parts]
        alone = [part for part, its in zip(parts, totals, strict=True) if its is None]
        sound = [its for its in totals if its is not None]
        return add_strata([*sound, *_lonely(alone, parts, sound, lonely)])

    return Estimator(total)


@dataclass(frozen=True, eq=False)
class _Part:
    """One stratum."""

    name: Code | None
    probability: FloatArray
    spread: Spread
    within: list[Total]

    @classmethod
    def of(
        cls, villages: list[Village], spread: Spread, values: FloatArray, variances: FloatArray
    ) -> "_Part":
        within = [
            _village_total(each.fields, values[each.sampled], variances[each.sampled])
            for each in villages
        ]
        return cls(
            villages[0].stratum, np.array([each.probability for each in villages]), spread, within
        )

    @property
    def z(self) -> FloatArray:
        return np.divide([each.value for each in self.within], self.probability)

    @property
    def inner(self) -> Total:
        return expanded(self.within, self.probability)

    def total(self) -> Total | None:
        """None if there is a single village to tell the variance from."""
        drawn, z, inner = int(np.count_nonzero(self.probability < 1)), self.z, self.inner
        if drawn == 1 or (inner.variance is None and len(z) == 1):
            return None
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


def _lonely(alone: list[_Part], parts: list[_Part], sound: list[Total], rule: str) -> list[Total]:
    """The totals of strata with one drawn village, under the rule that the user chose."""
    names = some(place(part.name) for part in alone)
    if (
        rule == "none"
        or (rule != "certainty" and len(parts) == 1)
        or (rule == "average" and not sound)
    ):
        remedy = (
            "Draw at least 2, or choose a rule: --lonely adjust, average or certainty."
            if rule == "none"
            else f"The rule {rule} needs other strata to go by, and so serves only their whole."
        )
        reason = f"There is no standard error where {names} has a single drawn village. {remedy}"
        return [Total(part.inner.value, None, 0, (reason,)) for part in alone]
    middle, totals = np.concatenate([part.z for part in parts]).mean(), []
    for part in alone:
        inner, at = part.inner, int(part.probability.argmin())
        variance = inner.variance
        if rule == "average":
            variance = float(np.mean([each.variance or 0 for each in sound]))
        elif rule == "adjust":
            square = float(part.z[at] - middle) ** 2
            variance = (
                square if variance is None else variance + (1 - part.probability[at]) * square
            )
        said = f"There is a single drawn village in {names}: by the rule {rule}, {_RULES[rule]}."
        said = ONE_UNIT if variance is None else said
        # With no other stratum to give degrees of freedom, each of these gives one.
        totals.append(Total(inner.value, variance, 0 if sound else 1, (said,)))
    return totals


def sukhatme(
    villages: list[Village], strata: list[Stratum], per: FloatArray, extent: float, weighting: str
) -> Estimator:
    """(11) and (12), times the `extent` of the frame in what `per` counts: fields or hectares."""
    area = sum(stratum.area for stratum in strata)
    villages = [village for village in villages if len(village.units)]
    if bare := {stratum.name for stratum in strata} - {village.stratum for village in villages}:
        raise EstimateError(
            f"Sukhatme's estimator needs a yield from every stratum, but {some(map(place, bare))} "
            "has no field in the sample. Use the default estimator."
        )

    def total(y: FloatArray, inside: BoolArray) -> Total:
        names = {each.stratum for each in villages if inside[each.units].any() or not inside.any()}
        met = [stratum for stratum in strata if stratum.name in names]
        own = [village for village in villages if village.stratum in names]
        units = np.concatenate([village.units for village in own])
        number = {stratum.name: at for at, stratum in enumerate(met)}
        nested = Nested.of(
            (y / per)[units],
            np.repeat(np.arange(len(own)), [len(village.units) for village in own]),
            np.array([number[village.stratum] for village in own]),
        )
        shares, squares = np.array([stratum.area / area for stratum in met]), nested.squares
        value = extent * float(shares @ nested.means)
        if squares.df[1] == 0:
            return Total(
                value, None, 0, ("There is no standard error from one village in a stratum.",)
            )
        # With one field in each village the components cannot be told apart, nor need they be.
        between, within = (squares.sigma2_cv, squares.vf) if squares.df[2] else (0, squares.cv)
        held = np.array([stratum.villages for stratum in met])
        variance = mean_variance(between, within, shares, held, nested.n, nested.fields)
        return Total(value, extent**2 * variance, squares.df[1])

    bias = (
        f"Sukhatme's estimator averages village means without weights, and weights strata by "
        f"{weighting}. It is biased when the size of a village is related to its yield."
    )
    sizes = {stratum.name: extent * stratum.area / area for stratum in strata}
    return Estimator(total, sizes, notes=(bias,))
