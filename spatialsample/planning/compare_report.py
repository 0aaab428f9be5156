"""How a comparison of designs reads."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from spatialsample._tables import ABSENT, Table, figure, html_with_notes
from spatialsample.output import charts
from spatialsample.output.report import paragraph, write_report

if TYPE_CHECKING:
    from spatialsample.planning.compare import Comparison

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


def _scales(result: Comparison) -> dict[str, float]:
    return {"coverage": 100, "efficiency": 100 / (_reference(result)["efficiency"] or 1)}


def _reference(result: Comparison) -> dict[str, Any]:
    return next((row for row in result.designs if row["efficiency"]), result.designs[0])


def tables(result: Comparison) -> list[Table]:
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


def notes(result: Comparison) -> list[str]:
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


def write(result: Comparison, path: str | os.PathLike[str]) -> None:
    scales = _scales(result)

    def plot(name: str, axis: str, mark: float | None = None) -> str:
        bars = []
        for row in (row for row in result.designs if row[name] is not None):
            value, error = (row[key] * scales.get(name, 1) for key in (name, f"{name}_error"))
            bars.append((row["name"], value, (value - 2 * error, value + 2 * error)))
        return charts.intervals(bars, axis, mark) if bars else ""

    sections = {
        "Designs": [paragraph(f"{row['name']}: {row['description']}.") for row in result.designs],
        "Results": [html_with_notes(tables(result), notes(result))],
        "Plots": [
            paragraph("Bars reach two Monte Carlo standard errors to either side."),
            plot("efficiency", "Efficiency (higher is better)", 100),
            plot("design_effect", "Design effect (lower is better)", 1),
            plot("coverage", "Coverage of the interval, %", 100 * result.level),
            plot("km", "Tour, km", 0),
        ],
    }
    write_report(path, f"Designs for {result.variable} in {result.frame}", sections)
