"""The Horvitz-Thompson and Hansen-Hurwitz totals of an adaptive sample.

They are Thompson's (1990), in two stages as in Pal and Patra (2024). Below, α is the probability
that the initial sample meets a network.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.designs.adaptive.networks import NetworkSample
from spatialsample.designs.adaptive.unreached import UnreachedPredictor
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.formulas.networks import Intersections
from spatialsample.estimation.formulas.stages import ONE_UNIT, simple_total
from spatialsample.messages.cautions import Caution
from spatialsample.survey.estimate_options import EstimateOptions

#: A total rests on one network if that gives more than this share of it.
_NEARLY_ALL = 0.9
_ONE_NETWORK = Caution(
    "Nearly all of the total comes from one network, so the sample cannot show how many others "
    "there are, and the figure is rough. Draw more initial units."
)


class _Formula(NamedTuple):
    """An estimator for a sample in which every unit has a value."""

    #: From the units' values to the total and its variance.
    total: Callable[[FloatArray], Breakdown]
    #: For each network: what its sum is multiplied by in that total.
    coefficients: FloatArray


def adaptive_estimator(
    sample: NetworkSample, name: str, options: EstimateOptions, *, cross: bool
) -> Estimator:
    """The estimator "ht" or "hh", which first predicts the values of any unreached units.

    `cross` says whether networks were followed across the borders of PSUs.
    """
    if name == "hh":
        formula = _hansen_hurwitz(sample)
    elif cross:
        formula = _horvitz_thompson_across_borders(sample)
    else:
        formula = _horvitz_thompson_inside_psus(sample)

    layout = sample.layout
    predictor = UnreachedPredictor(
        sample,
        coefficients=np.where(layout.counted, formula.coefficients[sample.network], 0),
        method=options.predictor or "blup",
        rho=options.rho,
        sigma2=options.sigma2,
    )

    def breakdown(y: FloatArray, in_domain: BoolArray) -> Breakdown:
        result = predictor.total_with_predictions(formula.total, y, in_domain)
        # A stratum that the domain misses has nothing of it, unless a network crosses into it.
        met = set(layout.strata_met(in_domain))
        strata = {
            stratum: total
            for stratum, total in result.strata.items()
            if stratum in met or total.value != 0
        }
        rest = result.rest
        if _rests_on_one_network(sample, formula, np.where(in_domain, y, 0)):
            rest = rest.noting(_ONE_NETWORK)
        return replace(result, strata=strata, rest=rest)

    stratum_sizes = {
        stratum: int(sample.psus.counts[psus].sum()) for stratum, psus in sample.psus.strata.items()
    }
    return Estimator(breakdown, layout, stratum_sizes, predicts=True)


def _rests_on_one_network(sample: NetworkSample, formula: _Formula, y: FloatArray) -> bool:
    """Whether one network that might have been missed gives nearly all of the total of y."""
    terms = np.abs(formula.coefficients * sample.network_sums(np.nan_to_num(y)))
    largest = terms.argmax()
    meets_condition = sample.meets_condition[sample.network == largest].any()
    might_be_missed = formula.coefficients[largest] != 1
    return bool(meets_condition and might_be_missed and terms[largest] > _NEARLY_ALL * terms.sum())


def _hansen_hurwitz(sample: NetworkSample) -> _Formula:
    """Give each initial unit the mean of its network, and expand those as a random sample."""
    stages = sample.stages
    network_sizes = sample.network_sums(np.ones(len(sample.psu)))

    # The weight of a network's mean is the sum of the weights of its initial units.
    network_weights = np.zeros(len(network_sizes))
    for psu, probability in sample.psu_probability.items():
        unit_weight = stages.units[psu] / stages.draws[psu] / probability
        np.add.at(network_weights, sample.initial_networks[psu], unit_weight)

    def total(y: FloatArray) -> Breakdown:
        network_means = sample.network_sums(y) / network_sizes

        def psu_total(psu: int) -> Total:
            return simple_total(network_means[sample.initial_networks[psu]], int(stages.units[psu]))

        unit_terms = sample.share_among_initial_units(network_weights * network_means)
        return sample.combine_stages(psu_total, unit_terms)

    return _Formula(total, coefficients=network_weights / network_sizes)


def _horvitz_thompson_across_borders(sample: NetworkSample) -> _Formula:
    """Add up each network's sum ÷ α, where a network may lie in several PSUs."""
    intersections = Intersections(sample.stages)
    alpha = _alphas(sample, intersections)

    def total(y: FloatArray) -> Breakdown:
        network_sums = sample.network_sums(y)
        unit_terms = sample.share_among_initial_units(network_sums / alpha)

        def psu_total(psu: int) -> Total:
            initial = sample.initial_units[psu]
            units = int(sample.stages.units[psu])
            # These are the values that the weights of the two stages would expand to the terms.
            values = unit_terms[initial] * sample.psu_probability[psu] * len(initial) / units
            return simple_total(values, units)

        # First as if each initial unit had found its term alone. That settles the degrees of
        # freedom, and whether every pair can be met; and it serves a rule for lonely strata if not.
        approximate = sample.combine_stages(psu_total, unit_terms)
        if approximate.total.variance is None:
            return approximate

        # Then the exact variance, which belongs to no one stratum, takes the place of theirs.
        exact_variance = intersections.variance(sample.footprints, network_sums)
        without_variances = approximate.changed(lambda _, part: part.scaled(value=1, variance=0))
        return replace(without_variances, rest=Total(0.0, exact_variance, df=0))

    return _Formula(total, coefficients=1 / alpha)


def _horvitz_thompson_inside_psus(sample: NetworkSample) -> _Formula:
    """Add up each network's sum ÷ α inside each PSU, and expand those totals over the PSUs."""
    stages = sample.stages
    # With every PSU taken, the probabilities are those inside a PSU once it is drawn.
    inside_psu = Intersections(replace(stages, psu_draws=stages.psus))
    alpha_inside_psu = _alphas(sample, inside_psu)
    coefficients = 1 / _alphas(sample, Intersections(stages))

    def total(y: FloatArray) -> Breakdown:
        network_sums = sample.network_sums(y)

        def psu_total(psu: int) -> Total:
            networks = np.unique(sample.initial_networks[psu])
            value = float(network_sums[networks] @ (1 / alpha_inside_psu[networks]))
            df = int(stages.draws[psu]) - 1
            if df == 0 and stages.units[psu] > 1:
                return Total(value, variance=None, df=df, notes=(ONE_UNIT,))
            footprints = [sample.footprints[network] for network in networks]
            return Total(value, inside_psu.variance(footprints, network_sums[networks]), df)

        unit_terms = sample.share_among_initial_units(network_sums * coefficients)
        return sample.combine_stages(psu_total, unit_terms)

    return _Formula(total, coefficients)


def _alphas(sample: NetworkSample, intersections: Intersections) -> FloatArray:
    """For each network: the probability that the initial sample meets it."""
    return np.array([intersections.probability(network) for network in sample.footprints])
