"""The result of `compare`, with its tables and its report."""

import os
from dataclasses import dataclass
from typing import Any, NamedTuple

from spatialsample.messages.keywords import checks_keywords
from spatialsample.messages.tables import ABSENT, Table, figure, html_with_notes, with_notes
from spatialsample.output import charts
from spatialsample.output.report import paragraph, write_report

#: The figures of the two tables, with their headings.
_ACCURACY_HEADINGS = {
    "bias": "Bias",
    "se": "Standard error",
    "coverage": "Coverage, %",
    "design_effect": "Design effect",
}
_EFFORT_HEADINGS = {
    "units": "Units",
    "km": "Tour, km",
    "cost": "Cost",
    "efficiency": "Efficiency",
}
#: An error under this share of its figure is mere rounding, and is not shown.
_ROUNDING_SHARE = 1e-9


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """How each design did at estimating a known total. `compare` returns it.

    Print it for the tables, or give `designs` to `pandas.DataFrame`.

    Attributes
    ----------
    variable
        The column whose total was estimated.
    frame
        The name of the frame.
    total
        The true total.
    replicates
        How often each design was rehearsed.
    seed
        The seed of the rehearsals.
    level
        The confidence level of the intervals.
    unit_cost
        The cost of visiting a unit.
    km_cost
        The cost of a kilometre of travel.
    designs
        A dict for each design, with its `name`, its `description` and these figures:

        - `bias`: the mean of the estimates, less the true total.
        - `se`: the standard error, which is how much the estimates vary.
        - `coverage`: the share of the intervals that hold the true total. It should be near
          `level`.
        - `design_effect`: the variance, divided by that of a simple random sample of as many
          units. Lower is better.
        - `units`, `km` and `cost`: the mean units visited, length of the round trip, and cost.
        - `efficiency`: the precision against a simple random sample of as many units, divided by
          the cost of a unit with its share of the travel. Higher is better. The printed table
          scales it so that the first design has 100.
        - `precision_per_cost`: the square of the true total, divided by the mean squared error
          and by the cost.

        Each figure has its Monte Carlo standard error beside it, as `bias_error` and so on. That
        shrinks with more `replicates`. A figure that does not exist is None.
    notes
        What to bear in mind when reading the figures.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("velvadam"), id="code")
    >>> comparison = ss.compare(frame, "cattle", [ss.Simple(n=5)], replicates=20)
    >>> comparison.total
    9237.0
    >>> print(comparison)
    Design        Bias   Standard error   Coverage, %   Design effect
    simple   409 ± 904      4,044 ± 538    90.0 ± 6.9     0.93 ± 0.25
    ...
    """

    variable: str
    frame: str
    total: float
    replicates: int
    seed: int
    level: float
    unit_cost: float
    km_cost: float
    designs: list[dict[str, Any]]
    notes: tuple[str, ...] = ()

    @checks_keywords
    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the tables, with plots, as an HTML page.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("velvadam"), id="code")
        >>> comparison = ss.compare(frame, "cattle", [ss.Simple(n=5)], replicates=20)
        >>> comparison.report("designs.html")
        """
        title = f"Designs for {self.variable} in {self.frame}"
        write_report(path, title, _report_sections(self))

    def __str__(self) -> str:
        return with_notes(_tables(self), _notes(self))

    def _repr_html_(self) -> str:
        return html_with_notes(_tables(self), _notes(self))


class _Shown(NamedTuple):
    """A figure and its Monte Carlo error, on the scale on which they are shown."""

    value: float
    error: float


def _shown(comparison: Comparison, design: dict[str, Any], name: str) -> _Shown | None:
    """One of a design's figures, or None if it does not exist."""
    if design[name] is None:
        return None
    scale = 1.0
    if name == "coverage":
        scale = 100
    elif name == "efficiency":
        scale = 100 / (_reference_design(comparison)["efficiency"] or 1)
    return _Shown(design[name] * scale, design[f"{name}_error"] * scale)


def _reference_design(comparison: Comparison) -> dict[str, Any]:
    """The design whose efficiency is shown as 100: the first that has one."""
    for design in comparison.designs:
        if design["efficiency"]:
            return design
    return comparison.designs[0]


def _tables(comparison: Comparison) -> list[Table]:
    return [_table(comparison, _ACCURACY_HEADINGS), _table(comparison, _EFFORT_HEADINGS)]


def _table(comparison: Comparison, headings: dict[str, str]) -> Table:
    rows = []
    for design in comparison.designs:
        cells = [_cell(_shown(comparison, design, name)) for name in headings]
        rows.append((design["name"], *cells))
    return Table(("Design", *headings.values()), rows)


def _cell(shown: _Shown | None) -> str:
    """A figure ± its error, both rounded to where the error has two digits."""
    if shown is None:
        return ABSENT
    if shown.error <= _ROUNDING_SHARE * abs(shown.value):
        return figure(shown.value)
    like = shown.error * 10
    return f"{figure(shown.value, like)} ± {figure(shown.error, like)}"


def _notes(comparison: Comparison) -> list[str]:
    """How to read the tables, and then the comparison's own notes."""
    total = figure(comparison.total, comparison.total / 1000)
    return [
        f"The true total of {comparison.variable} is {total}. After ± is the Monte Carlo standard "
        f"error, from {comparison.replicates:,} rehearsals with seed {comparison.seed}.",
        f"Coverage is of the {comparison.level:.0%} interval. "
        "The design effect is against simple random sampling of as many units.",
        f"A unit costs {comparison.unit_cost:g} and a kilometre {comparison.km_cost:g}, on a round "
        "trip in straight lines.",
        "Efficiency ranks the ways of drawing, not the sizes of the samples: it is the precision "
        "against a simple random sample of as many units, divided by the cost of a unit, with "
        f"{_reference_design(comparison)['name']} as 100. Any design gains from a larger sample.",
        *comparison.notes,
    ]


def _report_sections(comparison: Comparison) -> dict[str, list[str]]:
    """The HTML under each heading of the report."""
    return {
        "Designs": [
            paragraph(f"{design['name']}: {design['description']}.")
            for design in comparison.designs
        ],
        "Results": [html_with_notes(_tables(comparison), _notes(comparison))],
        "Plots": [
            paragraph("Bars reach two Monte Carlo standard errors to either side."),
            _plot(comparison, "efficiency", "Efficiency (higher is better)", line_at=100),
            _plot(comparison, "design_effect", "Design effect (lower is better)", line_at=1),
            _plot(
                comparison,
                "coverage",
                "Coverage of the interval, %",
                line_at=100 * comparison.level,
            ),
            _plot(comparison, "km", "Tour, km", line_at=0),
        ],
    }


def _plot(comparison: Comparison, name: str, axis_label: str, line_at: float) -> str:
    """A bar for one figure of every design, as SVG; or nothing, if no design has that figure."""
    bars = []
    for design in comparison.designs:
        shown = _shown(comparison, design, name)
        if shown is not None:
            ends = (shown.value - 2 * shown.error, shown.value + 2 * shown.error)
            bars.append((design["name"], shown.value, ends))
    if not bars:
        return ""
    return charts.intervals(bars, axis_label, line_at)
