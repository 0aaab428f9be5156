"""``grid``: cells over a study area."""

from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.layers import require_new_layer, save_layer
from spatialsample.cli.options import FRAME, with_options
from spatialsample.cli.printing import say
from spatialsample.cli.progress import working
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
        "Number blocks of so many columns by rows, such as 5x4, as PSUs.",
        label="Cells in a block",
    ),
}
DEFAULTS = {"cell": REQUIRED, "shape": "square"}


@with_options(OPTIONS | {name: FRAME[name] for name in ("layer", "crs", "where")}, DEFAULTS)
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
    with working("Laying out cells"):
        cells = ss.grid(area, **options)
    with working(f"Writing {output}", 0.5):
        save_layer(cells, output)
    blocks = f" in {count(cells['block'].max(), 'block')}" if "block" in cells else ""
    say(f"Wrote {count(len(cells), 'cell')}{blocks} to {output}, in {cells.crs.name}.")
    say("Draw from it with --id cell" + (" --psu block." if blocks else "."))
