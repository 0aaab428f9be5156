"""``compare``: rehearse several designs on the user's own frame, to choose among them."""

from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.design_text import parse_design
from spatialsample.cli.options import FRAME, FRAME_DEFAULTS, Json, Layer, Report
from spatialsample.cli.printing import echo, print_result
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import pop_options, with_options
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import LEVEL, WITHIN_CV

OPTIONS = {
    "replicates": Parameter(
        "count", "Rehearsals of each design.", label="Rehearsals of each design"
    ),
    "seed": Parameter("count", "The same seed gives the same result.", label="Random seed"),
    "unit_cost": Parameter("number", "The cost of visiting a unit.", label="Cost of a unit"),
    "km_cost": Parameter(
        "number", "The cost of a kilometre of travel.", label="Cost of a kilometre"
    ),
    "level": LEVEL,
    "within_cv": WITHIN_CV,
    "jobs": Parameter(
        "count",
        "Worker processes; -1 for one on each core.",
        least=-1,
        label="Worker processes",
        advanced=True,
    ),
}
#: How to read a variable that is a raster.
RASTER_OPTIONS = {
    "variable_band": Parameter(
        "text", "The band, if the variable is a raster.", label="Band of the variable"
    ),
    "variable_nodata": Parameter(
        "text",
        "The code for no data, if the variable is a raster.",
        label="The variable's code for no data",
    ),
}
DEFAULTS = {
    "replicates": 1000,
    "seed": 0,
    "unit_cost": 1.0,
    "km_cost": 0.0,
    "level": 0.95,
    "within_cv": 0.0,
}

Variable = Annotated[
    str,
    typer.Argument(
        metavar="VARIABLE",
        help="A column like what you will measure. On a raster: another raster, or a class such as "
        '"older.tif = Forest" or "class = Forest".',
    ),
]
DesignTexts = Annotated[
    list[str],
    typer.Option(
        "--design",
        metavar="TEXT",
        help='A design as for draw, such as "simple --n 40 --using census". Repeat it.',
    ),
]


@with_options(OPTIONS | RASTER_OPTIONS | FRAME, DEFAULTS | FRAME_DEFAULTS)
def compare(
    source: Layer,
    variable: Variable,
    design_texts: DesignTexts,
    *,
    report: Report = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Compare designs by rehearsing them on your own map."""
    candidates = [parse_design(text) for text in design_texts]
    reading_options = pop_options(options, FRAME)

    with showing_progress(f"Reading {source.name}"):
        frame = ss.read_frame(source, **reading_options)
    with showing_progress("Rehearsing") as progress:
        comparison = ss.compare(frame, variable, candidates, progress=progress, **options)

    if not as_json:
        # The table has only each design's short name, so a key to those comes first.
        for design in comparison.designs:
            echo(f"{design['name']}: {design['description']}.")
        echo()
    print_result(comparison, as_json, report)
