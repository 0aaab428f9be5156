"""The estimates for one domain, and the choice of the confidence interval that suits each.

`cautions.py` says in words where those intervals may mislead.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from spatialsample.estimation.inference import intervals
from spatialsample.estimation.inference.intervals import SKEWED, Interval
from spatialsample.estimation.inference.linearisation import Figure, Inference
from spatialsample.estimation.inference.stratum_shares import ROUNDING_IN_SHARE, ShareByStratum

#: Hall's formula magnifies a large t many times over, and a few clusters look skewed by chance. So
#: it gets the design's degrees of freedom, not the effective ones, and at least this many.
_LEAST_DF_FOR_HALL = 9


class DomainIntervals(NamedTuple):
    """The confidence intervals of a total and of its mean. None where there can be none."""

    total: Interval | None
    mean: Interval | None


@dataclass(frozen=True)
class Domain:
    """The total and the mean over a population or a part of it, with what their intervals need."""

    #: The total and the mean, with their variances.
    inference: Inference
    #: The confidence level, such as 0.95.
    level: float
    #: The kind of interval that the user chose: "auto", "t" or "skewed".
    interval: str
    #: What messages call a cluster.
    noun: str
    #: Whether the mean is a proportion.
    share: bool
    #: Whether every unit of the domain was observed.
    census: bool
    #: The least that the total can be: the sum of the recorded values. None if any is negative.
    floor: float | None
    #: The number of its units in the frame, if the mean divides by a poor estimate of that.
    known: float | None = None
    #: Kish's effective number of its clusters, as a share of their number.
    evenness: float = 1.0
    #: For a proportion over several strata, what each of them shows.
    by_stratum: ShareByStratum | None = None
    #: For a difference, the two domains: this is the first less the second.
    sides: tuple[Domain, Domain] | None = None

    def figures(self) -> dict[str, Any]:
        """The domain's numbers, as keyword arguments for an `Estimate`."""
        total = self.inference.total
        mean = self.inference.mean
        return {
            "level": self.level,
            "df": total.estimate.df,
            "total": total.value,
            "total_variance": total.estimate.variance,
            "total_se": total.error,
            "total_ci": self.confidence_intervals.total,
            "total_cv": total.cv,
            "mean": None if mean is None else mean.value,
            "mean_se": None if mean is None else mean.error,
            "mean_ci": self.confidence_intervals.mean,
            "mean_cv": None if mean is None else mean.cv,
            "predicted_total": float(total.estimate.predicted.value),
            "predicted_variance": float(total.estimate.predicted.variance),
        }

    @cached_property
    def confidence_intervals(self) -> DomainIntervals:
        """The intervals of the kind that suits numbers, a proportion or a difference."""
        if self.share and not self.census and self.inference.mean is not None:
            return self._intervals_of_answer(self.inference.mean)

        mean = self.inference.mean
        total_interval = self._interval_of_number(self.inference.total, self.floor)
        mean_interval = None if mean is None else self._interval_of_number(mean, self._mean_floor)
        if self.sides is None or not self.is_auto:
            return DomainIntervals(total_interval, mean_interval)

        # If a side has no interval of its own, the difference keeps that of one number.
        from_sides = self._intervals_from_sides(*self.sides)
        return DomainIntervals(from_sides.total or total_interval, from_sides.mean or mean_interval)

    @property
    def is_auto(self) -> bool:
        return self.interval == "auto"

    def shares_around_quantile(self, share: float) -> Interval | None:
        """The shares whose quantiles end the interval of the quantile at `share`.

        This domain's mean must be the share at or below the estimated quantile. The textbook
        centres on that, which tied values may put far above the `share` that was asked for.
        """
        mean = self.inference.mean
        if mean is None or mean.error is None:
            return None
        df = self.inference.total.estimate.df
        if not self.is_auto:
            return intervals.student(mean.value, mean.error, df, self.level)

        if self.share_shows_no_variation:
            # There is no design effect to go by, so each cluster counts as just one trial.
            variance = share * (1 - share) / self.inference.clusters
        else:
            # The variance of a share p goes by p (1 − p), so it too is moved to the centre.
            relative_spread = share * (1 - share) / (mean.value * (1 - mean.value))
            variance = (mean.error * mean.allowance.widening) ** 2 * relative_spread
        return intervals.student(share, variance**0.5, df, self.level)

    @property
    def share_shows_no_variation(self) -> bool:
        """Whether the proportion is 0 or 1, or has a standard error of 0."""
        mean = self.inference.mean
        if mean is None:
            return False
        is_between_0_and_1 = ROUNDING_IN_SHARE < mean.value < 1 - ROUNDING_IN_SHARE
        return mean.is_flat or not is_between_0_and_1

    @property
    def _mean_floor(self) -> float | None:
        """The least that the mean can be, or None if nothing bounds it."""
        if self.floor is None or self.inference.divisor < 0:
            return None
        if not self.inference.divisor_is_fixed:
            # An estimated divisor may be far too small, so only the sign of the mean is known.
            return 0.0
        return self.floor / self.inference.divisor

    def _interval_of_number(self, figure: Figure, floor: float | None) -> Interval | None:
        if figure.error is None:
            return None
        if figure.is_flat:
            # Only a census is exact. A sample that happens to show no variation is not.
            return (figure.value, figure.value) if self.census else None

        if self.is_auto:
            ends = self._interval_with_allowance(figure, figure.error)
        else:
            skewness = figure.skewness if self.interval == "skewed" else 0
            df = figure.estimate.df
            ends = intervals.student(figure.value, figure.error, df, self.level, skewness)
        if floor is None:
            return ends
        return intervals.no_lower_than(ends, floor)

    def _interval_with_allowance(self, figure: Figure, error: float) -> Interval:
        """Student's interval, which on the side of a long tail reaches as far as Hall's."""
        widening, df, skewness = figure.allowance
        student = intervals.student(figure.value, error * widening, df, self.level)
        if abs(skewness) <= SKEWED:
            return student
        hall_df = max(figure.estimate.df, _LEAST_DF_FOR_HALL)
        hall = intervals.student(figure.value, error * widening, hall_df, self.level, skewness)
        return intervals.spanning(student, hall)

    def _intervals_of_answer(self, share: Figure) -> DomainIntervals:
        """The intervals of an answer's count and of its share."""
        count_interval = self._interval_of_number(self.inference.total, self.floor)
        share_interval = self._interval_of_share(share)
        if share_interval is None:
            return DomainIntervals(count_interval, None)

        low, high = share_interval
        as_counts = (low * self.inference.divisor, high * self.inference.divisor)
        as_counts = intervals.no_lower_than(as_counts, self.floor or 0)
        # A count with a standard error of 0 may still err, so it borrows the share's interval.
        if self.inference.total.is_flat or (self.is_auto and self.inference.divisor_is_fixed):
            return DomainIntervals(as_counts, share_interval)
        if self.is_auto and count_interval is not None and self.by_stratum is not None:
            # The count's own interval knows nothing of what a stratum may have missed.
            count_interval = intervals.spanning(count_interval, as_counts)
        return DomainIntervals(count_interval, share_interval)

    def _interval_of_share(self, share: Figure) -> Interval | None:
        if share.error is None:
            return None
        error = share.error * share.allowance.widening if self.is_auto else share.error
        if self.share_shows_no_variation:
            # There is no design effect to go by, so each cluster counts as just one trial.
            usual = intervals.binomial(share.value, self.inference.clusters, self.level)
        else:
            usual = intervals.on_logit_scale(share.value, error, share.estimate.df, self.level)
        if not self.is_auto or self.by_stratum is None or not 0 <= share.value <= 1:
            return usual

        from_strata = self.by_stratum.interval(share.value, error, self.level)
        if share.is_flat and ROUNDING_IN_SHARE < share.value < 1 - ROUNDING_IN_SHARE:
            # Each stratum is uniform, which the binomial interval would take no account of.
            return from_strata
        # With a few units in each stratum, the strata's own limits are too close together.
        return intervals.spanning(usual, from_strata)

    def _intervals_from_sides(self, first: Domain, second: Domain) -> DomainIntervals:
        """The intervals of a difference, from those of its two sides."""
        total_interval = _newcombe(
            self.inference.total,
            _Side(first.inference.total, first.confidence_intervals.total),
            _Side(second.inference.total, second.confidence_intervals.total),
        )
        mean_interval = None
        if self.inference.mean and first.inference.mean and second.inference.mean:
            mean_interval = _newcombe(
                self.inference.mean,
                _Side(first.inference.mean, first.confidence_intervals.mean),
                _Side(second.inference.mean, second.confidence_intervals.mean),
            )
        return DomainIntervals(total_interval, mean_interval)


class _Side(NamedTuple):
    """One of the two figures of a difference."""

    figure: Figure
    interval: Interval | None


def _newcombe(difference: Figure, first: _Side, second: _Side) -> Interval | None:
    """Newcombe's interval, with the correlation that the three standard errors imply."""
    if difference.error is None or first.interval is None or second.interval is None:
        return None
    first_error = first.figure.error
    second_error = second.figure.error
    correlation = 0.0
    all_vary = not (difference.is_flat or first.figure.is_flat or second.figure.is_flat)
    if all_vary and first_error and second_error:
        covariance = (first_error**2 + second_error**2 - difference.error**2) / 2
        correlation = min(max(covariance / (first_error * second_error), -1), 1)
    return intervals.of_difference(
        first.figure.value, first.interval, second.figure.value, second.interval, correlation
    )
