"""``grid``: cells over a study area."""

from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.options import FRAME, with_options
from spatialsample.cli.progress import working
from spatialsample.errors import InputError, count
from spatialsample.output.conventions import OLDER_GPKG
from spatialsample.survey.parameters import REQUIRED, Parameter

OPTIONS = {
    "cell": Parameter("text", "The distance between neighbouring centres, such as 100m."),
    "shape": Parameter("text", "The shape of a cell.", ("square", "hexagon")),
    "block": Parameter("text", "Number blocks of so many columns by rows, such as 5x4, as PSUs."),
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
    if output.suffix.lower() not in (".gpkg", ".shp", ".geojson"):
        raise InputError(
            f"A grid cannot be saved as {output.name}. Name a .gpkg, .shp or .geojson."
        )
    if output.exists():
        raise InputError(f"{output} exists, and was left as it is. Choose a new name.")

    with working("Laying out cells"):
        cells = ss.grid(area, **options)
    try:
        with working(f"Writing {output}"):
            cells.to_file(output, **(OLDER_GPKG if output.suffix.lower() == ".gpkg" else {}))
    except (RuntimeError, OSError) as error:
        raise InputError(f"{output} cannot be written. Check that its folder exists.") from error
    blocks = f" in {count(cells['block'].max(), 'block')}" if "block" in cells else ""
    print(f"Wrote {count(len(cells), 'cell')}{blocks} to {output}, in {cells.crs.name}.")
    print("Draw from it with --id cell" + (" --psu block." if blocks else "."))
