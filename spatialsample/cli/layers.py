"""Commands' layers on their way to a file."""

from pathlib import Path
from typing import Any

from spatialsample.errors import InputError


def require_new_layer(path: Path) -> None:
    """Refuse before any work what could not be written after it."""
    if path.suffix.lower() not in (".gpkg", ".shp", ".geojson"):
        raise InputError(f"A layer cannot be saved as {path.name}. Name a .gpkg, .shp or .geojson.")
    if path.exists():
        raise InputError(f"{path} exists, and was left as it is. Choose a new name.")


def save_layer(layer: Any, path: Path) -> None:
    from spatialsample.output.formats import write_layer

    write_layer(layer, path)
