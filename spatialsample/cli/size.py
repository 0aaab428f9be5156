"""``size``: the sample size for a margin of error."""

from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.options import Json, frame_options
from spatialsample.cli.printing import announce_file, print_result
from spatialsample.cli.signatures import with_options
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import LEVEL

OPTIONS = {
    "margin": Parameter(
        "number",
        "Half the interval: a share of the mean or total, or points of the proportion.",
        label="Margin of error",
    ),
    "cv": Parameter(
        "number",
        "The variable's standard deviation divided by its mean.",
        label="Coefficient of variation",
    ),
    "proportion": Parameter(
        "number",
        "The proportion that you expect; 0.5 is the cautious choice.",
        label="Expected proportion",
    ),
    "design_effect": Parameter(
        "number", "From compare, or from an earlier survey.", label="Expected design effect"
    ),
    "population": Parameter("count", "The units in the frame.", label="Units in the frame"),
    "nonresponse": Parameter(
        "number", "The share of units that you expect to lose.", label="Share likely to be lost"
    ),
    "level": LEVEL,
    "target_se": Parameter(
        "number",
        "The standard error to reach, in place of a margin.",
        label="Standard error to reach",
    ),
    "cluster_size": Parameter(
        "number",
        "The units in each cluster, such as households in a village.",
        label="Units in a cluster",
    ),
    "icc": Parameter(
        "number",
        "The correlation between the units of one cluster.",
        label="Correlation inside a cluster",
    ),
    "classes": Parameter(
        "list",
        "To assess a map: its raster, or the area of each of its classes.",
        label="Areas of a map's classes",
    ),
    "accuracies": Parameter(
        "list",
        "The user's accuracy that you expect in each class, such as 0.7,0.9.",
        label="Expected user's accuracies",
    ),
    "least": Parameter(
        "count", "The fewest points in any class.", label="Fewest points in a class"
    ),
    **frame_options("band", "nodata"),
}
#: For a survey under way, with the margin and the level.
SURVEY_OPTIONS = {
    "survey": Parameter(
        "text",
        "The folder of a survey under way: how many more does it need?",
        label="Survey folder",
    ),
    "variable": Parameter(
        "text",
        """What must reach the margin: a variable, or a condition like "reference = 'forest'".""",
        label="Variable or condition",
    ),
}
DEFAULTS = {"least": 50, "design_effect": 1.0, "nonresponse": 0.0, "level": 0.95}

Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the table that draw or add takes: .csv or .xlsx.",
    ),
]


@with_options(OPTIONS | SURVEY_OPTIONS, DEFAULTS)
def size(*, output: Output = None, as_json: Json = False, **options: Any) -> None:
    """Work out the sample size for a margin of error."""
    result = ss.size(**options)
    print_result(result, as_json)
    if output:
        result.save(output)
        announce_file(output)
