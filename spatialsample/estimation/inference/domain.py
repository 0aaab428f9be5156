"""The estimates for one domain, and the choice of the confidence interval that suits each.

`cautions.py` says in words where those intervals may mislead.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from spatialsample.estimation.inference import intervals
from spatialsample.estimation.inference.intervals import Interval
from spatialsample.estimation.inference.linearisation import Figure, Inference

#: A proportion this close to 0 or to 1 counts as exactly that.
_ROUNDING_IN_SHARE = 1e-12


class DomainIntervals(NamedTuple):
    """The confidence intervals of a total and of its mean. None where there can be none."""

    total: Interval | None
    mean: Interval | None


@dataclass(frozen=True)
class Domain:
    """The total and the mean over a population or a part of it, with what their intervals need."""

    #: The total and the mean, with their variances.
    found: Inference
    #: The confidence level, such as 0.95.
    level: float
    #: The kind of interval that the user chose for numbers: "t" or "skewed".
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

    def figures(self) -> dict[str, Any]:
        """The domain's numbers, as keyword arguments for an `Estimate`."""
        total = self.found.total
        mean = self.found.mean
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
        """Student's or Hall's intervals, except for a proportion, which has a kind of its own."""
        mean = self.found.mean
        total_interval = self._interval_of_number(self.found.total, self.floor)
        if mean is None:
            return DomainIntervals(total_interval, None)
        if self.census or not self.share:
            return DomainIntervals(total_interval, self._interval_of_number(mean, self._mean_floor))

        share_interval = self._interval_of_share(mean)
        if share_interval is not None and self.found.total.is_flat:
            # A count with a standard error of 0 may still err, so it borrows the share's interval.
            low, high = share_interval
            as_counts = (low * self.found.divisor, high * self.found.divisor)
            total_interval = intervals.no_lower_than(as_counts, self.floor or 0)
        return DomainIntervals(total_interval, share_interval)

    @property
    def share_shows_no_variation(self) -> bool:
        """Whether the proportion is 0 or 1, or has a standard error of 0."""
        mean = self.found.mean
        if mean is None:
            return False
        is_between_0_and_1 = _ROUNDING_IN_SHARE < mean.value < 1 - _ROUNDING_IN_SHARE
        return mean.is_flat or not is_between_0_and_1

    @property
    def _mean_floor(self) -> float | None:
        """The least that the mean can be, or None if nothing bounds it."""
        if self.floor is None or self.found.divisor < 0:
            return None
        if not self.found.divisor_is_fixed:
            # An estimated divisor may be far too small, so only the sign of the mean is known.
            return 0.0
        return self.floor / self.found.divisor

    def _interval_of_number(self, figure: Figure, floor: float | None) -> Interval | None:
        if figure.error is None:
            return None
        if figure.is_flat:
            # Only a census is exact. A sample that happens to show no variation is not.
            return (figure.value, figure.value) if self.census else None
        skewness = figure.skewness if self.interval == "skewed" else 0
        ends = intervals.student(
            figure.value, figure.error, figure.estimate.df, self.level, skewness
        )
        if floor is None:
            return ends
        return intervals.no_lower_than(ends, floor)

    def _interval_of_share(self, share: Figure) -> Interval | None:
        if share.error is None:
            return None
        if self.share_shows_no_variation:
            # There is no design effect to go by, so each cluster counts as just one trial.
            return intervals.binomial(share.value, self.found.clusters, self.level)
        return intervals.on_logit_scale(share.value, share.error, share.estimate.df, self.level)
