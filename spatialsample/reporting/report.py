"""The report of a survey's results: one HTML page, to be passed on."""

import os
from collections import Counter

from spatialsample.messages.cautions import method_notes_among
from spatialsample.messages.tables import Table, html_with_notes, percent
from spatialsample.output import charts
from spatialsample.output.report import command, map_iframe, paragraph, write_report
from spatialsample.reporting import text
from spatialsample.reporting.draw_command import add_commands, draw_command
from spatialsample.reporting.estimate import (
    Estimate,
    Quantiles,
    Result,
    Results,
    estimates_of,
    summary_of,
    tables_as_html,
)
from spatialsample.reporting.map import results_map
from spatialsample.reporting.privacy import check_for_passing_on, has_respondents
from spatialsample.survey.ledger import STATUSES
from spatialsample.survey.survey import Survey

#: A chart with more bars than this keeps the last, which are of the whole.
_MOST_BARS = 40
#: Enough of the frame's fingerprint to tell two frames apart.
_FINGERPRINT_LENGTH = 23


def write_survey_report(
    survey: Survey, results: Results[Result], path: str | os.PathLike[str], units: bool | None
) -> None:
    """`units` says whether the map shows the sampled units. By default only random points do."""
    check_for_passing_on(survey, results)
    with_units = not has_respondents(survey) if units is None else units
    population = survey.population

    sections = {}
    if with_units and has_respondents(survey):
        sections[""] = [paragraph(_warning_of_units(results))]
    sections["Design"] = [paragraph(f"{survey.method.design}.")]
    if survey.method.lists_population:
        frame = f"It is drawn from {population.source}, which has {population.size_in_words}."
        sections["Design"].append(paragraph(frame))
    for added in survey.additions:
        every_stratum = len(added.counts)
        sections["Design"].append(paragraph(f"Added later: {added.in_full(every_stratum)}."))
    sections["Response"] = [html_with_notes([_response_table(survey)], ())]
    if results.cautions:
        sections["Cautions"] = [html_with_notes([], results.cautions)]
    if summary := summary_of(results):
        sections["Indicators"] = [html_with_notes([summary.as_table()], summary.legend)]
    for name, result in results.items():
        sections[f"Estimates of {name}"] = [tables_as_html(result), _chart(result)]
    if (with_units or survey.method.lists_population) and not population.unplaced.all():
        sections["Map of the results"] = [
            map_iframe(results_map(survey, results, with_units=with_units))
        ]
    if not survey.method.design.traits.is_adopted:
        sections["Drawing the sample again"] = how_to_draw_again(survey)
    if method_notes := method_notes_among(results.notes):
        sections["Annex: method"] = [html_with_notes([], method_notes)]
    write_report(path, f"Survey of {', '.join(results)}", sections)


def _warning_of_units(results: Results[Result]) -> str:
    return (
        "This page shows the sampled units: each one's name and place, with its own value of "
        f"{', '.join(results)}. Pass it on only to those who may see individual records."
    )


def _response_table(survey: Survey) -> Table:
    pairs = zip(survey.units, survey.statuses, strict=True)
    counts = Counter(status for unit, status in pairs if unit.due)
    selected = counts.total()
    rows = []
    for status in STATUSES:
        # There is no estimate while a visit is pending.
        if status != "pending":
            share = counts[status] / max(selected, 1)
            rows.append((status.capitalize(), f"{counts[status]:,}", percent(share)))
    rows.append(("Selected", f"{selected:,}", ""))
    return Table(("Status", "Units", "Share"), rows)


def _chart(result: Result) -> str:
    """Each mean, share or quantile with its interval."""
    if isinstance(result, Estimate) and not result.is_share:
        axis = f"Mean of {result.variable} per {result.per or result.unit}"
    elif not isinstance(result, Quantiles):
        axis = "Share"
    else:
        axis = "Value"

    bars = []
    for estimate in estimates_of(result):
        for domain_label, domain in text.domain_rows(estimate):
            if isinstance(result, Estimate):
                label = domain_label
            elif estimate.domains:
                label = f"{domain_label}: {estimate.variable}"
            else:
                label = estimate.variable
            if domain.mean is not None:
                bars.append((label, domain.mean, domain.mean_ci))
    if not bars:
        return ""
    return charts.intervals(bars[-_MOST_BARS:], f"{axis}, with its interval")


def how_to_draw_again(survey: Survey) -> list[str]:
    if survey.seed is None:
        how = [paragraph("This sample was drawn elsewhere, and taken up with replay.")]
    else:
        how = [command(line) for line in (draw_command(survey), *add_commands(survey))]
    fingerprint = survey.population.fingerprint[:_FINGERPRINT_LENGTH]
    return [*how, paragraph(f"The frame's fingerprint is {fingerprint}.")]
