"""An XLSForm and its GeoJSON, for ODK Collect and KoboToolbox."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from io import BytesIO

import geopandas as gpd
import shapely
from openpyxl import Workbook

from spatialsample.output.geojson import to_geojson
from spatialsample.output.sheet import write_cell

#: The form's names for the unit that is picked and for its status. Central has a Status of its own.
PICKED, STATUS = "picked_unit", "visit_status"
_STATUSES = ("observed", "inaccessible", "refused", "ineligible")
_HEADINGS = ("type", "name", "label", "hint", "appearance", "required", "relevant", "calculation")


@dataclass(frozen=True)
class Field:
    name: str
    kind: str
    help: str = ""
    #: Whether an observed unit must have it.
    measured: bool = False
    #: With these, it is a choice among them whatever its kind.
    choices: tuple[str, ...] = ()


def form_name(name: str) -> str:
    """A name that XML allows.

    >>> form_name("egg masses"), form_name("2nd cut (kg)")
    ('egg_masses', 'q_2nd_cut_kg')
    """
    name = re.sub(r"[^-.\w\u00c0-\u1fff]+", "_", name).strip("_")
    return name if name[:1].isalpha() else f"q_{name}"


def to_odk(
    units: gpd.GeoDataFrame, fields: Sequence[Field], title: str, form_id: str
) -> Mapping[str, bytes]:
    """Labels repeat the names, since KoboToolbox heads its exports with labels."""
    lookup = f"instance('units')/root/item[id=${{{PICKED}}}]"
    rows: list[tuple[str | None, ...]] = [
        (
            "select_one_from_file units.geojson",
            PICKED,
            PICKED,
            "Pick the unit on the map.",
            "map",
            "yes",
        ),
        ("calculate", "id", *[None] * 5, f"${{{PICKED}}}"),
        ("calculate", "tag", *[None] * 5, f"{lookup}/tag"),
        (f"select_one {STATUS}", STATUS, STATUS, "What happened at ${tag}?", None, "yes"),
    ]
    choices = [(STATUS, word, word) for word in _STATUSES]
    for field in fields:
        rule = ("yes", f"${{{STATUS}}} = 'observed'") if field.measured else ()
        name = form_name(field.name)
        kind = f"select_one {name}" if field.choices else field.kind
        choices += [(name, word, word) for word in field.choices]
        rows.append((kind, name, name, field.help or None, None, *rule))
    sheets: dict[str, list[tuple[str | None, ...]]] = {
        "survey": [_HEADINGS, *rows],
        "choices": [("list_name", "name", "label"), *choices],
        "settings": [("form_title", "form_id"), (re.sub(r"[${}]", "", title), form_id)],
    }
    book, file = Workbook(), BytesIO()
    book.remove(book.worksheets[0])
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for row, line in enumerate(lines, 1):
            for column, value in enumerate(line, 1):
                write_cell(sheet, row, column, value)
    book.save(file)
    simple = units.set_geometry(units.geometry.map(_one_piece), crs=units.crs).to_crs(4326)
    # GeoJSON cuts a polygon in two at the antimeridian, so there a point must do.
    cut = simple.bounds.eval("maxx - minx") > 180
    simple.loc[cut, "geometry"] = gpd.points_from_xy(simple["lon"][cut], simple["lat"][cut])
    return {"form.xlsx": file.getvalue(), "units.geojson": to_geojson(simple, "units")}


def _one_piece(shape: shapely.Geometry) -> shapely.Geometry:
    """Collect reads no multi-geometry, so a unit is shown by its largest part."""
    return max(shapely.get_parts(shape), key=shapely.area)
