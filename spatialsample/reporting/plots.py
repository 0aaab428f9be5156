"""Results on matplotlib's axes, and as a figure for a document."""

import math
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.output import charts
from spatialsample.output.figure_files import write_figure
from spatialsample.output.findings import Theme
from spatialsample.output.static_map import StaticMap
from spatialsample.reporting.chart import chart_of
from spatialsample.reporting.estimate import Result, Results, estimates_of
from spatialsample.reporting.map import MappedResults, mapped_results
from spatialsample.reporting.privacy import check_for_passing_on, shows_units
from spatialsample.reporting.text import Which
from spatialsample.survey.survey import Survey

#: A figure has no more maps than this, two to a row.
_MOST_PANELS = 8


def plot_map(
    survey: Survey,
    results: Results[Result],
    position: int,
    axes: Axes | None,
    which: Which,
    units: bool | None,
) -> Axes | None:
    """Map the estimate at this position in one result. None if a chart would say more."""
    [result] = results.values()
    with_units = shows_units(survey, units)
    mapped = mapped_results(survey, results, with_units=with_units, which=which)
    has_unmapped_domains = estimates_of(result)[position].by and not mapped.by
    if mapped.is_blank or position >= len(mapped.themes) or (has_unmapped_domains and not units):
        return None
    axes = axes or charts.new_axes(charts.MAP_SIZE)
    _draw_maps([axes], mapped, [mapped.themes[position]])
    return axes


def map_as_html(mapped: MappedResults) -> str:
    """The first theme as a picture, which prints well and needs no script."""
    return charts.html_figure(
        lambda figure: _draw_maps([figure.subplots()], mapped, mapped.themes[:1]), charts.MAP_SIZE
    )


def write_results_figure(
    survey: Survey,
    results: Results[Result],
    path: Path,
    which: Which,
    units: bool | None,
    title: str | None,
) -> None:
    """A map of each estimate. If their domains have no shapes, a chart."""
    check_for_passing_on(survey, results)
    with_units = shows_units(survey, units)
    mapped = mapped_results(survey, results, with_units=with_units, which=which)
    has_domains = any(one.by for result in results.values() for one in estimates_of(result))
    if mapped.is_blank or (has_domains and not mapped.by and not units):
        _write_chart(results, path, which, title)
        return
    maps = len(mapped.themes)
    if maps > _MOST_PANELS:
        raise InputError(
            f"That makes {maps} maps, and a figure holds {_MOST_PANELS}. Name fewer "
            f"variables, or one answer, such as \"well = 'yes'\", for {option('figure')}."
        )

    columns = min(maps, 2)
    rows = math.ceil(maps / columns)
    width, height = charts.MAP_SIZE

    def draw(figure: Figure) -> None:
        panels = [figure.add_subplot(rows, columns, number + 1) for number in range(maps)]
        if title and len(panels) > 1:
            figure.suptitle(charts.literal(title), fontweight="bold", fontsize=16)
        _draw_maps(panels, mapped, mapped.themes, title if len(panels) == 1 else None)

    write_figure(path, draw, (width * columns, height * rows))


def _write_chart(results: Results[Result], path: Path, which: Which, title: str | None) -> None:
    if len(results) > 1:
        raise InputError(
            f"These estimates have no shapes to map. For a chart, give {option('figure')} one "
            f"variable; or for maps, give {option('by')} a column of the frame."
        )
    [result] = results.values()
    chart = chart_of(estimates_of(result), which)
    note(f"These estimates have no shapes to map, so {path} is a chart.")

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        charts.draw_intervals(axes, *chart)
        axes.set_title(charts.literal(title or ""), loc="left", fontweight="bold")

    write_figure(path, draw, charts.size_for(chart.bars))


def _draw_maps(
    panels: list[Axes], mapped: MappedResults, themes: list[Theme], title: str | None = None
) -> None:
    labelling = []
    for axes, theme in zip(panels, themes, strict=True):
        drawing = StaticMap(axes, [mapped.domains, mapped.frame.shapes, mapped.units.geometry])
        drawing.draw_frame(mapped.frame)
        drawing.draw_domains(mapped.domains, theme)
        drawing.draw_values(mapped.units.geometry, theme)
        drawing.add_hint(mapped.hint)
        drawing.finish(title or theme.label, theme.heading if len(mapped.domains) else "")
        labelling.append(partial(drawing.label_domains, mapped.domains, theme))
    for label_domains in labelling:
        label_domains()
