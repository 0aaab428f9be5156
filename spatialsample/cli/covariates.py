"""``enrich`` and ``stratify``: copy a layer, adding a column of raster values or of strata."""

from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.layers import require_new_layer, save_layer
from spatialsample.cli.options import Layer, frame_options
from spatialsample.cli.printing import echo, quoted
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import with_options
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count
from spatialsample.survey.parameters import REQUIRED, Parameter
from spatialsample.survey.shared_options import STRATIFY

ENRICH_OPTIONS = {
    "raster": Parameter("raster", "The raster to take values from.", label="Raster to read"),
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
    **frame_options("band"),
}
ENRICH_DEFAULTS = {"raster": REQUIRED, "stat": "mean"}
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


@with_options(ENRICH_OPTIONS | _READING_OPTIONS, ENRICH_DEFAULTS)
def enrich(source: Layer, *, output: Output, **options: Any) -> None:
    """Add a raster's values to a layer, by zonal statistics."""
    require_new_layer(output)
    with showing_progress("Reading the raster"):
        layer = ss.enrich(source, **options)
        save_layer(layer, output)
    new_column = layer.columns[-1]
    echo(f"Wrote {count(len(layer), 'unit')} to {output}, with the new column {new_column}.")


@with_options(STRATIFY | _READING_OPTIONS, STRATIFY_DEFAULTS)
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
