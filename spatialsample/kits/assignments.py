"""What each team is given to do: its units in visiting order, with the numbers of its stops."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialsample.errors import InputError
from spatialsample.frame.population import CLASS
from spatialsample.kits.areas import area_columns, area_in_words, area_labels
from spatialsample.kits.start import Start, find_start
from spatialsample.kits.teams import team_routes
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some, unique
from spatialsample.survey.selection import TEAM, VISIT_ORDER, Unit
from spatialsample.survey.shared_options import TEAMS, TEAMS_BY
from spatialsample.survey.survey import Survey
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.keys import fold, key

#: The team and the visiting order come after the columns id, tag and title.
_TEAM_POSITION = 3


@dataclass(frozen=True)
class Sharing:
    """How the user wants the work shared. These are the options of `Sample.export`."""

    teams: int | None = None
    teams_by: str | None = None
    start: str | None = None

    @property
    def has_teams(self) -> bool:
        return self.teams is not None or self.teams_by is not None


@dataclass(frozen=True)
class Team:
    number: int
    #: The districts, or other areas, that it is kept inside.
    areas: Sequence[str] = ()
    start: Start | None = None

    @property
    def title(self) -> str:
        if self.areas:
            return f"Team {self.number}: {some(self.areas, 4)}"
        return f"Team {self.number}"


@dataclass(frozen=True)
class Assignment:
    team: Team
    #: Its rows of `unit_table` in visiting order, with the columns for the team and the stop.
    units: gpd.GeoDataFrame


def assign(survey: Survey, units: gpd.GeoDataFrame, sharing: Sharing) -> list[Assignment]:
    """Share some rows of `unit_table` among the teams."""
    selected = [survey.units[position] for position in units.index]
    lonlat = units[["lon", "lat"]].to_numpy()
    start = None if sharing.start is None else find_start(survey, sharing.start, lonlat)
    areas = None if sharing.teams_by is None else _areas(survey, selected, sharing.teams_by)
    if sharing.teams is None:
        teams = len(set(areas or ()))
    else:
        teams = TEAMS.checked("teams", sharing.teams)

    start_site = np.array([start.lon, start.lat]) if start else None
    assignments = []
    for number, route in enumerate(team_routes(selected, lonlat, teams, areas, start_site), 1):
        team_areas = sorted({areas[position] for position in route}) if areas else []
        team_units = units.iloc[route]
        if team_units["lon"].isna().all():
            team_units = _area_by_area(survey, team_units)
        team_units = _numbered(survey, team_units, number)
        assignments.append(Assignment(Team(number, team_areas, start), team_units))
    if areas:
        _note_shares(assignments)
    return assignments


def _areas(survey: Survey, units: Sequence[Unit], teams_by: str) -> list[str]:
    """Each unit's area, by the column that the user named."""
    population = survey.population
    teams_by = TEAMS_BY.checked("teams_by", teams_by)
    column = survey.frame_column_of(teams_by)
    if column is None and match_column(teams_by, survey.variables):
        raise InputError(
            f"{teams_by} is a recorded value, and those stay out of the teams' files. "
            f"{option('teams_by')} needs a column of the frame: join one with enrich."
        )
    column = column or find_column(teams_by, population.columns, population.source)
    if survey.method.blind and (population.kind == "raster" or fold(column) == CLASS):
        raise InputError(
            f"A team for each {column} would know what the map says of its points. "
            f"Give {option('teams')} instead of {option('teams_by')}."
        )
    rows = [unit.row for unit in units]
    is_selected = np.zeros(len(population), dtype=bool)
    is_selected[rows] = True
    labels = population.codes(column, "teams_by", among=is_selected).iloc[rows]
    return [area_in_words(column, key(label)) for label in labels.tolist()]


def _note_shares(assignments: Sequence[Assignment]) -> None:
    """Areas make the loads uneven, and may part a cluster."""
    lines = ["The teams have:"]
    for assignment in assignments:
        stops = count(assignment.units[VISIT_ORDER].nunique(), "stop")
        lines.append(f"  {assignment.team.title} ({stops})")
    everyone = pd.concat([assignment.units[["cluster", TEAM]] for assignment in assignments])
    teams_of_cluster = everyone.groupby("cluster")[TEAM].nunique()
    if parted := teams_of_cluster.index[teams_of_cluster > 1].tolist():
        lines.append(
            f"A border runs through {count(len(parted), 'cluster')} ({some(parted)}). "
            "Each team has the units on its own side."
        )
    note("\n".join(lines))


def _area_by_area(survey: Survey, units: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """With no places to go by, a team finishes one district before the next."""
    largest_first = reversed(area_columns(survey))
    labels = [area_labels(survey, column, units.index.tolist()) for column in largest_first]

    def turn(row: int) -> tuple[bool, list[str]]:
        if not survey.units[units.index[row]].due:
            # Reserves stay last, and in the order in which they are called.
            return (True, [])
        return (False, [column[row] or "" for column in labels])

    return units.iloc[sorted(range(len(units)), key=turn)]


def _numbered(survey: Survey, units: gpd.GeoDataFrame, team: int) -> gpd.GeoDataFrame:
    """Add the team, and number the stops from 1. A reserve that needs no visit has no number."""
    places = place_keys(survey, units)
    is_due = [survey.units[position].due for position in units.index]
    due_places = unique(place for place, due in zip(places, is_due, strict=True) if due)
    stop_of_place = {place: stop for stop, place in enumerate(due_places, 1)}
    stops = [
        stop_of_place[place] if due else None for place, due in zip(places, is_due, strict=True)
    ]
    units = units.copy()
    units.insert(_TEAM_POSITION, TEAM, team)
    units.insert(_TEAM_POSITION + 1, VISIT_ORDER, pd.array(stops, dtype="Int64"))
    return units


def place_keys(survey: Survey, units: gpd.GeoDataFrame) -> list[str]:
    """A text for each unit, which is the same for those at one stop, as a village's picks are."""
    keys = []
    for position, lon, lat in units[["lon", "lat"]].itertuples():
        keys.append(f"{survey.units[position].frame_id} {lon} {lat}")
    return keys
