"""The `plot` of a result."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast, get_args

from spatialsample.errors import InputError
from spatialsample.messages.keywords import checks_keywords
from spatialsample.messages.options import option
from spatialsample.output import charts
from spatialsample.reporting.chart import chart_of
from spatialsample.reporting.text import Which
from spatialsample.results.figures import EstimateFigures
from spatialsample.survey.parameters import refusal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    #: Takes the axes, `show` and `units`. It gives None if there is nothing to map.
    Mapper = Callable[[Axes | None, Which, bool | None], Axes | None]

_MAPPER = "_mapper"


class Plotted:
    """An estimate, or a dict of them. One that knows its survey can be mapped."""

    @checks_keywords
    def plot(
        self, ax: Axes | None = None, *, show: Which = "mean", units: bool | None = None
    ) -> Axes:
        """Draw the result with matplotlib.

        An estimate is a map of its domains, or of their change, with a legend and a scale bar. If
        they have no shapes, it is a chart of their intervals. So are proportions and quantiles:
        plot one of them for its map.

        Parameters
        ----------
        ax
            The axes to draw on. By default, new ones.
        show
            "mean", which for an answer is its share; or "total".
        units
            Add the sampled units to the map. By default only random points are shown.

        Returns
        -------
        matplotlib.axes.Axes
            Its `figure.savefig` writes a file.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("villages"), id="code")
        >>> sample = ss.Simple(n=40).draw(frame, seed=7).rehearse()
        >>> axes = sample.estimate("census", by="block").plot(show="total")
        >>> axes.figure.savefig("blocks.png")
        """
        estimates: list[Any] = list(self.values()) if isinstance(self, Mapping) else [self]
        which = checked_show(show, estimates)
        mapper = vars(self).get(_MAPPER)
        mapped = mapper(ax, which, units) if mapper else None
        if mapped:
            return cast("Axes", mapped)
        if not estimates:
            raise InputError("Nobody answered, so there is nothing to plot. Widen the condition.")
        chart = chart_of(estimates, which)
        axes = ax or charts.new_axes(charts.size_for(chart.bars))
        charts.draw_intervals(axes, *chart)
        return axes

    def __getstate__(self) -> dict[str, Any]:
        # A pickled result may be passed on, and must not carry the survey's records.
        return {name: value for name, value in vars(self).items() if name != _MAPPER}


def give_mapper(estimate: Plotted, mapper: Mapper) -> None:
    vars(estimate)[_MAPPER] = mapper


def checked_show(show: object, estimates: Sequence[EstimateFigures]) -> Which:
    if show not in get_args(Which):
        raise refusal("show", show, "total or mean")
    if show == "total" and any(estimate.quantile is not None for estimate in estimates):
        raise InputError(f"A quantile has no total. Leave out {option('show')}.")
    return cast(Which, show)
