"""``adopt``: make a survey folder of a sample that was drawn elsewhere."""

from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.draw import Form, Measure, Output, measure_names
from spatialsample.cli.options import FRAME, frame_options
from spatialsample.cli.printing import echo
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import with_options
from spatialsample.cli.status import next_step
from spatialsample.store.folder import require_vacant
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import BACKDROP

_BY_STRATUM = "A number; or for strata a column, a table of stratum and size, or A=400,B=300."

OPTIONS = {
    "id": Parameter("column", "The column of ids, which are kept.", label="Column of ids"),
    "frame": Parameter(
        "file",
        "The raster or layer that it was drawn from. Its strata are read and measured.",
        label="Weights from this frame",
    ),
    "weight": Parameter("column", "Or the column of weights.", label="Or from a column of weights"),
    "population": Parameter(
        "text",
        f"Or the count of all units, or of all clusters. {_BY_STRATUM}",
        label="Or from the population's counts",
    ),
    "area": Parameter(
        "text", f"Or for points, the hectares. {_BY_STRATUM}", label="Or from areas in hectares"
    ),
    "strata": Parameter(
        "text",
        "The column of strata. With a frame it is the frame's: for a raster, class.",
        label="Column of strata",
    ),
    "psu": Parameter(
        "column", "The column of clusters, if those were drawn first.", label="Column of clusters"
    ),
    "balanced": Parameter(
        "flag", "It is spatially balanced, as by GRTS.", label="It is spatially balanced"
    ),
    "title": Parameter("column", "The column of names.", label="Column of names", advanced=True),
    **frame_options("band", "nodata"),
}
DEFAULTS = {"balanced": False}
_READING_OPTIONS = {"layer_name": FRAME["layer"], **frame_options("crs", "x", "y")}

SampleLayer = Annotated[
    Path, typer.Argument(metavar="LAYER", help="The sample, as a layer or a table.")
]


@with_options(OPTIONS | _READING_OPTIONS | BACKDROP, DEFAULTS)
def adopt(
    source: SampleLayer,
    *,
    measure: Measure = None,
    form: Form = None,
    output: Output,
    **options: Any,
) -> None:
    """Make a survey of a sample that was drawn elsewhere.

    Its ids are kept, and its other columns are recorded. Say where its weights come from: the
    frame, a column, the population's counts, or areas.
    """
    backdrop = {name: options.pop(name) or None for name in BACKDROP}
    require_vacant(output)
    with showing_progress(f"Reading {source.name}"):
        sample = ss.adopt(source, measure=measure_names(measure), form=form, **options)
        sample.save(output, **backdrop)
    echo(f"{sample.design}.\n{sample.changes()}")
    echo(next_step(sample, output))
