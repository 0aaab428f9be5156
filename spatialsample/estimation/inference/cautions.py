"""The notes on an estimate: cautions on why it may mislead, and how its interval was found."""

from collections.abc import Mapping
from dataclasses import replace

from spatialsample.estimation.inference.domain import Domain
from spatialsample.estimation.inference.intervals import SKEWED
from spatialsample.estimation.inference.linearisation import ONE_CLUSTER, ROUNDING
from spatialsample.messages.cautions import Caution
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, plural
from spatialsample.messages.tables import figure as format_figure

#: A figure from fewer clusters than this is rough.
FEW_CLUSTERS = 5
#: An answer that was given in fewer clusters than this is rare.
_FEW_CASES = 5
#: Weights are uneven if the effective number of clusters is under this share of their number.
_UNEVEN = 0.5
#: With this many effective clusters, uneven weights still leave enough to go by.
_ENOUGH_CLUSTERS = 30

_NO_MEAN = Caution("There is no mean: what it divides by is estimated as zero.")
_NEGATIVE_VARIANCE = Caution(
    "The variance estimate is negative, so there is no standard error. "
    "Use a larger sample or another estimator."
)
_NO_VARIATION = Caution(
    "The sample shows no variation, so a standard error is 0 and gives no interval. The estimate "
    "may still err: draw a larger sample, or for a yes or no ask for proportions."
)
_NO_VARIATION_IN_MEAN = Caution(
    "The mean shows no variation in the sample, so its standard error is 0 and gives no interval. "
    "It may still err: draw a larger sample.",
    scope="means",
)
_TOTAL_BELOW_RECORDED = Caution(
    "The total came out below the sum that was recorded, and so is too low. "
    "Go by its interval, which starts at that sum."
)
_HALLS_INTERVAL = (
    "A few values lie far from the rest, so the interval reaches further on their side (Hall 1992)."
)


def domain_notes(domain: Domain) -> list[str]:
    """The notes on one domain's estimate. Its cautions do not yet name it."""
    inference = domain.inference
    notes: list[str] = []
    for figure in inference.figures:
        notes.extend(figure.estimate.notes)
    if inference.mean is None:
        notes.append(_NO_MEAN)
    # A variance that is known, and yet gives no standard error, is negative.
    if any(
        figure.estimate.variance is not None and figure.error is None
        for figure in inference.figures
    ):
        notes.append(_NEGATIVE_VARIANCE)

    # The rest are about intervals. A census needs none, and there is none without an error.
    if domain.census or inference.total.error is None:
        return notes
    if not any(note is ONE_CLUSTER for note in notes):
        notes += cautions_on_clusters(domain)
    if domain.share:
        notes += _notes_on_share(domain)
    else:
        notes += _notes_on_number(domain)
    return notes


def cautions_on_clusters(domain: Domain) -> list[str]:
    """Say so if a domain has too few clusters to go by, whatever their values are."""
    clusters = domain.inference.clusters
    # A difference is as rough as the rougher of its sides.
    df = min(side.inference.total.estimate.df for side in domain.sides or [domain])
    noun = domain.noun
    # Clusters that were all taken for certain may be few, and still have many units to go by.
    if clusters < FEW_CLUSTERS and df < FEW_CLUSTERS - 1:
        wording = (
            f"Too few {plural(noun)} were visited, so the figure is rough. Use wider groups, or a "
            "larger sample."
        )
        return [Caution(wording).with_detail(f"only {count(clusters, noun)}")]
    if df < 1:
        wording = (
            f"Only one {noun} was visited in each stratum, so the figure is rough. Use wider "
            "groups, or a larger sample."
        )
        return [Caution(wording)]

    effective_clusters = domain.evenness * clusters
    if domain.evenness < _UNEVEN and effective_clusters < _ENOUGH_CLUSTERS:
        wording = (
            f"A few {plural(noun)} stand for most of the population, so a mean, share or quantile "
            "may be further off than its interval shows. Rely on totals, or draw a sample whose "
            "weights are more even."
        )
        return [Caution(wording, scope="means")]
    return []


def notes_on_other_means(whole: Domain, domains: Mapping[str, Domain]) -> list[str]:
    """A note for the whole and for each domain whose total ÷ N is far from its mean."""
    notes = []
    if other_mean := _describe_mean_per_frame_unit(whole):
        notes.append(_other_mean_note("another mean", other_mean))
    for label, domain in domains.items():
        if other_mean := _describe_mean_per_frame_unit(domain):
            notes.append(_other_mean_note(f"another mean of {label}", other_mean))
    return notes


def _notes_on_share(domain: Domain) -> list[str]:
    if domain.is_auto and domain.by_stratum is not None:
        return ["The interval of a share allows for what each stratum's sample may have missed."]
    if domain.share_shows_no_variation:
        return [
            "A share that shows no variation has the exact binomial interval on the number of "
            f"{plural(domain.noun)}. A larger sample would narrow it."
        ]
    if domain.inference.clusters_with_cases < _FEW_CASES and not domain.is_auto:
        wording = (
            f"An answer found in fewer than {_FEW_CASES} {plural(domain.noun)} is too rare for "
            f"this kind of interval. Use {option('interval', 'auto')}, or join rare answers."
        )
        return [Caution(wording)]
    return []


def _notes_on_number(domain: Domain) -> list[str]:
    total = domain.inference.total
    mean = domain.inference.mean
    intervals = domain.confidence_intervals
    notes: list[str] = []
    if total.is_flat and intervals.total is None:
        notes.append(_NO_VARIATION)
    elif mean is not None and mean.is_flat and intervals.mean is None:
        notes.append(_NO_VARIATION_IN_MEAN)
    if domain.floor and total.value < domain.floor * (1 - ROUNDING):
        notes.append(_TOTAL_BELOW_RECORDED)

    if domain.is_auto and domain.sides is not None:
        notes.append("The interval of a difference joins those of its two sides (Newcombe).")
    elif domain.is_auto and _largest_skewness(domain) > SKEWED:
        notes.append(_HALLS_INTERVAL)
    elif domain.interval == "t" and _largest_skewness(domain) > SKEWED:
        notes.append(_skewness_note(_describe_skewed_intervals(domain)))
    return notes


def _largest_skewness(domain: Domain) -> float:
    """The size of the skewness of the total or of the mean, whichever is larger."""
    varying = [figure for figure in domain.inference.figures if figure.error and not figure.is_flat]
    return max((abs(figure.allowance.skewness) for figure in varying), default=0.0)


def _describe_skewed_intervals(domain: Domain) -> str:
    """Hall's intervals in words, for a user who chose Student's."""
    skewed = replace(domain, interval="skewed").confidence_intervals
    phrases = []
    for name, figure, interval in (
        ("total", domain.inference.total, skewed.total),
        ("mean", domain.inference.mean, skewed.mean),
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


def _describe_mean_per_frame_unit(domain: Domain) -> str | None:
    """Total ÷ N in words, with N the frame's count of units, if it is far from the usual mean.

    The usual mean divides by the count that the sample estimates. Far is more than the standard
    error of total ÷ N.
    """
    total = domain.inference.total
    mean = domain.inference.mean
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
        f"for the {domain.inference.divisor:,.0f} that the sample estimates"
    )


def _other_mean_note(subject: str, description: str) -> str:
    return f"Total ÷ N gives {subject}: {description}. Prefer it where values grow with size."
