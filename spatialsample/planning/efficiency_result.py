"""The result of `efficiency`, with its tables and its report."""

import os
from dataclasses import dataclass
from typing import Any

from spatialsample.messages.keywords import checks_keywords
from spatialsample.messages.phrases import count
from spatialsample.messages.tables import Table, figure, html_with_notes, percent, with_notes
from spatialsample.output import charts
from spatialsample.output.report import paragraph, write_report

#: A table, as a dict for each row.
Rows = list[dict[str, Any]]

_STRATIFICATION_LABELS = {
    "unstratified": "Variance without strata (19)",
    "stratified": "Variance with strata (18)",
    "stratified_gain": "Gain",
    "area_weighted": "Variance with strata weighted by area (12)",
    "area_weighted_gain": "Gain, so weighted",
    "proportional": "Variance with villages in proportion to area",
    "proportional_gain": "Gain, so allocated",
    "naive_gain": "Naive gain (49), which exaggerates",
}
_RECOMMENDATION_LABELS = {
    "villages": "Villages",
    "fields": "Fields in each",
    "se": "Standard error",
    "cost": "Cost",
}


@dataclass(frozen=True, kw_only=True)
class Efficiency:
    """What a survey of villages and fields says about its design. `efficiency` returns it.

    Print it for the tables. Those that are lists of dicts can be given to `pandas.DataFrame`.

    A plan's variance is that of the estimated mean. A gain of 0.2 means that the other plan's
    variance is 20% higher. Numbers in brackets are the equations of Sukhatme, *Efficiency of
    Sub-sampling Designs in Yield Surveys*, who calls a stratum a circle. A component `sigma2_...`
    may come out negative, which means too small for this sample to measure.

    Attributes
    ----------
    variable
        What was analysed.
    mean
        The mean of the villages' means, with strata weighted by area (11).
    mean_se
        Its standard error (12), or None if its variance comes out negative.
    anova
        The analysis of variance: each `source`, its degrees of freedom `df`, and its `mean_square`.
    m_bar
        The effective number of sampled fields in a village (16).
    sigma2_vf
        The variance between the fields of a village (14).
    sigma2_cf
        The variance between the fields of a stratum.
    sigma2_cv
        The variance between the villages of a stratum (15).
    sigma2_pv
        The variance between all villages, ignoring strata (40).
    sigma2_pc
        The variance between strata.
    rho_village
        The correlation between fields of one village (52), or None if nothing varies.
    rho_circle
        The same between fields of one stratum (53).
    stratification
        The gain from strata, with a row for each number of `fields` in each of the `villages`.
        It has the variances `unstratified` (19), `stratified` (18), `area_weighted` (12), and
        `proportional` for villages shared out by area. The last three each have a gain over the
        first, as `stratified_gain` and so on. `naive_gain` (49) exaggerates.
    units
        The variance for a number of `units` with a number of `fields` in each, and the unit is the
        `village` (51) or the `circle` (50); and the `gain` from the circle.
    stages
        One stage against two: each `plan`, its `variance`, and the `gain` from one stage.
    precision
        The standard error `se` for a range of `villages` and of `fields` in each.
    recommendation
        The cheapest plan: its `villages`, `fields`, `se` and `cost`. None unless costs and a target
        were given, and the target can be reached.
    notes
        What to bear in mind when reading the figures.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("district"), id="field")
    >>> design = ss.Multistage(psus=3, n=4, psu="village", strata="circle")
    >>> result = ss.efficiency(design.draw(frame, seed=1).rehearse(), "production")
    >>> [row["df"] for row in result.anova]
    [3, 8, 36]
    """

    variable: str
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
    stratification: Rows
    units: Rows
    stages: Rows
    precision: Rows
    recommendation: dict[str, float] | None
    notes: tuple[str, ...] = ()

    @checks_keywords
    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the tables, with a plot of precision, as an HTML page.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("district"), id="field")
        >>> design = ss.Multistage(psus=3, n=4, psu="village", strata="circle")
        >>> result = ss.efficiency(design.draw(frame, seed=1).rehearse(), "production")
        >>> result.report("efficiency.html")
        """
        title = f"Efficiency of the design for {self.variable}"
        write_report(path, title, _report_sections(self))

    def __str__(self) -> str:
        return with_notes(_all_tables(self), self.notes)

    def _repr_html_(self) -> str:
        return html_with_notes(_all_tables(self), self.notes)


def _all_tables(result: Efficiency) -> list[Table]:
    return [*_survey_tables(result), *_other_design_tables(result), *_recommendation_tables(result)]


def _report_sections(result: Efficiency) -> dict[str, list[str]]:
    """The HTML under each heading of the report."""
    return {
        "This survey": [
            paragraph(
                "Numbers in brackets are the equations of Sukhatme's paper on sub-sampling designs."
            ),
            html_with_notes(_survey_tables(result), result.notes),
        ],
        "Other designs": [html_with_notes(_other_design_tables(result), ())],
        "Next season": [
            html_with_notes(_recommendation_tables(result), ()),
            paragraph(
                "The standard error of the mean, "
                "with villages shared among strata in proportion to area, and at least two in each."
            ),
            _precision_plot(result),
        ],
    }


def _survey_tables(result: Efficiency) -> list[Table]:
    """The mean, the analysis of variance, and the components."""
    mean_row = ("Mean (11)", figure(result.mean, result.mean_se), figure(result.mean_se))
    anova_rows = [
        (row["source"], str(row["df"]), figure(row["mean_square"])) for row in result.anova
    ]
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
    component_rows = [(label, figure(value)) for label, value in components.items()]
    return [
        Table((result.variable, "Estimate", "Standard error"), [mean_row]),
        Table(("Source", "Degrees of freedom", "Mean square"), anova_rows, "Analysis of variance"),
        Table(("Component", "Estimate"), component_rows, "Variance components"),
    ]


def _other_design_tables(result: Efficiency) -> list[Table]:
    tables = [_stratification_table(result), _units_table(result), _stages_table(result)]
    # With a single stratum, the table of units has no rows.
    return [table for table in tables if table.rows]


def _stratification_table(result: Efficiency) -> Table:
    """A column for each plan, and a row for each of its variances and gains."""
    plans = result.stratification
    rows = []
    for name, label in _STRATIFICATION_LABELS.items():
        as_text = percent if name.endswith("_gain") else figure
        cells = [as_text(plan[name]) for plan in plans]
        rows.append((label, *cells))
    field_counts = [str(plan["fields"]) for plan in plans]
    villages = count(plans[0]["villages"], "village")
    return Table(
        ("Fields in a village", *field_counts), rows, f"Gain from stratification, with {villages}"
    )


def _units_table(result: Efficiency) -> Table:
    rows = []
    for row in result.units:
        plan = f"{row['units']} and {row['fields']}"
        rows.append((plan, figure(row["village"]), figure(row["circle"]), percent(row["gain"])))
    return Table(
        ("Units, and fields in each", "Village (51)", "Stratum (50)", "Gain"),
        rows,
        "Variance with the village or the stratum (circle) as the unit",
    )


def _stages_table(result: Efficiency) -> Table:
    return Table(
        ("Plan", "Variance", "Gain from one stage"),
        [(row["plan"], figure(row["variance"]), percent(row["gain"])) for row in result.stages],
        "One stage against two, with two fields for each stratum",
    )


def _recommendation_tables(result: Efficiency) -> list[Table]:
    """The table of the cheapest plan, if there is one."""
    if not result.recommendation:
        return []
    rows = []
    for name, value in result.recommendation.items():
        text = f"{value:,}" if isinstance(value, int) else figure(value)
        rows.append((_RECOMMENDATION_LABELS[name], text))
    return [Table(("Plan", "Value"), rows, "Cheapest plan that reaches the target")]


def _precision_plot(result: Efficiency) -> str:
    """The standard error against the villages, with a curve for each number of fields, as SVG."""
    curves: dict[str, list[float]] = {}
    for row in result.precision:
        label = f"{count(row['fields'], 'field')} in a village"
        curves.setdefault(label, []).append(row["se"])
    village_counts = sorted({row["villages"] for row in result.precision})

    plan = result.recommendation
    marked_point = ("Cheapest plan", plan["villages"], plan["se"]) if plan else None
    return charts.curves(village_counts, curves, ("Villages", "Standard error"), marked_point)
