"""What the plugin knows of spatialsample, read from the catalogue.json that came in the zip.

The package writes that file from the records in cli/dialogs.py, which these must match.
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

PLUGIN_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Field:
    """One field of a dialog, which stands for an argument or an option of the command."""

    name: str
    #: What it holds, such as "count", "layer" or "new folder". widgets.py has them all.
    kind: str
    label: str
    #: The option that takes the value, such as --seed. None for a positional argument.
    flag: str | None
    required: bool
    #: Empty where the label says it all.
    help: str
    choices: list[str]
    default: Any
    #: For a column: the name of the field whose layer has the columns to choose among.
    parent_layer: str | None
    minimum: int
    advanced: bool


@dataclass(frozen=True)
class Entry:
    """The description of one algorithm."""

    name: str
    title: str
    group: str
    help: str
    #: The words that start its command line, such as ["draw", "simple"].
    command: list[str]
    fields: list[Field]
    #: What the command produces: "survey", "layer", "figures", "files" or "text".
    product: str
    #: The keys of the JSON result that become number outputs.
    figures: list[str]
    #: Whether it can also give a layer of the domains.
    maps_domains: bool


@dataclass(frozen=True)
class Catalogue:
    #: The version of spatialsample that wrote the zip, and the path of the Python that ran it.
    version: str
    python: str
    #: The package for the set-up to install, if the zip has it.
    wheel: Path | None
    #: The colours of the package's own maps: for categories, and from low values to high.
    colours: list[str]
    ramp: list[str]
    algorithms: list[Entry]


def _read_catalogue() -> Catalogue:
    stored = json.loads((PLUGIN_FOLDER / "catalogue.json").read_text(encoding="utf-8"))
    entries = []
    for algorithm in stored["algorithms"]:
        fields = [Field(**field) for field in algorithm.pop("fields")]
        entries.append(Entry(fields=fields, **algorithm))
    return Catalogue(
        version=stored["version"],
        python=stored["python"],
        wheel=PLUGIN_FOLDER / stored["wheel"] if stored["wheel"] else None,
        colours=stored["colours"],
        ramp=stored["ramp"],
        algorithms=entries,
    )


CATALOGUE = _read_catalogue()
