"""The report of a survey's results."""

import os
import shlex
from collections import Counter
from collections.abc import Mapping
from dataclasses import fields

from spatialsample.kits.map import field_map
from spatialsample.messages.options import flag
from spatialsample.messages.tables import Table, html_with_notes, percent
from spatialsample.output import charts
from spatialsample.output.report import command, framed, paragraph, write_report
from spatialsample.reporting.estimate import Estimate, Proportions, Result
from spatialsample.reporting.map import results_map
from spatialsample.reporting.text import Row
from spatialsample.reporting.text import domain_rows as parts
from spatialsample.survey.ledger import STATUSES
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import unit_table

_MOST_BARS = 40


def write_survey_report(
    survey: Survey, results: Mapping[str, Result], path: str | os.PathLike[str]
) -> None:
    population = survey.population
    statuses = Counter(
        status for unit, status in zip(survey.units, survey.statuses, strict=True) if unit.due
    )
    rows = [
        (
            name.capitalize(),
            f"{statuses[name]:,}",
            percent(statuses[name] / max(statuses.total(), 1)),
        )
        for name in STATUSES[1:]
    ]
    response = Table(
        ("Status", "Units", "Share"), [*rows, ("Selected", f"{statuses.total():,}", "")]
    )
    replayed = "This sample was drawn elsewhere, and taken up with replay."
    sections = {
        "Design": [
            paragraph(f"{survey.method.design}."),
            paragraph(
                f"It is drawn from {population.source}, which has {population.size_in_words}."
            ),
        ],
        "Response": [html_with_notes([response], ())],
        **{
            f"Estimates of {name}": [result._repr_html_(), _plot(result)]
            for name, result in results.items()
        },
        "Map of the results": [framed(results_map(survey, results))],
        "Map of the sample": [framed(field_map(survey, unit_table(survey)))],
        "Drawing the sample again": [
            paragraph(replayed) if survey.seed is None else command(draw_command(survey)),
            paragraph(f"The frame's fingerprint is {population.fingerprint[:23]}."),
        ],
    }
    write_report(path, f"Survey of {', '.join(results)}", sections)


def _plot(result: Result) -> str:
    if isinstance(result, Estimate):
        labelled, axis = parts(result), f"Mean of {result.variable} per {result.per or result.unit}"
    else:
        axis = "Share" if isinstance(result, Proportions) else "Value"
        labelled = [
            Row(f"{label}: " * bool(each.domains) + each.variable, of)
            for each in result.values()
            for label, of in parts(each)
        ]
    bars = [(label, of.mean, of.mean_ci) for label, of in labelled if of.mean is not None]
    return charts.intervals(bars[-_MOST_BARS:], f"{axis}, with its interval") if bars else ""


def draw_command(survey: Survey) -> str:
    """The command that gives this sample. What was given in Python as an object is marked FILE."""
    design, population = survey.method.design, survey.population
    changed = {
        field.name: ",".join(map(str, value))
        if field.metadata["parameter"].kind == "list"
        else value
        for field in fields(design)
        if (value := getattr(design, field.name)) is not None
        and not (isinstance(value, str | int) and value == field.default)
    }
    options = {"id": population.id_column, **population.reading, **changed, "seed": survey.seed}
    words = ["spatialsample", "draw", design.traits.command, options.pop("path", "LAYER")]
    for name, value in options.items():
        if isinstance(value, bool):
            words += [flag(name if value else f"no_{name}")] * (value or name in changed)
        elif value is not None:
            words += [flag(name), str(value) if isinstance(value, str | int) else "FILE"]
    words += [word for name in survey.measure for word in ("--measure", name)]
    return shlex.join(map(str, [*words, "-o", "again"]))
