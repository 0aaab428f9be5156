"""An assessment of a map's accuracy, and how it reads."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from spatialsample.messages.tables import (
    ABSENT,
    Table,
    figure,
    html_with_notes,
    percent,
    with_notes,
)
from spatialsample.output import charts
from spatialsample.output.report import paragraph, write_report
from spatialsample.results.estimate import Estimate
from spatialsample.results.text import between, percents
from spatialsample.tables.codes import Code
from spatialsample.tables.keys import as_it_looks


class ByClass(dict[Code, Estimate]):
    """Under each class's number. Its name finds it too."""

    _codes: Mapping[str, Code] = {}

    def named(self, names: Mapping[Code, str]) -> ByClass:
        self._codes = {as_it_looks(name): code for code, name in names.items() if code in self}
        return self

    def __missing__(self, name: Code) -> Estimate:
        return self[self._codes[as_it_looks(str(name))]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Accuracy:
    """An accuracy is the `mean` of its `Estimate`, and an area the `total`."""

    reference: str
    mapped: str
    overall: Estimate
    #: Of what is mapped as a class, the share that is right; and of what truly is, the share found.
    users: Mapping[Code, Estimate]
    producers: Mapping[Code, Estimate]
    areas: Mapping[Code, Estimate]
    #: Shares of the area, with a row for each mapped class and a column for each reference class.
    matrix: pd.DataFrame
    mapped_areas: Mapping[Code, float]
    notes: tuple[str, ...]

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the tables, and a plot of mapped against estimated areas, as an HTML page."""
        accuracies, areas, matrix = self._tables()
        bars = [(each.variable, each.total, each.total_ci) for each in self.areas.values()]
        axis = f"{self._unit.capitalize()}: estimated, with its interval"
        plot = charts.intervals(bars, axis, beside=("Mapped", [*self.mapped_areas.values()]))
        sections = {
            "Accuracy": [
                paragraph(
                    "User's accuracy is how much of what the map shows as a class is really that. "
                    "Producer's accuracy is how much of a class on the ground the map has found."
                ),
                html_with_notes([accuracies], self.notes),
            ],
            "Areas": [html_with_notes([areas], ()), plot],
            "Error matrix": [html_with_notes([matrix], ())],
        }
        write_report(path, f"Accuracy of {self.mapped}, against {self.reference}", sections)

    def __str__(self) -> str:
        return with_notes(self._tables(), self.notes)

    def _repr_html_(self) -> str:
        return html_with_notes(self._tables(), self.notes)

    @property
    def _unit(self) -> str:
        return f"{self.overall.per or 'unit'}s"

    def _tables(self) -> list[Table]:
        def shares(of: Estimate | None) -> tuple[str, str]:
            return (percent(of.mean), between(of.mean_ci, percents)) if of else (ABSENT, "")

        interval = f"{self.overall.level * 100:g}% interval"
        labels = {code: each.variable for code, each in self.areas.items()}
        accuracies = [
            (label, *shares(self.users.get(code)), *shares(self.producers.get(code)))
            for code, label in labels.items()
        ]
        errors = [each.total_se or 0 for each in self.areas.values()]
        whole = sum(self.mapped_areas.values())
        like = min((error for error in errors if error > 1e-9 * whole), default=whole / 100)
        areas = [
            (
                each.variable,
                *(
                    figure(value, like)
                    for value in (self.mapped_areas[code], each.total, each.total_se)
                ),
                between(each.total_ci, lambda ends: [figure(end, like) for end in ends]),
            )
            for code, each in self.areas.items()
        ]
        rows = [
            (label, *(f"{share:.2%}" if share else "0" for share in row))
            for label, row in zip(labels.values(), self.matrix.to_numpy(), strict=True)
        ]
        overall = "Overall accuracy: {} ({})".format(*shares(self.overall))
        return [
            Table(("Class", "User's", interval, "Producer's", interval), accuracies, overall),
            Table(
                ("Class", "Mapped", "Estimated", "Standard error", interval),
                areas,
                self._unit.capitalize(),
            ),
            Table(("Mapped \\ reference", *labels.values()), rows, "Shares of the whole"),
        ]
