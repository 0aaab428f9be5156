"""The map of what was found: a choropleth of the domains, and the values on the sampled units."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import folium
import geopandas as gpd
import numpy as np
from matplotlib.ticker import MaxNLocator

from spatialsample.kits.backdrop import backdrop
from spatialsample.kits.map import page_of
from spatialsample.messages.tables import figure, percent
from spatialsample.output.context import Context, context
from spatialsample.output.conventions import RAMP
from spatialsample.output.map import survey_map
from spatialsample.reporting import outlines
from spatialsample.reporting import text as wording
from spatialsample.reporting.estimate import Estimate, Proportions, Quantiles, Result, estimates_of
from spatialsample.results import values
from spatialsample.results.groups import units_by_answer
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import unit_table

_MOST_ANSWERS = 30


def results_map(survey: Survey, results: Mapping[str, Result]) -> folium.Map:
    first = next((each for result in results.values() for each in estimates_of(result)), None)
    by, shapes, units = first and first.by, gpd.GeoSeries([], crs=4326), unit_table(survey)
    # Domains that have no shapes leave a map of the values alone.
    if by and outlines.has_shapes(survey, by):
        shapes = outlines.for_a_map(survey, by)
    themes = []
    for name, result in results.items():
        name = values.recorded_name(survey, name)
        units[name] = units[name] if name in survey.ledger.variables else values.cells(survey, name)
        for each, recorded in _recorded(survey, name, result)[:_MOST_ANSWERS]:
            themes.append(_theme(each, result, [*shapes.index]) | recorded)
    layers, images = backdrop(survey, None)
    about, drawing = (
        page_of(survey, units),
        survey.method.symbology(survey.selection, survey.returns),
    )
    named = [values.recorded_name(survey, name) for name in results]
    about = replace(
        about,
        caption=[", ".join(named) + f", by {by}" * bool(by), *about.caption[1:]],
        details=[*dict.fromkeys([*named, *about.details])],
        images=images,
        findings={"domains": shapes, "themes": themes} if themes else None,
    )
    hint = "Each area is the ground nearest to its units." * (
        len(shapes) > 0 and outlines.is_drawn_around_sites(survey.population)
    )
    background = (
        Context(str(by), shapes.iloc[:0]) if len(shapes) else context(survey.population, [])
    )
    return survey_map(
        units, replace(drawing, overlays=layers, hint=hint, framed=True), background, about
    )


def _recorded(survey: Survey, name: str, result: Result) -> list[tuple[Estimate, dict[str, Any]]]:
    """Each estimate, with the size from 0 to 1 of every unit's circle, and their legend."""
    answered = np.array(survey.observed, dtype=bool) & ~values.blanks(survey, name)
    if isinstance(result, Proportions):
        given = units_by_answer(survey, name, answered)
        sizes = [np.where(answered, 0.2 * given.get(answer, 0), np.nan) for answer in result]
        scale = [("This answer", 0.2), ("Another answer", 0.0)]
    else:
        found = np.where(answered, values.numbers(survey, name, np.zeros_like(answered)), np.nan)
        known = found[np.isfinite(found)]
        low, high = known.min(initial=0), known.max(initial=0)
        sizes = [(found - low) / (high - low or 1)] * len(estimates_of(result))
        marks = np.unique(np.quantile(known, [0, 0.5, 1], method="lower")) if len(known) else ()
        scale = [
            (f"{mark:,.0f}" if mark % 1 == 0 else figure(mark), (mark - low) / (high - low or 1))
            for mark in marks
        ]
    return [
        (
            each,
            {
                "scale": scale,
                "sizes": [None if size != size else size for size in own.round(4).tolist()],
            },
        )
        for each, own in zip(estimates_of(result), sizes, strict=True)
    ]


def _theme(estimate: Estimate, result: Result, labels: list[Any]) -> dict[str, Any]:
    found = {
        str(label): of for label, of in estimate.domains.items() if of.mean is not None and labels
    }
    is_share, means = isinstance(result, Proportions), [of.mean or 0 for of in found.values()]
    ends = _class_limits(means)
    colours = [RAMP[round(at)] for at in np.linspace(0, len(RAMP) - 1, max(len(ends) - 1, 0))]
    colours = [RAMP[2]] if len(colours) == 1 else colours
    texts = [f"{end * 100:.10g}%" if is_share else f"{end:,.10g}" for end in ends]
    shown, figures = (
        {},
        [wording.written_means([*found.values()]), wording.written_totals([*found.values()])],
    )
    for (label, of), mean, total in zip(found.items(), *figures, strict=True):
        if is_share:
            mean = wording.written_share(of)
        unreliable = wording.is_unreliable(of.mean_cv)
        lines = [
            f"{_heading(estimate, result)}: {mean[0]}",
            f"{of.level * 100:g}% interval: {mean[2]}",
            *[f"Total: {total[0]} ({total[2]})"] * (not isinstance(result, Quantiles)),
            f"CV: {percent(of.mean_cv)}; n = {of.n:,}",
            *["This estimate is unreliable."] * unreliable,
        ]
        at = min(
            max(int(np.searchsorted(ends, of.mean or 0, side="right")) - 1, 0), len(colours) - 1
        )
        shown[label] = {
            "colour": colours[at],
            "text": mean[0] + " *" * unreliable,
            "unreliable": unreliable,
            "lines": lines,
        }
    missed = {
        "text": wording.NO_SAMPLE,
        "lines": ["No sample here gave a value, so there is no estimate."],
    }
    return {
        "label": estimate.variable,
        "heading": _heading(estimate, result),
        "classes": [
            (f"{low} to {high}" if low != high else low, colour)
            for (low, high), colour in zip(pairwise(texts), colours, strict=True)
        ],
        "unreliable": f"* Unreliable: CV above {wording.UNRELIABLE:.0%}, or not known",
        "domains": [shown.get(str(label), missed) for label in labels],
    }


def _heading(estimate: Estimate, result: Result) -> str:
    if isinstance(result, Estimate):
        return f"Mean {estimate.variable} per {estimate.per or estimate.unit}"
    return (
        f"Share with {estimate.variable}" if isinstance(result, Proportions) else estimate.variable
    )


def _class_limits(means: list[float]) -> list[float]:
    if not means or np.isclose(min(means), max(means), rtol=1e-9, atol=0):
        return [float(f"{mean:.4g}") for mean in means[:1]] * 2
    ticks: Any = MaxNLocator(len(RAMP) - 1, steps=[1, 2, 2.5, 5, 10]).tick_values(
        min(means), max(means)
    )
    return [float(tick) + 0 for tick in ticks]
