"""``enrich`` and ``stratify``: a layer with one more column."""

from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.layers import require_new_layer, save_layer
from spatialsample.cli.options import FRAME, Layer, with_options
from spatialsample.cli.printing import quoted, say
from spatialsample.cli.progress import working
from spatialsample.messages.phrases import count
from spatialsample.survey.parameters import REQUIRED, Parameter
from spatialsample.survey.shared_options import STRATIFY

ENRICH = {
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
    "band": FRAME["band"],
}
ENRICH_DEFAULTS = {"raster": REQUIRED, "stat": "mean"}
STRATIFY_DEFAULTS = {"k": REQUIRED, "method": "quantile", "name": "zone"}
_READING = {name: FRAME[name] for name in ("crs", "where")}

Output = Annotated[
    Path,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="A new .gpkg, .shp or .geojson; or for a raster, .tif.",
    ),
]


@with_options(ENRICH | _READING, ENRICH_DEFAULTS)
def enrich(source: Layer, *, output: Output, **options: Any) -> None:
    """Add a raster's values to a layer, by zonal statistics."""
    require_new_layer(output)
    with working("Reading the raster"):
        save_layer(layer := ss.enrich(source, **options), output)
    say(f"Wrote {count(len(layer), 'unit')} to {output}, with the new column {layer.columns[-1]}.")


@with_options(STRATIFY | _READING, STRATIFY_DEFAULTS)
def stratify(source: Layer, *, output: Output, **options: Any) -> None:
    """Cut a layer, or a raster of measurements, into strata."""
    if output.suffix.lower() in (".tif", ".tiff"):
        with working("Cutting"):
            ss.stratify(source, output=output, **options)
        say(f"Wrote {output}. Then: spatialsample draw points {quoted(output)} --strata class")
        return
    require_new_layer(output)
    with working("Cutting"):
        layer: Any = ss.stratify(source, **options)
        save_layer(layer, output)
    sizes = ", ".join(f"{size:,}" for size in layer[options["name"]].value_counts().sort_index())
    say(
        f"Wrote {output}, with strata of {sizes} units. Draw with --strata "
        f"{quoted(options['name'])}."
    )
