"""``qgis-plugin``: the zip for QGIS, with its catalogue and our own wheel."""

import json
import sys
import zipfile
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from typing import Annotated

import typer

from spatialsample._version import __version__
from spatialsample.cli.catalogue import algorithms
from spatialsample.cli.printing import say
from spatialsample.cli.wheel import own_wheel
from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.output.conventions import CLUSTER_COLOURS, RAMP
from spatialsample.output.writing import write_files

_PACKAGE = "spatialsample_qgis"
_METADATA = f"""[general]
name=spatialsample
version={__version__}
description=Draw probability samples, record field returns and estimate
about=Survey sampling in the Processing toolbox. It offers to set up a Python of its own.
icon=icon.svg
author=spatialsample developers
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
hasProcessingProvider=yes
supportsQt6=True
"""


def qgis_plugin(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The zip to write.")
    ] = Path("spatialsample.zip"),
) -> None:
    """Write the QGIS plugin, for "Install from ZIP"."""
    if output.exists() and not _is_plugin(output):
        raise InputError(f"{output} exists, and is not this plugin. Choose another name.")
    wheel = own_wheel()
    catalogue = {
        "version": __version__,
        "python": sys.executable,
        "wheel": wheel and wheel[0],
        "colours": CLUSTER_COLOURS,
        "ramp": RAMP,
        "algorithms": algorithms(),
    }
    with zipfile.ZipFile(packed := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for source in (files("spatialsample") / "qgis_plugin").iterdir():
            if source.name.endswith((".py", ".svg")):
                archive.writestr(f"{_PACKAGE}/{source.name}", source.read_bytes())
        archive.writestr(f"{_PACKAGE}/metadata.txt", _METADATA)
        archive.writestr(f"{_PACKAGE}/catalogue.json", json.dumps(catalogue, indent=1))
        if wheel:
            archive.writestr(f"{_PACKAGE}/{wheel[0]}", wheel[1])
        else:
            note(
                "spatialsample is not installed here, so the zip has no wheel, and works on this "
                "computer only."
            )
    write_files(output.parent, {output.name: packed.getvalue()})
    say(f"Wrote {output}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.")


def _is_plugin(path: Path) -> bool:
    return zipfile.is_zipfile(path) and zipfile.Path(path, f"{_PACKAGE}/metadata.txt").exists()
