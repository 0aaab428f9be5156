"""A theme of the results map: one estimate, as colours for its domains and dots for the units.

The functions give it in the form that ``findings.js`` draws.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from spatialsample._arrays import FloatArray
from spatialsample.messages.tables import figure, percent
from spatialsample.output.conventions import RAMP
from spatialsample.reporting import text
from spatialsample.reporting.estimate import Estimate, Quantiles, Result

#: The label of the one domain that a map has if it shows no others.
WHOLE = "All"
#: The size of the dot of a unit that gave the answer shown, from 0 to 1.
_ANSWER_DOT = 0.2
_NO_ESTIMATE = {
    "text": text.NO_SAMPLE,
    "lines": ["No sample here gave a value, so there is no estimate."],
}


class Dots(NamedTuple):
    """How the sampled units are drawn."""

    #: For each unit, from 0 to 1. NaN if it has no value.
    sizes: FloatArray
    #: The sizes that the legend shows, by their labels.
    legend: dict[str, float]


NO_DOTS = Dots(np.empty(0), {})


def dots_for_answer(gave_answer: FloatArray) -> Dots:
    """`gave_answer` is 1, 0, or NaN for a unit that gave none."""
    return Dots(gave_answer * _ANSWER_DOT, {"This answer": _ANSWER_DOT, "Another answer": 0.0})


def dots_for_numbers(numbers: FloatArray) -> Dots:
    """The legend has the least value, the median and the greatest."""
    known = numbers[np.isfinite(numbers)]
    if not len(known):
        return Dots(numbers, {})
    low = min(known.min(), 0)
    span = max(known.max(), 0) - low or 1
    legend = {}
    for value in np.quantile(known, [0, 0.5, 1], method="lower"):
        label = f"{value:,.0f}" if value % 1 == 0 else figure(value)
        legend[label] = (value - low) / span
    return Dots((numbers - low) / span, legend)


def theme(
    result: Result,
    estimate: Estimate,
    domains: dict[str, Estimate],
    on_map: Sequence[str],
    dots: Dots,
) -> dict[str, Any]:
    """`estimate` is one of the `result`'s, and `on_map` has the labels of the map's shapes."""
    is_share = estimate.is_share
    heading = _heading(result, estimate)
    estimated = {label: one for label, one in domains.items() if one.mean is not None}
    limits = _class_limits([one.mean or 0 for one in estimated.values()])
    colours = _class_colours(max(len(limits) - 1, 0))

    means = text.written_means(list(estimated.values()))
    totals = text.written_totals(list(estimated.values()))
    styles = {}
    for (label, domain), mean, total in zip(estimated.items(), means, totals, strict=True):
        if is_share:
            mean = text.written_share(domain)
        lines = [f"{heading}: {mean.value}", f"{text.interval_heading(domain)}: {mean.interval}"]
        if not isinstance(result, Quantiles):
            lines.append(f"Total: {total.value} ({total.interval})")
        lines.append(f"CV: {percent(domain.mean_cv)}; n = {domain.n:,}")
        is_unreliable = text.is_unreliable(domain.mean, domain.mean_ci, domain.level)
        label_on_map = mean.value
        if domain.is_model_only:
            lines.append("There is no sample here: this figure is the model's alone.")
            label_on_map += f" ({text.MODEL_ONLY})"
        elif is_unreliable:
            lines.append("This estimate is unreliable.")
            label_on_map += " *"
        styles[label] = {
            "colour": colours[_class_of(domain.mean or 0, limits)],
            "text": label_on_map,
            "unreliable": is_unreliable,
            "lines": lines,
        }

    return {
        "label": estimate.variable,
        "heading": heading,
        "classes": list(zip(_class_labels(limits, is_share), colours, strict=True)),
        "unreliable": f"* Unreliable: {text.describe_unreliable(estimate.level)}",
        "domains": [styles.get(label, _NO_ESTIMATE) for label in on_map],
        "scale": list(dots.legend.items()),
        "sizes": [None if np.isnan(size) else size for size in dots.sizes.round(4).tolist()],
    }


def _heading(result: Result, estimate: Estimate) -> str:
    if estimate.is_share:
        return f"Share with {estimate.variable}"
    if isinstance(result, Quantiles):
        return estimate.variable
    return f"Mean {estimate.variable} per {estimate.per or estimate.unit}"


def _class_limits(means: list[float]) -> list[float]:
    """Round numbers that divide the means into classes. Equal means make one class."""
    if not means:
        return []
    if np.isclose(min(means), max(means), rtol=1e-9, atol=0):
        only_value = float(f"{means[0]:.4g}")
        return [only_value, only_value]
    locator = MaxNLocator(len(RAMP) - 1, steps=[1, 2, 2.5, 5, 10])
    limits = np.asarray(locator.tick_values(min(means), max(means)))
    # Adding 0 turns -0.0 into 0.0.
    return [float(limit) + 0 for limit in limits]


def _class_colours(classes: int) -> list[str]:
    if classes == 1:
        return [RAMP[2]]
    return [RAMP[round(position)] for position in np.linspace(0, len(RAMP) - 1, classes)]


def _class_of(mean: float, limits: list[float]) -> int:
    return int(np.searchsorted(limits[1:-1], mean, side="right"))


def _class_labels(limits: list[float], is_share: bool) -> list[str]:
    written = [f"{limit * 100:.10g}%" if is_share else f"{limit:,.10g}" for limit in limits]
    return [low if low == high else f"{low} to {high}" for low, high in pairwise(written)]
