"""``qgis-plugin``: the zip for QGIS, with a catalogue made from the commands' own declarations."""

import inspect
import json
import sys
import zipfile
from collections.abc import Callable, Mapping
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from typing import Annotated, Any

import typer

from spatialsample._version import __version__
from spatialsample.api.design import Design
from spatialsample.cli import accuracy, covariates, estimate, export, grid, record
from spatialsample.cli.options import DRAW, FRAME, FRAME_DEFAULTS
from spatialsample.cli.printing import say
from spatialsample.designs.registry import DESIGNS
from spatialsample.errors import InputError
from spatialsample.output.conventions import CLUSTER_COLOURS
from spatialsample.output.writing import write_files
from spatialsample.survey.declaration import Description
from spatialsample.survey.parameters import BACKDROP, REQUIRED, STRATIFY, Parameter, option_name

Entry = dict[str, Any]

_PACKAGE = "spatialsample_qgis"
_METADATA = f"""[general]
name=spatialsample
version={__version__}
description=Draw probability samples, record field returns and estimate
about=A Processing provider that runs the spatialsample command, which is installed outside QGIS.
author=spatialsample developers
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
hasProcessingProvider=yes
"""


def qgis_plugin(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The zip to write.")
    ] = Path("spatialsample.zip"),
) -> None:
    """Write the QGIS plugin, for "Install from ZIP"."""
    if output.exists() and not _is_plugin(output):
        raise InputError(f"{output} exists, and is not this plugin. Choose another name.")
    catalogue = {"python": sys.executable, "colours": CLUSTER_COLOURS, "algorithms": _algorithms()}
    with zipfile.ZipFile(packed := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for source in (files("spatialsample") / "qgis_plugin").iterdir():
            if source.name.endswith(".py"):
                archive.writestr(f"{_PACKAGE}/{source.name}", source.read_bytes())
        archive.writestr(f"{_PACKAGE}/metadata.txt", _METADATA)
        archive.writestr(f"{_PACKAGE}/catalogue.json", json.dumps(catalogue, indent=1))
    write_files(output.parent, {output.name: packed.getvalue()})
    say(f"Wrote {output}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.")


def _is_plugin(path: Path) -> bool:
    return zipfile.is_zipfile(path) and zipfile.Path(path, f"{_PACKAGE}/metadata.txt").exists()


def _algorithms() -> list[Entry]:
    layer = _special("INPUT", "layer", "Layer")
    survey = _special("FOLDER", "survey", "Survey folder")
    returns = _special(
        "RETURNS", "file", "Returns (a sheet, a download or a filled layer)", required=False
    )
    variables = _special("VARIABLES", "names", "Variables, with commas between")
    report = _special("REPORT", "report", "Report", "--report", required=False)
    return [
        *(_draw(*entry) for entry in DESIGNS.items()),
        _command(
            grid.grid,
            "layer",
            _special("INPUT", "layer", "Study area"),
            *_options(grid.OPTIONS, grid.DEFAULTS),
        ),
        _command(
            covariates.enrich,
            "layer",
            layer,
            *_options(covariates.ENRICH, covariates.ENRICH_DEFAULTS),
        ),
        _command(
            covariates.stratify, "layer", layer, *_options(STRATIFY, covariates.STRATIFY_DEFAULTS)
        ),
        _command(
            covariates.stratify,
            "files",
            _special("RASTER", "raster", "Raster of measurements"),
            *_options(
                {name: STRATIFY[name] for name in ("by", "k", "method")},
                covariates.STRATIFY_DEFAULTS,
            ),
            _special("OUTPUT", "new raster", "Classes", "--output"),
        )
        | {"name": "stratifyraster", "title": "Stratify a raster"},
        _command(
            record.record, "survey", survey, returns, *_options(record.OPTIONS, record.DEFAULTS)
        ),
        _command(
            estimate.estimate,
            "figures",
            survey,
            variables,
            *_options(estimate.OPTIONS, estimate.DEFAULTS),
            report,
        )
        | {"figures": ["total", "total_se", "mean", "mean_se"]},
        _command(
            accuracy.accuracy,
            "figures",
            survey,
            _special("REFERENCE", "text", "The recorded true class"),
            *_options(accuracy.OPTIONS, accuracy.DEFAULTS),
            report,
        )
        | {"figures": ["overall"]},
        _command(
            export.export,
            "files",
            survey,
            *_options(export.OPTIONS, export.DEFAULTS),
            _special("OUTPUT", "new folder", "Export folder", "--output"),
        ),
    ]


def _draw(command: str, kind: type[Design]) -> Entry:
    about = Description.of(kind)
    own = _options(about.parameters, about.defaults, of="INPUT")
    # A design with a second layer may take any of its columns from that one.
    for second in [each["name"] for each in own if each["kind"] == "layer" and about.needs_units]:
        own += [
            each
            | {
                "name": f"{second}_{each['name']}",
                "label": f"{each['label']}, from the second layer",
                "of": second,
            }
            for each in own
            if each["kind"] == "column"
        ]
    measure, form, seed, tiles = _options(DRAW | {"tiles": BACKDROP["tiles"]}, {})
    identity, *reading = _options(
        {name: FRAME[name] for name in ("id", "title", *FRAME_DEFAULTS)}, FRAME_DEFAULTS, of="INPUT"
    )
    return {
        "command": ["draw", command],
        "title": f"{command.replace('-', ' ').capitalize()} sample",
        "help": _help(kind),
        "gives": "survey",
        "parameters": [
            _special("INPUT", "layer", "Frame", required=about.needs_units),
            *([] if about.needs_units else _raster(own)),
            identity,
            *own,
            measure,
            form,
            seed,
            *(each | {"advanced": True} for each in (*reading, tiles)),
            _special("FOLDER", "new folder", "New survey folder", "--output"),
        ],
    }


def _raster(own: list[Entry]) -> list[Entry]:
    """A raster in place of the layer. It has no columns to choose among."""
    strata = next(each for each in own if each["name"] == "STRATA")
    by_class = _special(
        "BY_CLASS", "switch", "Each class of the raster is a stratum", required=False
    )
    return [
        _special("RASTER", "raster", "Or a raster of classes", required=False),
        *_options({"band": FRAME["band"]}, {}),
        by_class | {"option": f"{strata['option']}=class", "default": False},
    ]


def _command(function: Callable[..., None], gives: str, *parameters: Entry) -> Entry:
    name = function.__name__
    return {
        "command": [name],
        "title": name.capitalize(),
        "help": _help(function),
        "gives": gives,
        "parameters": parameters,
    }


def _help(documented: object) -> str:
    """One line for each paragraph, which is how QGIS wants it."""
    return "\n".join(
        " ".join(part.split()) for part in (inspect.getdoc(documented) or "").split("\n\n")
    )


def _options(
    parameters: Mapping[str, Parameter], defaults: Mapping[str, Any], of: str | None = None
) -> list[Entry]:
    return [
        _special(
            name.upper(),
            each.kind,
            name.replace("_", " ").capitalize().replace("Psu", "PSU"),
            option_name(name),
            required=defaults.get(name) is REQUIRED,
        )
        | {
            "help": each.help,
            "choices": each.choices,
            "default": None if defaults.get(name) is REQUIRED else defaults.get(name),
            "of": of,
        }
        for name, each in parameters.items()
    ]


def _special(
    name: str, kind: str, label: str, option: str | None = None, *, required: bool = True
) -> Entry:
    """A parameter with no default. With no `option` it is an argument of the command."""
    blank = {"choices": (), "default": None, "of": None, "advanced": False}
    return {
        "name": name,
        "kind": kind,
        "label": label,
        "help": label,
        "option": option,
        "required": required,
    } | blank
