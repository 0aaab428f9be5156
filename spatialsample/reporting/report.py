"""The report of a survey's results: one HTML page, to be passed on.

The answer, the map and the table come first. All that is about method is in the annex.
"""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from spatialsample.errors import EstimateError, InputError
from spatialsample.messages.cautions import Caution, cautions_among, method_notes_among
from spatialsample.messages.tables import html_with_notes
from spatialsample.output import charts
from spatialsample.output.report import folded, map_iframe, paragraph, with_class, write_report
from spatialsample.reporting import annex, answer, report_tables, text
from spatialsample.reporting.chart import chart_of
from spatialsample.reporting.estimate import (
    Estimate,
    Result,
    Results,
    all_estimates,
    estimates_of,
    summary_of,
    tables_as_html,
)
from spatialsample.reporting.map import interactive_map, mapped_results
from spatialsample.reporting.plots import map_as_html
from spatialsample.reporting.privacy import check_for_passing_on, has_respondents, shows_units
from spatialsample.reporting.rounding import rounded_column
from spatialsample.reporting.text import Which
from spatialsample.results.figures import CROSSING
from spatialsample.results.lookup import Columns
from spatialsample.results.records import Records
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.survey import Survey

_BETWEEN_SENTENCES = re.compile(r"(?<=\.) ")


@dataclass(frozen=True)
class Report:
    survey: Survey
    results: Results[Result]
    options: EstimateOptions
    #: How the notes spell options. A reader cannot act on those.
    option_names: Collection[str]
    title: str | None
    #: What the map and the chart show.
    which: Which
    #: Whether the map shows the sampled units. By default only random points do.
    units: bool | None

    def write(self, path: str | os.PathLike[str]) -> None:
        check_for_passing_on(self.survey, self.results)
        sections = {"": self._front(), "Annex: how the survey was done": self._annex()}
        write_report(path, self.title or self._default_title(), sections)

    def _default_title(self) -> str:
        if summary_of(self.results):
            return "Results of the survey"
        [(name, result)] = self.results.items()
        estimates = estimates_of(result)
        if not estimates:
            return name
        first = estimates[0]
        label = (
            first.label if isinstance(result, Estimate) else self._label(first.expression, first)
        )
        title = text.capitalised(text.subject(first, label))
        return f"{title}, by {self._by_label(first)}" if first.by and title[-1] != "?" else title

    def _front(self) -> list[str]:
        warning = []
        if self.units and has_respondents(self.survey):
            warning = [with_class("note", self._warning_of_units())]
        cautions = html_with_notes([], self._for_a_reader(cautions_among(self.results.notes)))
        estimates = all_estimates(self.results)

        summary = summary_of(self.results, rounded_column)
        if summary:
            tables = [*report_tables.of_summary(summary), *report_tables.differences(estimates)]
            return [*warning, html_with_notes(tables, summary.legend), cautions, *self._maps()]
        by_label = text.capitalised(self._by_label(estimates[0])) if estimates else ""
        return [
            *warning,
            with_class("answer", answer.in_words(estimates)),
            cautions,
            *self._maps(),
            html_with_notes(*report_tables.of_one_variable(estimates, by_label)),
            self._chart(estimates),
        ]

    def _warning_of_units(self) -> str:
        return (
            "This page shows the sampled units: each one's name and place, with its own value of "
            f"{', '.join(self.results)}. Pass it on only to those who may see individual records."
        )

    def _maps(self) -> list[str]:
        """One for the screen, and one for paper."""
        with_units = shows_units(self.survey, self.units)
        mapped = mapped_results(self.survey, self.results, with_units=with_units, which=self.which)
        if mapped.is_blank:
            return []
        on_screen = map_iframe(interactive_map(self.survey, mapped))
        return [
            f'<div class="on-screen">{on_screen}</div>',
            f'<div class="on-paper">{map_as_html(mapped)}</div>',
        ]

    def _chart(self, estimates: Sequence[Estimate]) -> str:
        """One bar would say no more than the sentence has."""
        if not estimates:
            return ""
        chart = chart_of(estimates, self.which)
        return charts.intervals(*chart) if len(chart.bars) > 1 else ""

    def _annex(self) -> list[str]:
        survey = self.survey
        estimates = all_estimates(self.results)
        blocks = [
            paragraph(annex.design(survey)),
            paragraph(annex.response(survey)),
            paragraph(annex.estimation(survey, estimates, self.options)),
        ]
        if source := survey.method.design.traits.source:
            blocks.append(paragraph(f"The design is described by {source}."))

        method_notes = self._for_a_reader(method_notes_among(self.results.notes))
        if len(self.results) == 1 and method_notes:
            blocks.append(paragraph(" ".join(method_notes)))
        elif method_notes:
            blocks.append(folded("Notes on single figures", list(map(paragraph, method_notes))))
        details = [tables_as_html(result) for result in self.results.values()]
        return [*blocks, folded("The figures in full, with their standard errors", details)]

    def _for_a_reader(self, notes: Sequence[str]) -> list[str]:
        """With labels in place of names, and without the sentences that name an option."""
        estimates = all_estimates(self.results)
        labels = {one.variable: one.label for one in estimates}
        titles = {str(key): part.label for one in estimates for key, part in one.domains.items()}
        reworded: list[str] = []
        for note in notes:
            wording = self._without_options(note.wording if isinstance(note, Caution) else note)
            if wording and isinstance(note, Caution):
                reworded.append(_labelled(Caution(wording, note.subjects), labels, titles))
            elif wording:
                reworded.append(wording)
        return reworded

    def _without_options(self, note: str) -> str:
        kept = []
        for sentence in _BETWEEN_SENTENCES.split(note):
            if not any(name in sentence for name in self.option_names):
                kept.append(sentence)
        return " ".join(kept)

    def _by_label(self, estimate: Estimate) -> str:
        names = estimate.by.split(CROSSING) if estimate.by else []
        return " and ".join(self._label(name, estimate) for name in names)

    def _label(self, name: str, estimate: Estimate) -> str:
        """The form's label for one of the columns behind an estimate."""
        # The name that AS gave to an expression is no column.
        with suppress(InputError, EstimateError):
            return Columns(Records.of(self.survey, estimate.of)).grouping(name).label
        return name


def _labelled(caution: Caution, labels: Mapping[str, str], titles: Mapping[str, str]) -> Caution:
    subjects = []
    for subject in caution.subjects:
        variable = labels.get(subject.variable, subject.variable)
        domain = subject.domain and titles.get(subject.domain, subject.domain)
        subjects.append(subject._replace(variable=variable, domain=domain))
    return caution.with_subjects(subjects)
