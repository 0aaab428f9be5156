"""``qgis-plugin``: write the zip that QGIS installs.

It holds the code of qgis_plugin/, a catalogue of the algorithms, and a wheel of this package.
"""

import json
import sys
import zipfile
from dataclasses import asdict
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from typing import Annotated

import typer

from spatialsample._version import __version__
from spatialsample.cli.catalogue import algorithms
from spatialsample.cli.printing import echo
from spatialsample.cli.wheel import Wheel, build_wheel
from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.output.conventions import CLUSTER_COLOURS, RAMP
from spatialsample.output.writing import write_files

#: The one folder in the zip, and so the name under which QGIS imports the plugin.
_PLUGIN_FOLDER = "spatialsample_qgis"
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

Output = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The zip to write.")]


def qgis_plugin(output: Output = Path("spatialsample.zip")) -> None:
    """Write the QGIS plugin, for "Install from ZIP"."""
    if output.exists() and not _is_plugin_zip(output):
        raise InputError(f"{output} exists, and is not this plugin. Choose another name.")
    wheel = build_wheel()
    if wheel is None:
        note(
            "spatialsample is not installed here, so the zip has no wheel, and works on this "
            "computer only."
        )
    write_files(output.parent, {output.name: _plugin_zip(wheel)})
    echo(f"Wrote {output}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.")


def _is_plugin_zip(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    return zipfile.Path(path, f"{_PLUGIN_FOLDER}/metadata.txt").exists()


def _plugin_zip(wheel: Wheel | None) -> bytes:
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for source in (files("spatialsample") / "qgis_plugin").iterdir():
            if source.name.endswith((".py", ".svg")):
                archive.writestr(f"{_PLUGIN_FOLDER}/{source.name}", source.read_bytes())
        archive.writestr(f"{_PLUGIN_FOLDER}/metadata.txt", _METADATA)
        archive.writestr(f"{_PLUGIN_FOLDER}/catalogue.json", _catalogue_json(wheel))
        if wheel:
            archive.writestr(f"{_PLUGIN_FOLDER}/{wheel.file_name}", wheel.content)
    return buffer.getvalue()


def _catalogue_json(wheel: Wheel | None) -> str:
    """All that the plugin needs to know of this package. qgis_plugin/catalogue.py reads it."""
    catalogue = {
        "version": __version__,
        "python": sys.executable,
        "wheel": wheel.file_name if wheel else None,
        "colours": CLUSTER_COLOURS,
        "ramp": RAMP,
        "algorithms": [asdict(algorithm) for algorithm in algorithms()],
    }
    return json.dumps(catalogue, indent=1)
