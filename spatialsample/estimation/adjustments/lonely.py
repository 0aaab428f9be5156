"""The variance of a stratum that has only one drawn cluster to go by."""

from dataclasses import replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.layout import Layout
from spatialsample.messages.phrases import some

_RULES = {
    "adjust": "it is measured against the mean of all the others",
    "average": "its stratum is given the mean variance of the other strata",
    "certainty": "it counts as certain, which understates the error",
}


def with_lonely_rule(estimator: Estimator, rule: str) -> Estimator:
    """The estimator with a variance for such strata by that rule, or with the remedy."""
    layout = estimator.layout
    lonely = {
        stratum
        for stratum, own in enumerate(layout.clusters)
        if len(own) == 1 or np.count_nonzero(layout.probability[own] < 1) == 1
    }

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        found = estimator.breakdown(y, inside)
        alone = [at for at, own in found.strata.items() if at in lonely and own.variance is None]
        if not alone:
            return found
        return replace(found, strata={**found.strata, **_ruled(found, layout, alone, rule)})

    return (
        replace(
            estimator, breakdown=breakdown, independent=estimator.independent and rule == "none"
        )
        if lonely
        else estimator
    )


def _ruled(found: Breakdown, layout: Layout, alone: list[int], rule: str) -> dict[int, Total]:
    sound = [own.variance for own in found.strata.values() if own.variance is not None]
    places = some(f"stratum {layout.labels[at]}" for at in alone)
    single = f"only one {layout.noun} to go by in {places if layout.labels[1:] else 'the sample'}"
    if remedy := _remedy(rule, layout, len(found.strata), len(sound)):
        reason = (f"There is no standard error, as there is {single}. {remedy}",)
        # With no strata, the design's own remedy is the better one.
        return {
            at: replace(own, notes=reason if layout.labels[1:] else own.notes or reason)
            for at in alone
            if (own := found.strata[at])
        }
    middle = found.z[np.concatenate([layout.clusters[at] for at in found.strata])].mean()
    said, totals = f"There is {single}: by the rule {rule}, {_RULES[rule]}.", {}
    for stratum in alone:
        held = layout.clusters[stratum]
        variance, at = float(found.inner[held].sum()), held[layout.probability[held].argmin()]
        if rule == "average":
            variance = float(np.mean(sound))
        elif rule == "adjust":
            square = float(found.z[at] - middle) ** 2
            spread = variance + (1 - float(layout.probability[at])) * square
            variance = square if np.isnan(variance) else spread
        # With no other stratum to give degrees of freedom, each of these gives one.
        total = Total(found.strata[stratum].value, variance, 0 if sound else 1, (said,))
        unknown = f"There is no standard error, as there is {single}. Try --lonely adjust."
        totals[stratum] = (
            replace(total, variance=None, notes=(unknown,)) if np.isnan(variance) else total
        )
    return totals


def _remedy(rule: str, layout: Layout, strata: int, sound: int) -> str | None:
    """What to do, if the rule cannot serve."""
    if rule == "none":
        choice = ", or choose a rule: --lonely adjust, average or certainty"
        return f"Draw at least 2, and reach them{choice if layout.labels[1:] else ''}."
    if (rule == "adjust" and strata == 1) or (rule == "average" and not sound):
        return f"The rule {rule} needs other strata to go by, and so serves only their whole."
    return None
