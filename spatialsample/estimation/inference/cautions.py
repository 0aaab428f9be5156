"""The notes that tell a user why an estimate or its interval may mislead, and what to do."""

from collections.abc import Mapping
from dataclasses import replace

from spatialsample.estimation.inference.domain import Domain
from spatialsample.estimation.inference.linearisation import ROUNDING
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some, unique
from spatialsample.messages.tables import figure as format_figure

#: Cochran's (1977) rule: Student's t is unsafe for an estimator that is more skewed than this.
_SKEWED = 0.2
#: Beyond this skewness, even Hall's interval covers too seldom.
_VERY_SKEWED = 0.5
#: A domain in fewer clusters than this gets a caution.
_FEW_CLUSTERS = 10
#: An answer that was given in fewer clusters than this gets a caution.
_FEW_CASES = 5

_NO_MEAN = "There is no mean: what it divides by is estimated as zero."
_NEGATIVE_VARIANCE = (
    "The variance estimate is negative, so there is no standard error. "
    "Use a larger sample or another estimator."
)
_NO_VARIATION = (
    "The sample shows no variation, so a standard error is 0 and gives no interval. The estimate "
    "may still err: draw a larger sample, or for a yes or no ask for proportions."
)
_NO_VARIATION_IN_MEAN = (
    "The mean shows no variation in the sample, so its standard error is 0 and gives no interval. "
    "It may still err."
)
_FEW_EXTREME_VALUES = (
    "A few extreme values carry the estimate, so even the skewed interval may fall short. "
    "Draw a larger sample, or draw by size."
)
_TOTAL_BELOW_RECORDED = (
    "A total came out below the sum that was recorded, and so is too low. "
    "Its interval starts at that sum."
)


def domain_notes(domain: Domain, *, whole: bool) -> list[str]:
    """The notes on one domain's estimate. `whole` says that it is the whole population."""
    notes = _cautions(domain, whole=whole)
    if skewed_intervals := _describe_skewed_intervals(domain):
        notes.append(_skewness_note(skewed_intervals))
    return notes


def notes_of(whole: Domain, domains: Mapping[int | str, Domain]) -> list[str]:
    """The notes on an estimate for the whole population and for its domains, given by label.

    A note that applies to several domains is given once, after a list of their labels.
    """
    notes = domain_notes(whole, whole=True)
    for caution, labels in _labels_by_caution(domains).items():
        if caution not in notes:
            notes.append(f"{some(labels)}: {caution}")

    if skewness_note := _shared_skewness_note(domains):
        notes.append(skewness_note)

    if other_mean := _describe_mean_per_frame_unit(whole):
        notes.append(_other_mean_note("another mean", other_mean))
    for label, domain in domains.items():
        if other_mean := _describe_mean_per_frame_unit(domain):
            notes.append(_other_mean_note(f"another mean of {label}", other_mean))
    return notes


def _labels_by_caution(domains: Mapping[int | str, Domain]) -> dict[str, list[int | str]]:
    """For each caution, the labels of the domains that it applies to."""
    labels: dict[str, list[int | str]] = {}
    for label, domain in domains.items():
        for caution in unique(_cautions(domain, whole=False)):
            labels.setdefault(caution, []).append(label)
    return labels


def _cautions(domain: Domain, *, whole: bool) -> list[str]:
    """The notes that quote none of the domain's numbers, so that domains can share them."""
    inference = domain.found
    cautions: list[str] = []
    for figure in inference.figures:
        cautions.extend(figure.estimate.notes)
    if inference.mean is None:
        cautions.append(_NO_MEAN)
    # A variance that is known, and yet gives no standard error, is negative.
    if any(
        figure.estimate.variance is not None and figure.error is None
        for figure in inference.figures
    ):
        cautions.append(_NEGATIVE_VARIANCE)

    # The rest are about intervals. A census needs none, and there is none without an error.
    if domain.census or inference.total.error is None:
        return cautions
    if domain.share:
        cautions.extend(_cautions_on_share(domain))
    else:
        cautions.extend(_cautions_on_number(domain))
    is_small_domain = not whole and inference.clusters < _FEW_CLUSTERS
    if is_small_domain or inference.total.estimate.df < 1:
        cautions.append(
            f"A figure from fewer than {_FEW_CLUSTERS} {domain.noun}s, or from only one in each "
            "stratum, has an interval that may mislead. Use wider groups, or a larger sample."
        )
    return cautions


def _cautions_on_share(domain: Domain) -> list[str]:
    if domain.share_shows_no_variation:
        return [
            "A share that shows no variation has the exact binomial interval on the number of "
            f"{domain.noun}s. A larger sample would narrow it."
        ]
    if domain.found.clusters_with_cases < _FEW_CASES:
        return [
            f"An answer found in fewer than {_FEW_CASES} {domain.noun}s is too rare for this "
            "sample, and its interval may mislead. Join rare answers, or draw a larger sample."
        ]
    return []


def _cautions_on_number(domain: Domain) -> list[str]:
    total = domain.found.total
    mean = domain.found.mean
    cautions = []
    if total.is_flat:
        cautions.append(_NO_VARIATION)
    elif mean is not None and mean.is_flat:
        cautions.append(_NO_VARIATION_IN_MEAN)
    if domain.interval == "skewed" and _largest_skewness(domain) > _VERY_SKEWED:
        cautions.append(_FEW_EXTREME_VALUES)
    if domain.floor and total.value < domain.floor * (1 - ROUNDING):
        cautions.append(_TOTAL_BELOW_RECORDED)
    return cautions


def _largest_skewness(domain: Domain) -> float:
    """The size of the skewness of the total or of the mean, whichever is larger."""
    if domain.share:
        # The interval of a proportion allows for skewness already.
        return 0.0
    varying = [figure for figure in domain.found.figures if figure.error and not figure.is_flat]
    return max((abs(figure.skewness) for figure in varying), default=0.0)


def _describe_skewed_intervals(domain: Domain) -> str | None:
    """Hall's intervals in words, if the user has Student's and the values are too skewed."""
    if domain.interval == "skewed" or _largest_skewness(domain) <= _SKEWED:
        return None
    skewed = replace(domain, interval="skewed").confidence_intervals
    phrases = []
    for name, figure, interval in (
        ("total", domain.found.total, skewed.total),
        ("mean", domain.found.mean, skewed.mean),
    ):
        if figure is not None and interval is not None:
            low, high = (format_figure(end, figure.error) for end in interval)
            phrases.append(f"{low} to {high} for the {name}")
    return " and ".join(phrases)


def _skewness_note(skewed_intervals: str) -> str:
    return (
        "The values are skewed (Cochran's rule), so the usual interval may mislead. "
        f"{option('interval', 'skewed')} gives {skewed_intervals}."
    )


def _shared_skewness_note(domains: Mapping[int | str, Domain]) -> str | None:
    """One note that names the skewed domains, and quotes the intervals of the first."""
    descriptions = {}
    for label, domain in domains.items():
        if description := _describe_skewed_intervals(domain):
            descriptions[label] = description
    if not descriptions:
        return None
    first_label = next(iter(descriptions))
    note = _skewness_note(f"{descriptions[first_label]} of {first_label}")
    return f"{some(descriptions)}: {note}"


def _describe_mean_per_frame_unit(domain: Domain) -> str | None:
    """Total ÷ N in words, with N the frame's count of units, if it is far from the usual mean.

    The usual mean divides by the count that the sample estimates. Far is more than the standard
    error of total ÷ N.
    """
    total = domain.found.total
    mean = domain.found.mean
    if not domain.known or mean is None or total.error is None:
        return None
    other_mean = total.value / domain.known
    other_error = total.error / domain.known
    rounding = ROUNDING * abs(other_mean)
    if abs(mean.value - other_mean) <= other_error + rounding:
        return None

    # The standard error sets how many digits are shown, unless it is zero.
    precision = other_error if other_error > rounding else None
    return (
        f"{format_figure(other_mean, precision)} "
        f"(standard error {format_figure(other_error, precision)}) "
        f"for the frame's {count(int(domain.known), 'unit')}, "
        f"against {format_figure(mean.value, precision)} "
        f"for the {domain.found.divisor:,.0f} that the sample estimates"
    )


def _other_mean_note(subject: str, description: str) -> str:
    return f"Total ÷ N gives {subject}: {description}. Prefer it where values grow with size."
