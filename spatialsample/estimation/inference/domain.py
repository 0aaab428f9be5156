"""The estimate for one domain: its intervals, and a caution wherever one may mislead."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from spatialsample.estimation.inference import intervals
from spatialsample.estimation.inference.intervals import Interval
from spatialsample.estimation.inference.linearisation import Figure, Inference
from spatialsample.messages.phrases import count, some
from spatialsample.messages.tables import figure

#: Cochran's rule: Student's t is unsafe for an estimator that is more skewed than this.
_SKEWED, _VERY_SKEWED = 0.2, 0.5
_FEW_CLUSTERS, _FEW_CASES = 10, 5

_NO_MEAN = "There is no mean: what it divides by is estimated as zero."
_NEGATIVE = (
    "The variance estimate is negative, so there is no standard error. "
    "Use a larger sample or another estimator."
)
_NO_VARIATION = (
    "The sample shows no variation, so a standard error is 0 and gives no interval. The estimate "
    "may still err: draw a larger sample, or for a yes or no ask for proportions."
)
_SAME_MEAN = (
    "The mean shows no variation in the sample, so its standard error is 0 and gives no interval. "
    "It may still err."
)
_SKEW = "The values are skewed (Cochran's rule), so the usual interval may mislead."
_FEW_LARGE = (
    "A few extreme values carry the estimate, so even the skewed interval may fall short. "
    "Draw a larger sample, or draw by size."
)


@dataclass(frozen=True)
class Domain:
    found: Inference
    level: float
    interval: str
    #: What messages call a cluster.
    noun: str
    #: Whether the mean is a proportion, and whether every unit of the domain was observed.
    share: bool
    census: bool
    #: The sum of the recorded values, if none of them is negative.
    floor: float | None
    #: The number of its units in the frame, if the mean divides by a poor estimate of that.
    known: float | None = None

    def figures(self) -> dict[str, Any]:
        """Under the names of an `Estimate`."""
        total, mean = self.found.total, self.found.mean
        total_ci, mean_ci = self._intervals
        return {
            "level": self.level,
            "df": total.estimate.df,
            "total": total.value,
            "total_variance": total.estimate.variance,
            "total_se": total.error,
            "total_ci": total_ci,
            "total_cv": total.cv,
            "mean": mean and mean.value,
            "mean_se": mean and mean.error,
            "mean_ci": mean_ci,
            "mean_cv": mean and mean.cv,
            "predicted_total": float(total.estimate.predicted[0]),
            "predicted_variance": float(total.estimate.predicted[1]),
        }

    @cached_property
    def _intervals(self) -> tuple[Interval | None, Interval | None]:
        found, floor = self.found, self.floor
        total = self._around(found.total, floor)
        if found.mean is None:
            return total, None
        if not self.share or self.census:
            least = None if floor is None or found.divisor < 0 else found.fixed * floor
            return total, self._around(found.mean, least and least / found.divisor)
        if (error := found.mean.error) is None:
            return total, None
        if self._is_binomial:
            low, high = intervals.binomial(found.mean.value, found.clusters, self.level)
        else:
            df = found.mean.estimate.df
            low, high = intervals.on_logit_scale(found.mean.value, error, df, self.level)
        if found.total.is_flat:
            total = intervals.no_lower_than((low * found.divisor, high * found.divisor), floor or 0)
        return total, (low, high)

    @property
    def _is_binomial(self) -> bool:
        mean = self.found.mean
        return mean is not None and (mean.is_flat or not 1e-12 < mean.value < 1 - 1e-12)

    def _around(self, of: Figure, floor: float | None) -> Interval | None:
        if of.error is None or of.is_flat:
            return (of.value, of.value) if self.census and of.is_flat else None
        g = of.skewness if self.interval == "skewed" else 0
        ends = intervals.student(of.value, of.error, of.estimate.df, self.level, g)
        return ends if floor is None else intervals.no_lower_than(ends, floor)

    @cached_property
    def _skewness(self) -> float:
        """That of the total or of the mean, whichever is further from 0."""
        found = (each for each in (self.found.total, self.found.mean) if each)
        shown = [each.skewness for each in found if each.error and not each.is_flat]
        return 0.0 if self.share else max(map(abs, shown), default=0.0)

    def skewed(self) -> str | None:
        """The skewed intervals in words, if the usual ones were asked for and are unsafe."""
        if self.interval == "skewed" or self._skewness <= _SKEWED:
            return None
        pairs = zip(
            ("total", "mean"),
            replace(self, interval="skewed")._intervals,
            (self.found.total, self.found.mean),
            strict=True,
        )
        return " and ".join(
            f"{figure(ends[0], of.error)} to {figure(ends[1], of.error)} for the {name}"
            for name, ends, of in pairs
            if ends and of
        )

    def notes(self, *, whole: bool) -> list[str]:
        skewed = self.skewed()
        return [*self.cautions(whole=whole), *[_skew_note(skewed)] * bool(skewed)]

    def cautions(self, *, whole: bool) -> Iterator[str]:
        """All but that on skewness, which differs from domain to domain."""
        total, mean = self.found.total, self.found.mean
        both = [each for each in (total, mean) if each]
        yield from (text for each in both for text in each.estimate.notes)
        if mean is None:
            yield _NO_MEAN
        if any(each.error is None and each.estimate.variance is not None for each in both):
            yield _NEGATIVE
        if self.census or total.error is None:
            return
        yield from self._on_shares() if self.share else self._on_numbers()
        if total.estimate.df < 1 or (not whole and self.found.clusters < _FEW_CLUSTERS):
            yield (
                f"A figure from fewer than {_FEW_CLUSTERS} {self.noun}s, or from only one in each "
                "stratum, has an interval that may mislead. Use wider groups, or a larger sample."
            )

    def _on_shares(self) -> Iterator[str]:
        if self._is_binomial:
            yield (
                "A share that shows no variation has the exact binomial interval on the number of "
                f"{self.noun}s. A larger sample would narrow it."
            )
        elif self.found.cases < _FEW_CASES:
            yield (
                f"An answer found in fewer than {_FEW_CASES} {self.noun}s is too rare for this "
                "sample, and its interval may mislead. Join rare answers, or draw a larger sample."
            )

    def _on_numbers(self) -> Iterator[str]:
        total, mean = self.found.total, self.found.mean
        if total.is_flat:
            yield _NO_VARIATION
        elif mean and mean.is_flat:
            yield _SAME_MEAN
        if self.interval == "skewed" and self._skewness > _VERY_SKEWED:
            yield _FEW_LARGE
        if self.floor and total.value < self.floor * (1 - 1e-9):
            yield (
                "A total came out below the sum that was recorded, and so is too low. "
                "Its interval starts at that sum."
            )

    def other_mean(self) -> str | None:
        """Total ÷ N in words, if the mean is further from it than its standard error."""
        total, mean = self.found.total, self.found.mean
        if not (self.known and mean and total.error is not None):
            return None
        value, error = total.value / self.known, total.error / self.known
        if abs(mean.value - value) <= error + 1e-9 * abs(value):
            return None
        like = error if error > 1e-9 * abs(value) else None
        return (
            f"{figure(value, like)} (standard error {figure(error, like)}) for the frame's "
            f"{count(int(self.known), 'unit')}, against {figure(mean.value, like)} for the "
            f"{self.found.divisor:,.0f} that the sample estimates"
        )


def _skew_note(skewed: str | None) -> str:
    return f"{_SKEW} --interval skewed gives {skewed}."


def notes_of(whole: Domain, domains: Mapping[int | str, Domain]) -> list[str]:
    """The notes of a result. What several domains would say is said once."""
    notes = whole.notes(whole=True)
    places: dict[str, list[int | str]] = {}
    for label, domain in domains.items():
        for text in dict.fromkeys(domain.cautions(whole=False)):
            places.setdefault(text, []).append(label)
    notes += [f"{some(own)}: {text}" for text, own in places.items() if text not in notes]
    if skewed := {label: ends for label, each in domains.items() if (ends := each.skewed())}:
        first = next(iter(skewed))
        notes.append(f"{some(skewed)}: {_skew_note(f'{skewed[first]} of {first}')}")
    named = {"": whole, **{f" of {label}": each for label, each in domains.items()}}
    return notes + [
        f"Total ÷ N gives another mean{name}: {other}. Prefer it where values grow with size."
        for name, each in named.items()
        if (other := each.other_mean())
    ]
