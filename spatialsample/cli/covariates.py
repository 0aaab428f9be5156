"""``enrich`` and ``stratify``: add columns from a table or a raster, or a column of strata."""

from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.layers import require_new_layer, save_layer
from spatialsample.cli.options import Layer, frame_options
from spatialsample.cli.printing import echo, quoted
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import pop_options, with_options
from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.store.folder import MANIFEST, locked
from spatialsample.survey.parameters import REQUIRED, Parameter
from spatialsample.survey.shared_options import STRATIFY

ENRICH_OPTIONS = {
    "table": Parameter("file", "A table to join, such as a census.", label="Table to join"),
    "on": Parameter(
        "columns",
        'The column to join by. If the table calls it otherwise: "code=Village code". Give '
        "several for names within districts.",
        label="Join by",
    ),
    "raster": Parameter("raster", "Or a raster to take values from.", label="Raster to read"),
    "stat": Parameter(
        "text",
        "What to take of the pixels in each polygon.",
        ("mean", "sum", "mode"),
        label="Statistic of the pixels",
    ),
    "name": Parameter(
        "text",
        "The name of the new column. Default: the band's, or the raster's.",
        label="Name of the new column",
    ),
    **frame_options("band", "nodata"),
}
ENRICH_DEFAULTS = {"stat": "mean"}
STRATIFY_DEFAULTS = {"k": REQUIRED, "method": "quantile", "name": "zone"}
_READING_OPTIONS = frame_options("crs", "where")
_GEOTIFF_SUFFIXES = (".tif", ".tiff")

Output = Annotated[
    Path,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="A new .gpkg, .shp or .geojson; or for a raster, .tif.",
    ),
]
OutputForLayer = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="For a layer: a new .gpkg, .shp or .geojson."
    ),
]
LayerOrFolder = Annotated[
    Path, typer.Argument(metavar="LAYER|DIR", help="A layer, or a survey folder.")
]


@with_options(ENRICH_OPTIONS | _READING_OPTIONS, ENRICH_DEFAULTS)
def enrich(source: LayerOrFolder, *, output: OutputForLayer = None, **options: Any) -> None:
    """Add a table's columns to a layer or to a survey's frame; or a raster's values."""
    if (source / MANIFEST).is_file():
        _enrich_survey(source, output, options)
        return
    if output is None:
        raise InputError(f"Name the new layer with {option('output')}.")
    require_new_layer(output)
    with showing_progress("Enriching"):
        layer = ss.enrich(source, **options)
        save_layer(layer, output)
    new_columns = list(layer.columns[layer.columns.get_loc("geometry") + 1 :])
    noun = "column" if len(new_columns) == 1 else "columns"
    echo(f"Wrote {count(len(layer), 'unit')} to {output}, with the new {noun} {some(new_columns)}.")


def _enrich_survey(folder: Path, output: Path | None, options: dict[str, Any]) -> None:
    for name, value in {"output": output, **pop_options(options, _READING_OPTIONS)}.items():
        if value is not None:
            raise InputError(f"A survey's own frame gets the columns. Leave out {option(name)}.")
    with showing_progress("Enriching"), locked(folder):
        before = ss.load(folder)
        after = before.enrich(**options)
        after.save(folder)
    echo(after.changes(since=before))


@with_options(STRATIFY | frame_options("nodata") | _READING_OPTIONS, STRATIFY_DEFAULTS)
def stratify(source: Layer, *, output: Output, **options: Any) -> None:
    """Cut a layer, or a raster of measurements, into strata."""
    if output.suffix.lower() in _GEOTIFF_SUFFIXES:
        _stratify_raster(source, output, options)
    else:
        _stratify_layer(source, output, options)


def _stratify_raster(source: Path, output: Path, options: dict[str, Any]) -> None:
    with showing_progress("Cutting"):
        ss.stratify(source, output=output, **options)
    echo(f"Wrote {output}. Then: spatialsample draw points {quoted(output)} --strata class")


def _stratify_layer(source: Path, output: Path, options: dict[str, Any]) -> None:
    require_new_layer(output)
    with showing_progress("Cutting"):
        layer: Any = ss.stratify(source, **options)
        save_layer(layer, output)

    strata_column = options["name"]
    stratum_sizes = layer[strata_column].value_counts().sort_index()
    sizes_text = ", ".join(f"{size:,}" for size in stratum_sizes)
    echo(
        f"Wrote {output}, with strata of {sizes_text} units. "
        f"Draw with {option('strata', strata_column)}."
    )
