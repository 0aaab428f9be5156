"""Writing a figure for the command line. It loads matplotlib only when one is asked for."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spatialsample.api.sample import Sample
    from spatialsample.reporting.estimate import Result, Results


def save_figure(
    sample: Sample,
    results: Results[Result],
    path: Path,
    *,
    title: str | None,
    show: str,
    units: bool | None,
) -> None:
    from spatialsample.api.sample import survey_of
    from spatialsample.reporting.estimate import all_estimates
    from spatialsample.reporting.plots import write_results_figure
    from spatialsample.reporting.plotted import checked_show

    which = checked_show(show, all_estimates(results))
    write_results_figure(survey_of(sample), results, path, which, units, title)
