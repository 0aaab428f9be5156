"""Plots for reports, as SVG."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from io import StringIO
from typing import Any

from spatialsample.output.conventions import BLUE, CLUSTER_COLOURS, GREY, VERMILION

_STYLE = {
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


def intervals(
    rows: Sequence[tuple[str, float, tuple[float, float] | None]],
    axis: str,
    mark: float | None = None,
    beside: tuple[str, Sequence[float]] | None = None,
) -> str:
    """A dot for each labelled value with a bar for its interval, and a line at `mark`.

    `beside` names other values to compare them with.
    """

    def draw(axes: Any) -> None:
        for at, (_, value, ends) in enumerate(rows):
            axes.plot(ends or (value, value), (at, at), color=BLUE, linewidth=2)
            axes.plot(value, at, "o", color=BLUE)
        if beside:
            look = {"color": VERMILION, "markersize": 14, "markeredgewidth": 2}
            axes.plot(beside[1], range(len(rows)), "|", label=beside[0], **look)
            axes.figure.legend(frameon=False, loc="outside upper right")
        if mark is not None:
            axes.axvline(mark, color=GREY, linestyle="--", linewidth=1)
        axes.set_yticks(range(len(rows)), [label for label, *_ in rows])
        axes.set(xlabel=axis, ylim=(len(rows) - 0.4, -0.6))
        axes.grid(axis="x")

    return _svg(draw, 0.9 + 0.32 * (len(rows) + bool(beside)))


def curves(
    x: Sequence[float],
    lines: Mapping[str, Sequence[float]],
    labels: tuple[str, str],
    point: tuple[str, float, float] | None = None,
) -> str:
    """Named lines over one x, and perhaps one named point."""

    def draw(axes: Any) -> None:
        for at, (name, y) in enumerate(lines.items()):
            axes.plot(x, y, _DASHES[at % 4], color=CLUSTER_COLOURS[at % 8], label=name)
        if point:
            axes.plot(
                *point[1:],
                "*",
                color=VERMILION,
                markeredgecolor="black",
                markersize=14,
                label=point[0],
            )
        axes.set(xlabel=labels[0], ylabel=labels[1], ylim=(0, None))
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.legend(frameon=False)
        axes.grid()

    return _svg(draw, 3.8)


def _svg(draw: Callable[[Any], None], height: float) -> str:
    import matplotlib as mpl
    from matplotlib.figure import Figure

    style: Any = _STYLE
    with mpl.rc_context(style), warnings.catch_warnings():
        # The text stays text, and the browser finds a font for any script.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure, file = Figure(figsize=(7.5, height), layout="constrained"), StringIO()
        draw(figure.subplots())
        figure.savefig(
            file, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
        )
    return "<figure>" + file.getvalue()[file.getvalue().index("<svg") :] + "</figure>"
