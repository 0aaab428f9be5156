"""Plots for reports, each as an HTML figure that holds an SVG."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from io import StringIO
from itertools import cycle
from typing import Any

from spatialsample.output.conventions import BLUE, CLUSTER_COLOURS, GREY, VERMILION

_STYLE: Any = {
    "svg.fonttype": "none",
    "font.size": 10,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 10),
    "grid.color": "#e5e5e5",
}
_DASHES = ("-", "--", "-.", ":")
#: matplotlib leaves these out of the file, so that the same plot is always the same text.
_NO_METADATA = {"Creator": None, "Date": None, "Format": None, "Type": None}

# Sizes, in inches.
_WIDTH = 7.5
_CURVES_HEIGHT = 3.8
_AXIS_HEIGHT = 0.9
_ROW_HEIGHT = 0.32


def intervals(
    rows: Sequence[tuple[str, float, tuple[float, float] | None]],
    axis: str,
    mark: float | None = None,
    beside: tuple[str, Sequence[float]] | None = None,
    logarithmic_from: float | None = None,
) -> str:
    """Plot estimates one below another, each as a dot with a bar for its interval.

    Parameters
    ----------
    rows
        For each estimate: its label, its value, and the ends of its interval if it has one.
    axis
        The label of the horizontal axis.
    mark
        A value at which to draw a dashed vertical line.
    beside
        Other values to compare with: their name for the legend, and one value for each row.
    logarithmic_from
        For values of very different sizes: the smallest above 0. The axis is then logarithmic,
        but still has room for 0.
    """

    def plot(axes: Any) -> None:
        labels = []
        for position, (label, value, interval) in enumerate(rows):
            labels.append(label)
            axes.plot(interval or (value, value), (position, position), color=BLUE, linewidth=2)
            axes.plot(value, position, "o", color=BLUE)

        positions = range(len(rows))
        if beside:
            name, other_values = beside
            tick_style = {"color": VERMILION, "markersize": 14, "markeredgewidth": 2}
            axes.plot(other_values, positions, "|", label=name, **tick_style)
            axes.figure.legend(frameon=False, loc="outside upper right")
        if mark is not None:
            axes.axvline(mark, color=GREY, linestyle="--", linewidth=1)

        if logarithmic_from is not None:
            power_of_ten = 10.0 ** math.floor(math.log10(logarithmic_from))
            axes.set_xscale("symlog", linthresh=power_of_ten, linscale=0.3)
            axes.autoscale_view()

        axes.set_yticks(positions, labels)
        # The limits are reversed, which puts the first row at the top.
        axes.set(xlabel=axis, ylim=(len(rows) - 0.4, -0.6))
        axes.xaxis.set_major_formatter("{x:z,.12g}")
        axes.grid(axis="x")

    legend_rows = 1 if beside else 0
    return _html_figure(plot, height=_AXIS_HEIGHT + _ROW_HEIGHT * (len(rows) + legend_rows))


def curves(
    x: Sequence[float],
    lines: Mapping[str, Sequence[float]],
    labels: tuple[str, str],
    point: tuple[str, float, float] | None = None,
) -> str:
    """Plot several lines over the same whole numbers.

    Parameters
    ----------
    x
        The values along the horizontal axis.
    lines
        Each line's name, and its height at each of them.
    labels
        The labels of the horizontal and the vertical axis.
    point
        A point to mark with a star: its name, its x and its y.
    """
    x_label, y_label = labels

    def plot(axes: Any) -> None:
        dashes = cycle(_DASHES)
        colours = cycle(CLUSTER_COLOURS)
        for name, heights in lines.items():
            axes.plot(x, heights, next(dashes), color=next(colours), label=name)
        if point:
            name, point_x, point_y = point
            star_style = {"color": VERMILION, "markeredgecolor": "black", "markersize": 14}
            axes.plot(point_x, point_y, "*", label=name, **star_style)

        axes.set(xlabel=x_label, ylabel=y_label, ylim=(0, None))
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.legend(frameon=False)
        axes.grid()

    return _html_figure(plot, height=_CURVES_HEIGHT)


def _html_figure(plot: Callable[[Any], None], height: float) -> str:
    """Call `plot` with new axes in our style, and give the result as HTML."""
    # matplotlib is slow to load, and only reports need it.
    import matplotlib as mpl
    from matplotlib.figure import Figure

    file = StringIO()
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # The text stays text, and the browser finds a font for any script.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(_WIDTH, height), layout="constrained")
        plot(figure.subplots())
        figure.savefig(file, format="svg", metadata=_NO_METADATA)

    document = file.getvalue()
    # The XML declaration before the element has no place in HTML.
    svg = document[document.index("<svg") :]
    return f"<figure>{svg}</figure>"
