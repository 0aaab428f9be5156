"""The report of a map's accuracy: one HTML page, to be passed on."""

import os
from dataclasses import replace
from html import escape

import folium

from spatialsample.messages.cautions import cautions_among, method_notes_among
from spatialsample.messages.phrases import count
from spatialsample.messages.tables import Table, html_with_notes
from spatialsample.output import charts
from spatialsample.output.context import Context, context
from spatialsample.output.conventions import INK, RED
from spatialsample.output.map import Page, survey_map
from spatialsample.output.report import map_iframe, paragraph, write_report
from spatialsample.output.symbology import Symbol, Symbology
from spatialsample.reporting import accuracy_text, annex
from spatialsample.reporting.map import bare_units
from spatialsample.reporting.privacy import has_respondents
from spatialsample.results.accuracy import AccuracyFigures
from spatialsample.survey.survey import Survey

_EXPLANATION = (
    "User's accuracy is how much of what the map shows as a class is really that. "
    "Producer's accuracy is how much of a class on the ground the map has found."
)
_ON_INTERVALS = (
    "Each figure has two intervals. The first allows for what the sample may have missed. The "
    "second is that of Olofsson and others (2014), which for a rare class is often far too narrow. "
    "Figures are rounded to what their standard errors support."
)
_ON_MATRICES = (
    "Each row is a class of the map, and each column a true class, so the diagonal is what the map "
    "has right. The accuracies come from the shares, which allow for the design, and not from the "
    "counts."
)
#: If one class is this many times as large as another, a plain axis would hide the small one.
_WIDE_RANGE = 30


def write_accuracy_report(
    survey: Survey, figures: AccuracyFigures, path: str | os.PathLike[str]
) -> None:
    sections = {"The map and the sample": _description(survey, figures)}
    if cautions := cautions_among(figures.notes):
        sections["Cautions"] = [html_with_notes([], cautions)]
    accuracies = accuracy_text.accuracies(figures)
    sections["Accuracy"] = [
        # As the table's caption, it would be cut off on a phone.
        f"<p><strong>{escape(accuracies.title)}</strong></p>",
        paragraph(_EXPLANATION),
        paragraph(_ON_INTERVALS),
        _by_class_html(replace(accuracies, title="")),
    ]
    sections["Areas"] = [_by_class_html(accuracy_text.areas(figures)), _chart(figures)]
    sections["Error matrix"] = [
        paragraph(_ON_MATRICES),
        _matrix_html(accuracy_text.matrix_of_counts(figures)),
        _matrix_html(accuracy_text.matrix_of_shares(figures)),
    ]
    # Fields and households have owners, so only random points are shown.
    if not has_respondents(survey) and not survey.population.unplaced.all():
        sections["Where the map is wrong"] = [map_iframe(_map_of_errors(survey, figures))]
    if method_notes := method_notes_among(figures.notes):
        sections["Annex: method"] = [html_with_notes([], method_notes)]
    write_report(path, f"Accuracy of {figures.map.title}", sections)


def _description(survey: Survey, figures: AccuracyFigures) -> list[str]:
    noun = figures.noun
    counts = figures.counts.to_numpy()
    labelled = int(counts.sum())
    wrong = labelled - int(counts.trace())
    result = (
        f"This page compares {figures.map.title} with the true class, recorded as "
        f"{figures.reference}, at {count(labelled, noun)}. The map is wrong at {wrong:,} of them."
    )
    result += f" The accuracies below weight each {noun} by how much it stands for."
    if unlabelled := sum(unit.due for unit in survey.units) - labelled:
        result += f" The sample has {count(unlabelled, f'more {noun}')} with no true class."
    return [paragraph(result), paragraph(annex.design(survey))]


def _by_class_html(table: Table) -> str:
    return f'<div class="by-class">{html_with_notes([table], ())}</div>'


def _matrix_html(matrix: Table) -> str:
    """With its diagonal shaded. The last row has the totals."""
    diagonal = ", ".join(
        f".matrix tr:nth-child({row}) td:nth-child({row + 1})" for row in range(1, len(matrix.rows))
    )
    style = f"<style>{diagonal} {{ background: var(--diagonal); }}</style>"
    return f'<div class="matrix">{style}{_by_class_html(matrix)}</div>'


def _chart(figures: AccuracyFigures) -> str:
    bars = [(area.variable, area.total, area.total_ci) for area in figures.areas.values()]
    mapped = list(figures.mapped_areas.values())
    sizes = [size for size in (*mapped, *(total for _, total, _ in bars)) if size > 0]
    axis = f"{accuracy_text.area_unit(figures)}: estimated, with its interval"
    if max(sizes) < _WIDE_RANGE * min(sizes):
        return charts.intervals(bars, axis, beside=("Mapped", mapped))
    axis += " (logarithmic scale)"
    return charts.intervals(bars, axis, beside=("Mapped", mapped), logarithmic_from=min(sizes))


def _map_of_errors(survey: Survey, figures: AccuracyFigures) -> folium.Map:
    """The labelled points over the map, each with its two classes and nothing else."""
    pairs = figures.pairs
    units = bare_units(survey, []).loc[list(pairs)]
    units["Mapped"] = [figures.areas[pair.mapped].variable for pair in pairs.values()]
    units["Reference"] = [figures.areas[pair.reference].variable for pair in pairs.values()]

    is_wrong = [pair.mapped != pair.reference for pair in pairs.values()]
    wrong = Symbol(f"Wrong ({sum(is_wrong):,})", "diamond", RED)
    right = Symbol(f"Right ({is_wrong.count(False):,})", "hollow", INK)
    symbols = [wrong if one_is_wrong else right for one_is_wrong in is_wrong]
    overlays = survey.method.symbology(survey.selection, survey.returns).overlays
    symbology = Symbology(symbols, overlays, "Click a point for its two classes.")

    # A raster frame's own picture would pass for the map that is assessed.
    has_shapes = survey.method.lists_population and survey.population.kind != "raster"
    if has_shapes and figures.map.picture is None:
        background = context(survey.population, [])
    else:
        background = Context("The map", units.geometry.iloc[:0], figures.map.picture)
    page = Page([figures.map.title], ["Mapped", "Reference"], colours={}, tiles=survey.tiles)
    return survey_map(units, symbology, background, page)
