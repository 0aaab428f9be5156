"""Options that several commands share, and options made from declarations."""

import inspect
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from spatialsample.messages.options import flag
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

#: The keywords of `read_frame`.
FRAME = {
    "id": Parameter(
        "column",
        "The column that identifies a unit. Default: the row number.",
        label="Column of ids",
    ),
    "title": Parameter(
        "column", "The column of names. Default: one that looks like it.", label="Column of names"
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
        "flag", "Join rows that share an id into one unit.", label="Join rows that share an id"
    ),
    "drop_empty": Parameter(
        "flag",
        "Leave out units with no geometry, or a stray one at 0, 0.",
        label="Leave out units with no place",
    ),
    "keep_empty": Parameter(
        "flag",
        "Keep units that have no place. A table then needs none.",
        label="Keep units with no place",
    ),
    "encoding": Parameter(
        "text", "The code page of a shapefile or CSV, such as cp1252.", label="Code page"
    ),
    "band": Parameter("text", "A raster's band, by its number or name.", label="Raster band"),
}
FRAME_DEFAULTS = {"dissolve": False, "drop_empty": False, "keep_empty": False}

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

_TYPES: dict[str, Any] = {"count": int, "number": float, "flag": bool, "layers": list[str]}
_METAVARS = {
    "count": "N",
    "number": "NUMBER",
    "column": "COLUMN",
    "file": "FILE",
    "text": "TEXT",
    "counts": "N|FILE",
    "list": "A,B",
    "columns": "A,B",
    "layer": "FILE",
    "layers": "FILE",
    "raster": "FILE",
}


def summary(documented: object) -> str:
    """A docstring up to its first section, such as Parameters, which is for Python's users."""
    docstring = inspect.getdoc(documented) or ""
    return re.split(r"\n\n\w[\w ]*\n-{3,}\n", docstring)[0]


def with_options(
    parameters: Mapping[str, Parameter], defaults: Mapping[str, Any] | None = None
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command that takes ``**options`` one option for each declared parameter."""

    def extend(command: Callable[..., None]) -> Callable[..., None]:
        signature = inspect.signature(command)
        own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        added = [_option(name, parameters[name], (defaults or {}).get(name)) for name in parameters]
        arguments = [each for each in own if each.kind != each.KEYWORD_ONLY]
        every = [*arguments, *added, *own[len(arguments) :]]
        command.__signature__ = signature.replace(parameters=every)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in every}
        return command

    return extend


def _option(name: str, parameter: Parameter, default: Any) -> inspect.Parameter:
    spelling, kind = flag(name), _TYPES.get(parameter.kind, str)
    if default is True:
        spelling += f"/--no-{spelling[2:]}"
    metavar = "|".join(parameter.choices) or _METAVARS.get(parameter.kind)
    option = typer.Option(spelling, help=parameter.help, metavar=metavar)
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )
