"""Where the team stood, in whichever way an app wrote it."""

import re
from dataclasses import replace

from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.output.form_names import GEOPOINT
from spatialsample.survey.ledger import GPS_ACCURACY, GPS_LAT, GPS_LON, POSITION
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import fold
from spatialsample.tables.notation import plain_digits
from spatialsample.tables.table import Table

_NUMBER = r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
_GEOPOINT = re.compile(
    rf"(?P<lat>{_NUMBER}) (?P<lon>{_NUMBER})(?: {_NUMBER}(?: (?P<accuracy>{_NUMBER}))?)?"
)
_WKT = re.compile(rf"POINT ?Z? ?\((?P<lon>{_NUMBER}) (?P<lat>{_NUMBER})(?: {_NUMBER})?\)")
#: Central and SurveyCTO write gps-Latitude, and KoboToolbox _gps_latitude.
_PART = re.compile(r"(.+?)[-_/.:](latitude|longitude|altitude|accuracy|precision|lon|lat)")
_PARTS = {
    **dict.fromkeys(["longitude", "lon"], GPS_LON),
    **dict.fromkeys(["latitude", "lat"], GPS_LAT),
    **dict.fromkeys(["accuracy", "precision"], GPS_ACCURACY),
}

Columns = dict[str, list[Cell]]


def take_positions(table: Table, survey: Survey) -> tuple[Table, list[dict[str, Cell]] | None]:
    """The table without its columns of positions; and for each row the position, if it has any."""
    columns = {name: own for name, own in table.columns.items() if name not in survey.measure}
    found, used = _in_parts(columns)
    for name, cells in columns.items():
        if whole := _in_one(cells):
            found[fold(name)], used = whole, used | {name}
    rest = replace(table, columns={k: v for k, v in table.columns.items() if k not in used})
    if not found:
        return rest, None
    # Ours comes first, and a question before what the phone noted by itself.
    ranked = sorted(found, key=lambda name: (not name.endswith(GEOPOINT), "start" in name))
    positions, odd = [], []
    for at, number in enumerate(table.row_numbers):
        each = [_position({k: v[at] for k, v in found[name].items()}) for name in ranked]
        positions.append(next(filter(None, each), {}))
        odd += [number] * (None in each and not positions[-1])
    if odd:
        note(
            f"The position in row {some(odd)} of {table.source} is not a longitude and latitude, "
            "and was left out."
        )
    return rest, positions


def _in_parts(columns: Columns) -> tuple[dict[str, Columns], set[str]]:
    parts: dict[str, dict[str, str]] = {}
    for name in columns:
        if split := _PART.fullmatch(fold(name)):
            parts.setdefault(split[1], {})[_PARTS.get(split[2], split[2])] = name
    whole = {stem: own for stem, own in parts.items() if {GPS_LON, GPS_LAT} <= own.keys()}
    found = {
        stem: {part: columns[name] for part, name in own.items() if part in POSITION}
        for stem, own in whole.items()
    }
    return found, {name for own in whole.values() for name in own.values()}


def _in_one(cells: list[Cell]) -> Columns | None:
    """A column of geopoints. Decimals tell one from the codes of a multiple choice."""
    given = [str(cell) for cell in cells if cell is not None]
    if not (given and all(_GEOPOINT.fullmatch(each) or _WKT.fullmatch(each) for each in given)):
        return None
    if not any(each.count(".") > 1 or _WKT.match(each) for each in given):
        return None
    found = [_GEOPOINT.fullmatch(str(cell)) or _WKT.fullmatch(str(cell)) for cell in cells]
    texts = (
        [each.groupdict().get(part) if each else None for each in found]
        for part in ("lon", "lat", "accuracy")
    )
    return {
        name: [text and float(text) for text in own]
        for name, own in zip(POSITION, texts, strict=True)
    }


def _position(cells: dict[str, Cell]) -> dict[str, Cell] | None:
    """Empty where there is none, and None where it cannot be one."""
    numbers = {name: _degrees(cell) for name, cell in cells.items() if cell is not None}
    lon, lat = numbers.get(GPS_LON), numbers.get(GPS_LAT)
    # A phone with no fix writes 0, 0.
    if numbers.keys() <= {GPS_ACCURACY} or lon == lat == 0:
        return {}
    if lon is None or lat is None or not (abs(lon) <= 180 and abs(lat) <= 90):
        return None
    return {name: own for name, own in numbers.items() if own is not None and abs(own) < 1e7}


def _degrees(cell: Cell) -> float | None:
    # These are never thousands, so either mark is the decimal one.
    try:
        return float(plain_digits(str(cell)).replace(",", "."))
    except ValueError:
        return None
