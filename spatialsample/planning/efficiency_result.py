"""An efficiency analysis, and how it reads."""

import os
from dataclasses import dataclass, field
from typing import Any

from spatialsample.messages.phrases import count
from spatialsample.messages.tables import Table, figure, html_with_notes, percent, with_notes
from spatialsample.output import charts
from spatialsample.output.report import paragraph, write_report

_GAINS = {
    "Variance without strata (19)": "unstratified",
    "Variance with strata (18)": "stratified",
    "Gain": "stratified_gain",
    "Variance with strata weighted by area (12)": "area_weighted",
    "Gain, so weighted": "area_weighted_gain",
    "Variance with villages in proportion to area": "proportional",
    "Gain, so allocated": "proportional_gain",
    "Naive gain (49), which exaggerates": "naive_gain",
}


Rows = list[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Efficiency:
    """Sukhatme's analysis. Variances are of the mean, and a gain of 0.2 means 20%."""

    variable: str
    #: By (11) and (12).
    mean: float
    mean_se: float | None
    anova: Rows
    m_bar: float
    sigma2_vf: float
    sigma2_cf: float
    sigma2_cv: float
    sigma2_pv: float
    sigma2_pc: float
    rho_village: float | None
    rho_circle: float | None
    #: The gain from stratification, for each number of fields in a village.
    stratification: Rows
    #: The stratum (circle) against the village as the unit.
    units: Rows
    #: One stage against two.
    stages: Rows
    #: The standard error for a range of plans.
    precision: Rows
    #: The cheapest plan, if costs and a target were given and it can be reached.
    recommendation: dict[str, float] | None
    notes: tuple[str, ...] = field(default=())

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the tables, with a plot of precision, as an HTML page."""
        _write(self, path)

    def __str__(self) -> str:
        return with_notes(_tables(self), self.notes)

    def _repr_html_(self) -> str:
        return html_with_notes(_tables(self), self.notes)


def _tables(result: Efficiency) -> list[Table]:
    return [table for section in _sections(result).values() for table in section]


def _sections(result: Efficiency) -> dict[str, list[Table]]:
    components = {
        "Fields in villages, sigma2_vf (14)": result.sigma2_vf,
        "Villages in strata, sigma2_cv (15)": result.sigma2_cv,
        "Villages, ignoring strata, sigma2_pv (40)": result.sigma2_pv,
        "Fields in strata, sigma2_cf": result.sigma2_cf,
        "Strata, sigma2_pc": result.sigma2_pc,
        "Effective fields in a village (16)": result.m_bar,
        "Correlation inside a village (52)": result.rho_village,
        "Correlation inside a stratum (53)": result.rho_circle,
    }
    gains = result.stratification
    survey = [
        Table(
            (result.variable, "Estimate", "Standard error"),
            [("Mean (11)", figure(result.mean, result.mean_se), figure(result.mean_se))],
        ),
        Table(
            ("Source", "Degrees of freedom", "Mean square"),
            [(row["source"], str(row["df"]), figure(row["mean_square"])) for row in result.anova],
            "Analysis of variance",
        ),
        Table(
            ("Component", "Estimate"),
            [(k, figure(v)) for k, v in components.items()],
            "Variance components",
        ),
    ]
    others = [
        Table(
            ("Fields in a village", *(str(row["fields"]) for row in gains)),
            [
                (label, *((percent if "gain" in name else figure)(row[name]) for row in gains))
                for label, name in _GAINS.items()
            ],
            f"Gain from stratification, with {count(gains[0]['villages'], 'village')}",
        ),
        Table(
            ("Units, and fields in each", "Village (51)", "Stratum (50)", "Gain"),
            [
                (
                    f"{row['units']} and {row['fields']}",
                    figure(row["village"]),
                    figure(row["circle"]),
                    percent(row["gain"]),
                )
                for row in result.units
            ],
            "Variance with the village or the stratum (circle) as the unit",
        ),
        Table(
            ("Plan", "Variance", "Gain from one stage"),
            [(row["plan"], figure(row["variance"]), percent(row["gain"])) for row in result.stages],
            "One stage against two, with two fields for each stratum",
        ),
    ]
    labels = {
        "villages": "Villages",
        "fields": "Fields in each",
        "se": "Standard error",
        "cost": "Cost",
    }
    plan = [
        (labels[name], f"{value:,}" if isinstance(value, int) else figure(value))
        for name, value in (result.recommendation or {}).items()
    ]
    advice = (
        [Table(("Plan", "Value"), plan, "Cheapest plan that reaches the target")] if plan else []
    )
    return {
        "This survey": survey,
        "Other designs": [t for t in others if t.rows],
        "Next season": advice,
    }


def _write(result: Efficiency, path: str | os.PathLike[str]) -> None:
    lines: dict[str, list[float]] = {}
    for row in result.precision:
        lines.setdefault(f"{count(row['fields'], 'field')} in a village", []).append(row["se"])
    villages, plan = sorted({row["villages"] for row in result.precision}), result.recommendation
    best = ("Cheapest plan", plan["villages"], plan["se"]) if plan else None
    sections = {
        heading: [html_with_notes(own, result.notes if heading == "This survey" else ())]
        for heading, own in _sections(result).items()
    }
    sections["This survey"].insert(
        0,
        paragraph(
            "Numbers in brackets are the equations of Sukhatme's paper on sub-sampling designs."
        ),
    )
    sections["Next season"] += [
        paragraph(
            "The standard error of the mean, "
            "with villages shared among strata in proportion to area, and at least two in each."
        ),
        charts.curves(villages, lines, ("Villages", "Standard error"), best),
    ]
    write_report(path, f"Efficiency of the design for {result.variable}", sections)
