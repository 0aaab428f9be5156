"""Charts, on matplotlib's axes or as an HTML figure that holds an SVG.

matplotlib is slow to load, so it is imported where it is used.
"""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from io import StringIO
from itertools import cycle
from typing import Any, NamedTuple

from spatialsample.messages.phrases import shortened
from spatialsample.output.conventions import BLUE, CLUSTER_COLOURS, GREY, VERMILION

_STYLE: Any = {
    "svg.fonttype": "none",
    "font.size": 10,
    "svg.hashsalt": "spatialsample",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 10),
    "grid.color": "#e5e5e5",
}
_LONGEST_LABEL = 50
_TICK_FORMAT = "{x:z,.12g}"
_DASHES = ("-", "--", "-.", ":")
#: matplotlib leaves these out of the file, so that the same plot is always the same text.
_NO_METADATA = {"Creator": None, "Date": None, "Format": None, "Type": None}

#: The warnings of matplotlib about a script that its font lacks.
MISSING_LETTERS = "Glyph .* missing|Matplotlib currently does not support"

# Sizes, in inches.
_WIDTH = 7.5
MAP_SIZE = (_WIDTH, 5.5)
_CURVES_HEIGHT = 3.8
_AXIS_HEIGHT = 0.9
_ROW_HEIGHT = 0.32


class Bar(NamedTuple):
    """An estimate with its interval, if it has one."""

    label: str
    value: float
    interval: tuple[float, float] | None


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

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        draw_intervals(axes, rows, axis, mark, beside)
        if logarithmic_from is not None:
            power_of_ten = 10.0 ** math.floor(math.log10(logarithmic_from))
            axes.set_xscale("symlog", linthresh=power_of_ten, linscale=0.3)
            axes.xaxis.set_major_formatter(_TICK_FORMAT)
            axes.autoscale_view()

    return html_figure(draw, size_for(rows, legend_rows=1 if beside else 0))


def draw_intervals(
    axes: Any,
    rows: Sequence[tuple[str, float, tuple[float, float] | None]],
    axis: str,
    mark: float | None = None,
    beside: tuple[str, Sequence[float]] | None = None,
) -> None:
    """The same, on these axes."""
    labels = []
    for position, (label, value, interval) in enumerate(rows):
        labels.append(literal(shortened(label, _LONGEST_LABEL)))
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

    axes.set_yticks(positions, labels)
    # The limits are reversed, which puts the first row at the top.
    axes.set(xlabel=literal(axis), ylim=(len(rows) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(_TICK_FORMAT)
    axes.locator_params(axis="x", nbins=6)
    axes.grid(axis="x", color=_STYLE["grid.color"])


def size_for(rows: Sequence[object], legend_rows: int = 0) -> tuple[float, float]:
    return _WIDTH, _AXIS_HEIGHT + _ROW_HEIGHT * (len(rows) + legend_rows)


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

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        dashes = cycle(_DASHES)
        colours = cycle(CLUSTER_COLOURS)
        for name, heights in lines.items():
            axes.plot(x, heights, next(dashes), color=next(colours), label=literal(name))
        if point:
            name, point_x, point_y = point
            star_style = {"color": VERMILION, "markeredgecolor": "black", "markersize": 14}
            axes.plot(point_x, point_y, "*", label=name, **star_style)

        axes.set(xlabel=x_label, ylabel=y_label, ylim=(0, None))
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.legend(frameon=False)
        axes.grid()

    return html_figure(draw, (_WIDTH, _CURVES_HEIGHT))


def literal(text: str) -> str:
    """Between two dollar signs, matplotlib would read a formula."""
    return text.replace("$", r"\$")


def our_style() -> AbstractContextManager[None]:
    import matplotlib as mpl

    return mpl.rc_context(_STYLE)


def new_axes(size: tuple[float, float]) -> Any:
    """Through pyplot, so that a notebook shows them and `pyplot.show` finds them."""
    from matplotlib import pyplot as plt

    with our_style():
        _, axes = plt.subplots(figsize=size, layout="constrained")
    return axes


def html_figure(draw: Callable[[Any], None], size: tuple[float, float]) -> str:
    """Call `draw` with a new figure in our style, and give the result as HTML."""
    from matplotlib.figure import Figure

    file = StringIO()
    with our_style(), warnings.catch_warnings():
        # The text stays text, and the browser finds a font for any script.
        warnings.filterwarnings("ignore", MISSING_LETTERS)
        figure = Figure(figsize=size, layout="constrained")
        draw(figure)
        figure.savefig(file, format="svg", metadata=_NO_METADATA, bbox_inches="tight")

    document = file.getvalue()
    # The XML declaration before the element has no place in HTML.
    svg = document[document.index("<svg") :]
    return f"<figure>{svg}</figure>"
