"""A comparison of designs, and how it reads."""

import os
from dataclasses import dataclass
from typing import Any

from spatialsample.messages.tables import ABSENT, Table, figure, html_with_notes, with_notes
from spatialsample.output import charts
from spatialsample.output.report import paragraph, write_report

_ACCURACY = {
    "bias": "Bias",
    "se": "Standard error",
    "coverage": "Coverage, %",
    "design_effect": "Design effect",
}
_EFFORT = {
    "units": "Units",
    "km": "Tour, km",
    "cost": "Cost",
    "efficiency": "Efficiency",
}


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """How each design did at estimating a known total."""

    variable: str
    frame: str
    total: float
    replicates: int
    seed: int
    level: float
    unit_cost: float
    km_cost: float
    #: For each design: its `name`, `description`, and `bias`, `se`, `coverage`, `design_effect`,
    #: `units`, `km`, `cost`, `efficiency` and `precision_per_cost`. Each figure has its Monte Carlo
    #: standard error beside it, as `bias_error` and so on. One that does not exist is None.
    designs: list[dict[str, Any]]
    notes: tuple[str, ...] = ()

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the table, with plots, as an HTML page."""
        _write(self, path)

    def __str__(self) -> str:
        return with_notes(_tables(self), _notes(self))

    def _repr_html_(self) -> str:
        return html_with_notes(_tables(self), _notes(self))


def _scales(result: Comparison) -> dict[str, float]:
    return {"coverage": 100, "efficiency": 100 / (_reference(result)["efficiency"] or 1)}


def _reference(result: Comparison) -> dict[str, Any]:
    return next((row for row in result.designs if row["efficiency"]), result.designs[0])


def _tables(result: Comparison) -> list[Table]:
    scales = _scales(result)

    def cell(row: dict[str, Any], name: str) -> str:
        if row[name] is None:
            return ABSENT
        value, error = (row[key] * scales.get(name, 1) for key in (name, f"{name}_error"))
        if error <= 1e-9 * abs(value):
            return figure(value)
        return f"{figure(value, error * 10)} ± {figure(error, error * 10)}"

    return [
        Table(
            ("Design", *labels.values()),
            [(row["name"], *(cell(row, name) for name in labels)) for row in result.designs],
        )
        for labels in (_ACCURACY, _EFFORT)
    ]


def _notes(result: Comparison) -> list[str]:
    return [
        f"The true total of {result.variable} is {figure(result.total, result.total / 1000)}. "
        f"After ± is the Monte Carlo standard error, from {result.replicates:,} rehearsals with "
        f"seed {result.seed}.",
        f"Coverage is of the {result.level:.0%} interval. "
        "The design effect is against simple random sampling of as many units.",
        f"A unit costs {result.unit_cost:g} and a kilometre {result.km_cost:g}, on a round trip in "
        "straight lines.",
        "Efficiency ranks the ways of drawing, not the sizes of the samples: it is the precision "
        "against a simple random sample of as many units, divided by the cost of a unit, with "
        f"{_reference(result)['name']} as 100. Any design gains from a larger sample.",
        *result.notes,
    ]


def _write(result: Comparison, path: str | os.PathLike[str]) -> None:
    scales = _scales(result)

    def plot(name: str, axis: str, mark: float | None = None) -> str:
        bars = []
        for row in (row for row in result.designs if row[name] is not None):
            value, error = (row[key] * scales.get(name, 1) for key in (name, f"{name}_error"))
            bars.append((row["name"], value, (value - 2 * error, value + 2 * error)))
        return charts.intervals(bars, axis, mark) if bars else ""

    sections = {
        "Designs": [paragraph(f"{row['name']}: {row['description']}.") for row in result.designs],
        "Results": [html_with_notes(_tables(result), _notes(result))],
        "Plots": [
            paragraph("Bars reach two Monte Carlo standard errors to either side."),
            plot("efficiency", "Efficiency (higher is better)", 100),
            plot("design_effect", "Design effect (lower is better)", 1),
            plot("coverage", "Coverage of the interval, %", 100 * result.level),
            plot("km", "Tour, km", 0),
        ],
    }
    write_report(path, f"Designs for {result.variable} in {result.frame}", sections)
