"""Writing the layer that a command makes, such as a grid, to a new file."""

from pathlib import Path
from typing import Any

from spatialsample.errors import InputError

_LAYER_SUFFIXES = (".gpkg", ".shp", ".geojson")


def require_new_layer(path: Path) -> None:
    """Refuse a path of the wrong format, or one that is taken. Call it before any slow work."""
    if path.suffix.lower() not in _LAYER_SUFFIXES:
        raise InputError(f"A layer cannot be saved as {path.name}. Name a .gpkg, .shp or .geojson.")
    if path.exists():
        raise InputError(f"{path} exists, and was left as it is. Choose a new name.")


def save_layer(layer: Any, path: Path) -> None:
    """Write a GeoDataFrame in the format that the path's suffix names."""
    # Imported late, since it loads the GIS libraries and --help must not wait for them.
    from spatialsample.output.formats import write_layer

    write_layer(layer, path)


def save_units(sample: Any, path: Path) -> None:
    """Write a sample's units with all their answers, and say if those may identify anyone."""
    from spatialsample.api.sample import survey_of
    from spatialsample.kits.drop_downs import drop_downs
    from spatialsample.output.formats import write_layer
    from spatialsample.survey.personal_data import note_personal_data
    from spatialsample.survey.unit_table import ready_for_classes

    survey = survey_of(sample)
    units = ready_for_classes(survey, sample.units)
    write_layer(units, path, drop_downs(survey, units))
    note_personal_data(survey, sample.variables, path.name)
