"""How a survey was done, in sentences that could be pasted into a methods section."""

from collections import Counter
from collections.abc import Sequence

from spatialsample._version import __version__
from spatialsample.messages.phrases import count, listed, plural, unique
from spatialsample.results.figures import EstimateFigures
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.survey import Survey

#: Enough of the frame's fingerprint to tell two frames apart.
_FINGERPRINT_LENGTH = 23
_OUTCOMES = {
    "observed": "{was} observed",
    "refused": "refused",
    "inaccessible": "could not be reached",
    "ineligible": "did not belong to the population",
}
_ESTIMATORS = {
    "ht": "the Horvitz-Thompson estimator, which weights each unit by one over its probability",
    "hh": "Thompson's modified Hansen-Hurwitz estimator, from the means of networks",
    "ordered": "Chawla's estimator for ordered clusters",
    "two-stage": "the two-stage estimator, which weights each unit by one over its probability",
    "sukhatme": "Sukhatme's estimator, from unweighted means of village means",
    "corrected": "Uthayakumaran's corrected mean",
    "trend": "an estimator that corrects for a linear trend",
    "ratio": "the ratio estimator, which is each stratum's mean times its known area",
    "plain": "the plain yield of the plots",
    "aggarwal": "the yield of the plots, times Aggarwal's correction factor",
}
_CALIBRATIONS = {
    "regression": "The weights were calibrated by regression to the known totals of {}.",
    "ratio": "The weights were calibrated by ratio to the known total of {}.",
    "classes": "The sample was post-stratified by {}.",
    "small-area": "Each domain was estimated by regression on {}, with its own known totals.",
}
_INTERVALS = {
    "auto": (
        "They start from Student's t, and are widened for skewed values, for few clusters and for "
        "rare answers."
    ),
    "t": "They use Student's t, on the logit scale for shares.",
    "skewed": "They use Hall's correction for skewness, and the logit scale for shares.",
}


def design(survey: Survey) -> str:
    sentences = [f"The design was: {survey.method.design}."]
    population = survey.population
    if survey.method.lists_population:
        sentences.append(f"The frame, {population.source}, has {population.size_in_words}.")
    if survey.seed is not None:
        fingerprint = population.fingerprint[:_FINGERPRINT_LENGTH]
        sentences.append(
            f"The sample can be drawn again with the seed {survey.seed}, from the frame whose "
            f"fingerprint is {fingerprint}."
        )
    elif not survey.method.design.traits.is_adopted:
        sentences.append("The sample was drawn elsewhere.")
    for added in survey.additions:
        every_stratum = len(added.counts)
        sentences.append(f"Added later: {added.in_full(population.class_names, every_stratum)}.")
    if survey.round > 1:
        sentences.append(f"This is round {survey.round}, on the units of the earlier round.")
    return " ".join(sentences)


def response(survey: Survey) -> str:
    pairs = zip(survey.units, survey.statuses, strict=True)
    counts = Counter(status for unit, status in pairs if unit.due)
    noun = survey.method.noun if survey.method.design.traits.selects_units else "point"
    selected = count(counts.total(), f"selected {noun}", f"selected {plural(noun)}")
    if counts["observed"] == counts.total():
        return f"All {selected} were observed."
    outcomes = []
    for status, outcome in _OUTCOMES.items():
        if counts[status]:
            was = "was" if counts[status] == 1 else "were"
            outcomes.append(f"{counts[status]:,} {outcome.format(was=was)}")
    eligible = counts.total() - counts["ineligible"]
    rate = counts["observed"] / max(eligible, 1)
    return f"Of {selected}, {listed(outcomes)}. The response rate was {rate:.1%}."


def estimation(
    survey: Survey, estimates: Sequence[EstimateFigures], options: EstimateOptions
) -> str:
    names = unique(estimate.estimator for estimate in estimates)
    estimators = [_ESTIMATORS.get(name, f"the estimator {name}") for name in names]
    sentences = [f"The estimates use {listed(estimators)}."] if estimators else []
    has_losses = {"refused", "inaccessible"} & set(survey.statuses)
    if options.nonresponse == "reweight" and has_losses:
        classes = f" within each {options.nonresponse_by}" if options.nonresponse_by else ""
        sentences.append(f"The weights were adjusted for non-response{classes}.")
    if options.calibrates:
        columns = listed(options.using or ["several variables"])
        sentences.append(_CALIBRATIONS[options.model].format(columns))
    sentences += [
        f"The intervals are {options.level * 100:g}% confidence intervals that follow the design.",
        _INTERVALS[options.interval],
        "They allow for the chance of sampling, and not for errors of measurement.",
        f"The figures were worked out with spatialsample {__version__}.",
    ]
    return " ".join(sentences)
