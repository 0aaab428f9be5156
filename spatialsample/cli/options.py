"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import FORM, SEED

Layer = Annotated[
    Path,
    typer.Argument(
        metavar="LAYER", help="A shapefile, GeoPackage, GeoJSON, table with coordinates, or raster."
    ),
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The survey folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Report = Annotated[
    Path | None, typer.Option("--report", "-o", metavar="FILE", help="Also write an HTML report.")
]

#: How to read the sampling frame. These are the keywords of `read_frame`.
FRAME = {
    "id": Parameter(
        "column",
        "The column that identifies a unit. Default: the row number.",
        label="Column of ids",
    ),
    "title": Parameter(
        "column",
        "The column of names. Default: one that looks like it.",
        label="Column of names",
        advanced=True,
    ),
    "layer": Parameter(
        "text", "The layer or worksheet, where the file has several.", label="Layer or worksheet"
    ),
    "crs": Parameter(
        "text",
        "The coordinate system, where the file has none: EPSG:4326.",
        label="Coordinate system",
    ),
    "x": Parameter("column", "A table's longitude or easting.", label="Column of longitudes"),
    "y": Parameter("column", "A table's latitude or northing.", label="Column of latitudes"),
    "where": Parameter(
        "text",
        "Keep the rows that meet this SQL: \"DISTRICT = 'North Goa'\".",
        label="Keep rows where",
    ),
    "dissolve": Parameter(
        "flag",
        "Join rows that share an id into one unit.",
        label="Join rows that share an id",
        advanced=True,
    ),
    "drop_empty": Parameter(
        "flag",
        "Leave out units with no geometry, or a stray one at 0, 0.",
        label="Leave out units with no place",
        advanced=True,
    ),
    "keep_empty": Parameter(
        "flag",
        "Keep units that have no place. A table then needs none.",
        label="Keep units with no place",
        advanced=True,
    ),
    "encoding": Parameter(
        "text", "The code page of a shapefile or CSV, such as cp1252.", label="Code page"
    ),
    "band": Parameter(
        "text", "A raster's band, by its number or name; or its variable.", label="Raster band"
    ),
    "nodata": Parameter(
        "text",
        "A raster's code for no data, such as -9999, where the file lacks it.",
        label="Code for no data",
    ),
}
FRAME_DEFAULTS = {"dissolve": False, "drop_empty": False, "keep_empty": False}

EXPLAIN = Parameter(
    "flag",
    "Also print the notes on method: approximations, the design effect, what calibration gained.",
    label="Explain the method",
)

#: What every draw takes beside its design and its frame.
DRAW = {
    "measure": Parameter(
        "text",
        "The values that the teams will fill in, with commas between.",
        label="Values to measure",
    ),
    "form": FORM,
    "seed": SEED,
}


def frame_options(*names: str) -> dict[str, Parameter]:
    """Some of the `FRAME` options, for a command that has no use for the rest."""
    return {name: FRAME[name] for name in names}
