"""``grid``: lay cells over a study area, to serve as a sampling frame."""

from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.layers import require_new_layer, save_layer
from spatialsample.cli.options import frame_options
from spatialsample.cli.printing import echo
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import with_options
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count
from spatialsample.survey.parameters import REQUIRED, Parameter

OPTIONS = {
    "cell": Parameter(
        "text", "The distance between neighbouring centres, such as 100m.", label="Size of a cell"
    ),
    "shape": Parameter(
        "text", "The shape of a cell.", ("square", "hexagon"), label="Shape of a cell"
    ),
    "block": Parameter(
        "text",
        "Number blocks of this many columns by rows, such as 5x4, as PSUs.",
        label="Cells in a block",
    ),
}
DEFAULTS = {"cell": REQUIRED, "shape": "square"}


@with_options(OPTIONS | frame_options("layer", "crs", "where"), DEFAULTS)
def grid(
    area: Annotated[Path, typer.Argument(metavar="AREA", help="A layer of polygons.")],
    *,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A new .gpkg, .shp or .geojson.")
    ],
    **options: Any,
) -> None:
    """Lay square or hexagonal cells over a study area."""
    require_new_layer(output)
    with showing_progress("Laying out cells"):
        cells = ss.grid(area, **options)
    with showing_progress(f"Writing {output}", start=0.5):
        save_layer(cells, output)

    contents = count(len(cells), "cell")
    draw_options = option("id", "cell")
    if "block" in cells:
        contents += " in " + count(cells["block"].max(), "block")
        draw_options += " " + option("psu", "block")
    echo(f"Wrote {contents} to {output}, in {cells.crs.name}.")
    echo(f"Draw from it with {draw_options}.")
