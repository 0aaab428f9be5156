"""The Horvitz-Thompson and Hansen-Hurwitz totals of an adaptive sample."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.designs.adaptive.networks import Networks
from spatialsample.designs.adaptive.unreached import Unreached
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.formulas.networks import Intersections
from spatialsample.estimation.formulas.stages import ONE_UNIT, simple_total


def estimator(sample: Networks, name: str, *, cross: bool, **model: Any) -> Estimator:
    build = _hansen_hurwitz if name == "hh" else _crossing if cross else _bounded
    total, coefficients = build(sample)
    layout = sample.layout
    unreached = Unreached(
        sample, np.where(layout.counted, coefficients[sample.network], 0), **model
    )
    sizes = {name: int(sample.psus.counts[own].sum()) for name, own in sample.psus.strata.items()}

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        found = unreached.breakdown(total, y, inside)
        # A stratum that the domain misses has nothing of it, unless a network crosses into it.
        met = set(layout.strata_met(inside))
        strata = {at: own for at, own in found.strata.items() if at in met or own.value}
        return replace(found, strata=strata)

    return Estimator(breakdown, layout, sizes, predicts=True)


#: A total from the sums of the networks, and the coefficient of each sum in it.
Built = tuple[Callable[[FloatArray], Breakdown], FloatArray]


def _hansen_hurwitz(sample: Networks) -> Built:
    sizes, stages = sample.sums(np.ones(len(sample.psu))), sample.stages
    coefficients = np.zeros(len(sizes))
    for own, joint in sample.first_stage:
        for psu, probability in zip(own, joint.diagonal(), strict=True):
            weight = stages.units[psu] / stages.draws[psu] / probability
            np.add.at(coefficients, sample.starts[psu], weight)

    def total(y: FloatArray) -> Breakdown:
        means = sample.sums(y) / sizes
        return sample.combined(
            lambda psu: simple_total(means[sample.starts[psu]], int(stages.units[psu])),
            sample.shared_out(coefficients * means),
        )

    return total, coefficients / sizes


def _crossing(sample: Networks) -> Built:
    chances, stages = Intersections(sample.stages), sample.stages
    alpha = np.array([chances.probability(network) for network in sample.footprints])
    chance = {
        psu: p
        for own, joint in sample.first_stage
        for psu, p in zip(own, joint.diagonal(), strict=True)
    }
    starts = {psu: np.flatnonzero(sample.initial & (sample.psu == psu)) for psu in chance}

    def total(y: FloatArray) -> Breakdown:
        sums = sample.sums(y)
        parts = sample.shared_out(sums / alpha)

        def within(psu: int) -> Total:
            units = int(stages.units[psu])
            return simple_total(parts[starts[psu]] * chance[psu] * len(starts[psu]) / units, units)

        # As if each initial unit had found its part alone. That settles the degrees of freedom,
        # and whether every pair can be met; and it serves a rule for lonely strata if not.
        found = sample.combined(within, parts)
        if found.total.variance is None:
            return found
        exact = Total(0.0, chances.variance(sample.footprints, sums), 0)
        return replace(found.changed(lambda _, own: own.scaled(1, 0)), rest=exact)

    return total, 1 / alpha


def _bounded(sample: Networks) -> Built:
    stages = sample.stages
    given = Intersections(replace(stages, psu_draws=stages.psus))
    alpha = np.array([given.probability(network) for network in sample.footprints])
    chances = Intersections(stages)
    coefficients = 1 / np.array([chances.probability(network) for network in sample.footprints])

    def total(y: FloatArray) -> Breakdown:
        sums = sample.sums(y)

        def within(psu: int) -> Total:
            own = np.unique(sample.starts[psu])
            value, df = float(sums[own] @ (1 / alpha[own])), int(stages.draws[psu]) - 1
            if df == 0 and stages.units[psu] > 1:
                return Total(value, None, df, (ONE_UNIT,))
            return Total(value, given.variance([sample.footprints[k] for k in own], sums[own]), df)

        return sample.combined(within, sample.shared_out(sums * coefficients))

    return total, coefficients
