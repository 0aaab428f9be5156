"""A theme of the results map: one estimate, as colours for its domains and dots for the units."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from spatialsample._arrays import FloatArray
from spatialsample.messages.tables import figure
from spatialsample.output.conventions import FALLS, NO_CHANGE, NO_ESTIMATE, RAMP, RISES
from spatialsample.output.findings import DomainLook, Swatch, Theme
from spatialsample.reporting import change_text, text
from spatialsample.reporting.rounding import as_shown, rounded, rounded_column
from spatialsample.reporting.text import Which
from spatialsample.results.figures import EstimateFigures

#: The size of the dot of a unit that gave the answer shown, from 0 to 1.
_ANSWER_DOT = 0.2
_ROUND_STEPS = [1, 2, 2.5, 5, 10]
_NO_SAMPLE = DomainLook(
    text.NO_SAMPLE,
    ["No sample here gave a value, so there is no estimate."],
    NO_ESTIMATE,
    has_estimate=False,
)
_NOT_IN_BOTH_ROUNDS = replace(
    _NO_SAMPLE, lines=["One of the rounds has no value here, so the change is not known."]
)


class Dots(NamedTuple):
    """How the sampled units are drawn."""

    #: For each unit, from 0 to 1. NaN if it has no value.
    sizes: FloatArray
    #: The sizes that the legend shows, by their labels.
    legend: dict[str, float]


NO_DOTS = Dots(np.empty(0), {})


def dots_for_answer(gave_answer: FloatArray) -> Dots:
    """`gave_answer` is 1, 0, or NaN for a unit that gave none."""
    legend = {}
    if (gave_answer == 1).any():
        legend["This answer"] = _ANSWER_DOT
    if (gave_answer == 0).any():
        legend["Another answer"] = 0.0
    return Dots(gave_answer * _ANSWER_DOT, legend)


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
        legend[label] = float((value - low) / span)
    return Dots((numbers - low) / span, legend)


def theme(
    estimate: EstimateFigures, domains: Sequence[EstimateFigures | None], which: Which, dots: Dots
) -> Theme:
    """`domains` has the estimate of each of the map's shapes, or None if it has no sample."""
    heading = text.heading(estimate, which)
    known = [one if one and getattr(one, which) is not None else None for one in domains]
    if estimate.change is None:
        looks, swatches = _levels(known, which)
    else:
        heading = f"Change in {heading[0].lower()}{heading[1:]}"
        looks, swatches = _changes(known, which)
    if not all(look.has_estimate for look in looks):
        swatches.append(Swatch("No sample", NO_ESTIMATE))

    sizes = [None if np.isnan(size) else size for size in dots.sizes.round(4).tolist()]
    label = text.capitalised(text.subject(estimate, estimate.label))
    return Theme(label, heading, swatches, looks, sizes, list(dots.legend.items()))


# The level of an estimate, on a scale from light to dark


def _levels(
    domains: Sequence[EstimateFigures | None], which: Which
) -> tuple[list[DomainLook], list[Swatch]]:
    estimated = [domain for domain in domains if domain]
    if not estimated:
        return [_NO_SAMPLE] * len(domains), []
    # Two domains that show the same figure have the same colour.
    values = [as_shown(domain, which) for domain in estimated]
    if np.isclose(min(values), max(values), rtol=1e-9, atol=0):
        limits = []
        classes = [Swatch(rounded(estimated[0], which).value, RAMP[2])]
    else:
        limits = _round_limits(min(values), max(values), len(RAMP) - 1)
        suffix = "%" if estimated[0].is_share and which == "mean" else ""
        positions = np.linspace(0, len(RAMP) - 1, len(limits) - 1)
        colours = [RAMP[round(position)] for position in positions]
        classes = list(map(Swatch, _class_labels(limits, suffix), colours))

    looks = []
    for domain in domains:
        if domain is None:
            looks.append(_NO_SAMPLE)
        else:
            colour = classes[_class_of(as_shown(domain, which), limits)].colour
            looks.append(_level_look(domain, which, colour))
    swatches = _in_use(classes, looks)
    if any(look.is_hatched for look in looks):
        swatches.append(Swatch(_meaning_of_hatching(estimated, which), "#ffffff", is_hatched=True))
    return looks, swatches


def _level_look(domain: EstimateFigures, which: Which, colour: str) -> DomainLook:
    lines = []
    for kind in text.figures_of(domain):
        written = rounded(domain, kind)
        interval = f"{text.interval_heading(domain)} {written.interval}"
        lines.append(f"{text.heading(domain, kind)}: {written.value} ({interval})")
    lines.append(f"In the sample: {domain.n:,}")

    value = rounded(domain, which).value
    if domain.is_model_only:
        lines.append("There is no sample here: this figure is the model's alone.")
        return DomainLook(f"{value} {text.MODEL_ONLY_MARK}", lines, colour, is_hatched=True)
    if text.is_unreliable_figure(domain, which):
        lines.append("This estimate is unreliable.")
        return DomainLook(f"{value} *", lines, colour, is_hatched=True)
    return DomainLook(value, lines, colour)


def _meaning_of_hatching(domains: Sequence[EstimateFigures], which: Which) -> str:
    meanings = []
    sampled = [domain for domain in domains if not domain.is_model_only]
    if any(text.is_unreliable_figure(domain, which) for domain in sampled):
        meanings.append(f"* Unreliable: {text.describe_unreliable(domains[0].level)}")
    if len(sampled) < len(domains):
        meanings.append(f"{text.MODEL_ONLY_MARK} No sample: {text.MODEL_ONLY}")
    return ". ".join(meanings)


# Change, on a scale that diverges from 0


def _changes(
    domains: Sequence[EstimateFigures | None], which: Which
) -> tuple[list[DomainLook], list[Swatch]]:
    changes = [domain.change if domain else None for domain in domains]
    changes = [one if one and getattr(one, which) is not None else None for one in changes]
    clear = [one for one in changes if one and not change_text.may_be_no_change(one, which)]
    limits: list[float] = []
    classes: list[Swatch] = []
    if clear:
        largest = max(abs(getattr(change, which)) for change in clear)
        rises = _round_limits(0, largest, len(RISES) - 1)
        limits = [-limit for limit in rises[:0:-1]] + rises
        steps = len(rises) - 1
        suffix = " points" if clear[0].is_share and which == "mean" else ""
        colours = [*FALLS[-steps:][::-1], *RISES[-steps:]]
        classes = list(map(Swatch, _class_labels(limits, suffix, sign="+"), colours))

    looks = []
    for domain, change in zip(domains, changes, strict=True):
        if domain is None or change is None:
            looks.append(_NOT_IN_BOTH_ROUNDS)
        elif change_text.may_be_no_change(change, which):
            looks.append(_change_look(domain, change, which, NO_CHANGE))
        else:
            colour = classes[_class_of(getattr(change, which), limits)].colour
            looks.append(_change_look(domain, change, which, colour))
    muted = Swatch(
        f"{change_text.MAY_BE_NO_CHANGE} No clear change: its interval holds 0", NO_CHANGE
    )
    return looks, _in_use([*classes[::-1], muted], looks)


def _change_look(
    domain: EstimateFigures, change: EstimateFigures, which: Which, colour: str
) -> DomainLook:
    written = change_text.written_change(change, which, rounded_column)
    lines = [
        f"Earlier: {rounded(domain.earlier or domain, which).value}",
        f"Now: {rounded(domain, which).value}",
        f"Change: {written.value} ({text.interval_heading(change)} {written.interval})",
    ]
    return DomainLook(change_text.marked_change(change, which, rounded_column), lines, colour)


# Classes


def _round_limits(low: float, high: float, most_steps: int) -> list[float]:
    """Round numbers that divide a range into classes. There may be one step more than asked."""
    limits = np.asarray(MaxNLocator(most_steps, steps=_ROUND_STEPS).tick_values(low, high))
    # Adding 0 turns -0.0 into 0.0.
    return [float(limit) + 0 for limit in limits]


def _class_of(value: float, limits: list[float]) -> int:
    return int(np.searchsorted(limits[1:-1], value, side="right"))


def _class_labels(limits: list[float], suffix: str, sign: str = "") -> list[str]:
    """With a suffix, the limits are shares, and are written in hundredths."""
    factor = 100 if suffix else 1
    written = [f"{limit * factor:{sign},.10g}" if limit else "0" for limit in limits]
    return [f"{low} to {high}{suffix}" for low, high in pairwise(written)]


def _in_use(classes: Sequence[Swatch], looks: Sequence[DomainLook]) -> list[Swatch]:
    colours = {look.colour for look in looks}
    return [swatch for swatch in classes if swatch.colour in colours]
