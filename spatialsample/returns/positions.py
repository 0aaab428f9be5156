"""Reading where the team stood, in whichever way an app wrote it.

A position comes in one column, as an ODK geopoint or as WKT, or in a column for each of its
components. All such columns are taken out of the table of returns. Each row gets at most one
position, which is recorded as gps_lon, gps_lat and gps_accuracy.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.output.form_names import GEOPOINT, label_of
from spatialsample.survey.ledger import GPS_ACCURACY, GPS_LAT, GPS_LON, POSITION
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import fold
from spatialsample.tables.notation import plain_digits
from spatialsample.tables.table import Table

#: One position, by the names in POSITION. It is empty if there is none.
Position = dict[str, Cell]
Columns = dict[str, list[Cell]]

# In the next two patterns, each group is named for the variable that it is recorded as.
_NUMBER = r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
#: Latitude and longitude, and then perhaps altitude and accuracy.
_GEOPOINT = re.compile(
    rf"(?P<gps_lat>{_NUMBER}) (?P<gps_lon>{_NUMBER})"
    rf"(?: {_NUMBER}(?: (?P<gps_accuracy>{_NUMBER}))?)?"
)
_WKT_POINT = re.compile(
    rf"POINT ?Z? ?\((?P<gps_lon>{_NUMBER}) (?P<gps_lat>{_NUMBER})(?: {_NUMBER})?\)"
)

#: Central and SurveyCTO write gps-Latitude, and KoboToolbox _gps_latitude.
_COMPONENT_HEADING = re.compile(
    r"(?P<question>.+?)[-_/.:](?P<component>latitude|longitude|altitude|accuracy|precision|lon|lat)"
)
_COMPONENTS = {
    "longitude": GPS_LON,
    "lon": GPS_LON,
    "latitude": GPS_LAT,
    "lat": GPS_LAT,
    "accuracy": GPS_ACCURACY,
    "precision": GPS_ACCURACY,
    "altitude": "altitude",
}
#: An accuracy of this many metres or more is no measurement.
_ABSURD_METRES = 1e7


class TableAndPositions(NamedTuple):
    #: The table without its columns of positions.
    table: Table
    #: The position of each row. The list is empty if the table had no such columns.
    positions: list[Position]


@dataclass(frozen=True)
class _PositionQuestion:
    """One question that gives a position. A form may have several."""

    #: The columns that it takes up in the table.
    headings: list[str]
    #: The cells of its longitude, latitude and perhaps accuracy, by the names in POSITION.
    components: Columns


def split_off_positions(
    table: Table, survey: Survey, answer_columns: Collection[str]
) -> TableAndPositions:
    """Take the columns of positions out of a table, and read them.

    The `answer_columns` hold other kinds of question, even if a cell such as "1.1 2.1" looks like
    a position.
    """
    candidates = {
        name: cells for name, cells in table.columns.items() if name not in survey.measure
    }

    questions = _questions_in_several_columns(candidates)
    used_headings = {heading for question in questions.values() for heading in question.headings}
    for heading, cells in candidates.items():
        if heading in answer_columns:
            continue
        if components := _split_geopoints(cells):
            questions[fold(heading)] = _PositionQuestion([heading], components)
            used_headings.add(heading)

    columns = {name: cells for name, cells in table.columns.items() if name not in used_headings}
    best_first = [questions[name] for name in sorted(questions, key=_preference)]
    positions = _read_positions(best_first, table) if questions else []
    return TableAndPositions(replace(table, columns=columns), positions)


def _preference(question_name: str) -> tuple[bool, bool]:
    """A sort key: our form's question first, and last what the phone noted by itself."""
    is_teams_question = not question_name.endswith((GEOPOINT, fold(label_of(GEOPOINT))))
    is_automatic = "start" in question_name
    return is_teams_question, is_automatic


def _questions_in_several_columns(columns: Columns) -> dict[str, _PositionQuestion]:
    """The questions that have one column for longitude and another for latitude, by name."""
    headings_by_question: dict[str, dict[str, str]] = {}
    for heading in columns:
        if match := _COMPONENT_HEADING.fullmatch(fold(heading)):
            component = _COMPONENTS[match["component"]]
            headings_by_question.setdefault(match["question"], {})[component] = heading

    questions = {}
    for name, headings in headings_by_question.items():
        if GPS_LON in headings and GPS_LAT in headings:
            components = {
                component: columns[heading]
                for component, heading in headings.items()
                if component in POSITION
            }
            questions[name] = _PositionQuestion(list(headings.values()), components)
    return questions


def _split_geopoints(cells: list[Cell]) -> Columns | None:
    """A column of whole positions as one column for each component. None for any other column."""
    texts = [str(cell) for cell in set(cells) if cell is not None]
    if not all(_match_position(text) for text in texts):
        return None
    # "1 3" may as well be the codes of a multiple choice. Decimals tell a geopoint from those.
    if not any(text.count(".") > 1 or _WKT_POINT.match(text) for text in texts):
        return None

    components: Columns = {name: [] for name in POSITION}
    for cell in cells:
        match = _match_position(str(cell))
        numbers = match.groupdict() if match else {}
        for name in POSITION:
            number = numbers.get(name)
            components[name].append(float(number) if number else None)
    return components


def _match_position(text: str) -> re.Match[str] | None:
    return _GEOPOINT.fullmatch(text) or _WKT_POINT.fullmatch(text)


def _read_positions(questions: list[_PositionQuestion], table: Table) -> list[Position]:
    """For each row, the position from the first of the questions that has a sound one."""
    positions = []
    unreadable_rows = []
    for index, row_number in enumerate(table.row_numbers):
        readings = [_read_position(question, index) for question in questions]
        sound_readings = [reading for reading in readings if reading]
        positions.append(sound_readings[0] if sound_readings else {})
        if None in readings and not sound_readings:
            unreadable_rows.append(row_number)

    if unreadable_rows:
        note(
            f"The position in row {some(unreadable_rows)} of {table.source} is not a longitude "
            "and latitude, and was left out."
        )
    return positions


def _read_position(question: _PositionQuestion, index: int) -> Position | None:
    """One row's answer to a question: empty if it has none, and None if it cannot be a position."""
    numbers = {
        name: _parse_number(cells[index])
        for name, cells in question.components.items()
        if cells[index] is not None
    }
    if GPS_LON not in numbers and GPS_LAT not in numbers:
        return {}

    longitude = numbers.get(GPS_LON)
    latitude = numbers.get(GPS_LAT)
    if longitude is None or latitude is None:
        return None
    if longitude == 0 and latitude == 0:
        # A phone with no fix writes 0, 0.
        return {}
    if not (abs(longitude) <= 180 and abs(latitude) <= 90):
        return None
    return {
        name: number
        for name, number in numbers.items()
        if number is not None and abs(number) < _ABSURD_METRES
    }


def _parse_number(cell: Cell) -> float | None:
    # Degrees never run into thousands, so either mark is the decimal one.
    try:
        return float(plain_digits(str(cell)).replace(",", "."))
    except ValueError:
        return None
