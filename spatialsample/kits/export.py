"""Exporting a survey's units for the field: in one format for everyone, or as a kit for each team.

Here `units` is always some rows of `unit_table`, whose index is their position in `survey.units`.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import geopandas as gpd
import pandas as pd

from spatialsample.errors import InputError
from spatialsample.frame.datums import note_datum
from spatialsample.kits.areas import areas_of_units
from spatialsample.kits.assignments import Sharing, Team, assign
from spatialsample.kits.drop_downs import drop_downs
from spatialsample.kits.form import field_form
from spatialsample.kits.labelling import label_pages
from spatialsample.kits.map import field_map
from spatialsample.kits.names import MAP, PRINTOUT, SAMPLE, SHEET
from spatialsample.kits.printout import printout
from spatialsample.kits.sheet import field_sheet
from spatialsample.messages.files import unwritable
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.output import formats
from spatialsample.output.geojson import to_geojson
from spatialsample.output.writing import write_new
from spatialsample.survey.ledger import POSITION
from spatialsample.survey.personal_data import note_personal_data
from spatialsample.survey.shared_options import FORMAT
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import (
    fillable_table,
    frame_column_names,
    ready_for_classes,
    unit_table,
)


def export(
    survey: Survey,
    folder: Path,
    format: str,
    sharing: Sharing,
    pending: bool,
    imagery: Sequence[str] = (),
) -> list[Path]:
    """Write the units, or only the `pending` ones, and give the paths of the files.

    No file is overwritten, since a team may have worked on it. `imagery` is for "label".
    """
    FORMAT.checked("format", format)
    if survey.rehearsed:
        note("An export is for the field, so the rehearsal is left out of it.")
        survey = survey.unrehearsed()
    if not survey.units:
        raise InputError("The sample has no units to export. Draw a larger one.")
    note_datum(survey.population)

    units = fillable_table(survey, unit_table(survey))
    if pending:
        units = units.loc[survey.waiting]
    if units.empty:
        raise InputError(
            f"No visits remain, so there is nothing to export. Leave out {option('pending', True)}."
        )

    if format == "label":
        return write_new(folder, label_pages(survey, units, sharing.teams, imagery))

    try:
        if sharing.has_teams:
            files: Mapping[str, bytes] = _team_kits(survey, units, format, sharing)
        else:
            files = _files_in_format(survey, units, format)
    except OSError as error:
        # Some formats are made in the temporary folder.
        raise unwritable(folder, error) from error
    paths = write_new(folder, files)
    _note_answers_in_files(survey, units, format, sharing.has_teams)
    return paths


def _note_answers_in_files(
    survey: Survey, units: gpd.GeoDataFrame, format: str, has_teams: bool
) -> None:
    if format == "gpx" and not has_teams:
        # A waypoint has no answers, but the list of units with no place does.
        units = units[units["lon"].isna()]
    answered = [name for name in survey.variables if units[name].notna().any()]
    if has_teams:
        # Of a kit, only the sheet has earlier answers, and it has no positions.
        on_sheet = [name for name in answered if name not in POSITION]
        note_personal_data(survey, on_sheet, f"Each team's {SHEET}")
    elif format != "odk":
        note_personal_data(survey, answered, "The export")


def _team_kits(
    survey: Survey, units: gpd.GeoDataFrame, format: str, sharing: Sharing
) -> dict[str, bytes]:
    """Share the units among the teams, and give the files of a folder for each."""
    files = {}
    for assignment in assign(survey, units, sharing):
        team = assignment.team
        for name, content in _kit(survey, assignment.units, team, format).items():
            files[f"team-{team.number}/{name}"] = content
    return files


def _kit(survey: Survey, units: gpd.GeoDataFrame, team: Team, format: str) -> dict[str, bytes]:
    """One team's files: its units in the format and as GeoJSON, a map, a printout and a sheet."""
    units = _without_answers(survey, units)
    map_html = field_map(survey, units, team).get_root().render()
    shown_units = units
    if survey.population.kind == "raster":
        # A raster's columns are the mapped class, which would sway whoever labels the point.
        shown_units = units.drop(columns=_blind_and_frame_columns(survey))

    files: dict[str, bytes] = {}
    if format != "geojson":
        files |= _files_in_format(survey, shown_units, format)
    files[SAMPLE] = to_geojson(shown_units, "sample")
    files[MAP] = map_html.encode()
    files[PRINTOUT] = printout(survey, units, team, map_html)
    files[SHEET] = field_sheet(survey, units)
    return files


def _without_answers(survey: Survey, units: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Empty the columns of earlier returns, which stay there to be filled in.

    A team needs each unit's status, but its files go round on phones and on paper.
    """
    units = units.copy()
    for name in (*survey.variables, "off_by_m"):
        is_number = pd.api.types.is_numeric_dtype(units[name])
        is_integer = survey.questionnaire.kind(name) == "integer" or units[name].dtype == "Int64"
        if is_integer:
            empty_type = "Int64"
        elif is_number:
            empty_type = "float64"
        else:
            empty_type = "string"
        units[name] = pd.Series(index=units.index, dtype=empty_type)
    return ready_for_classes(survey, units)


def _files_in_format(survey: Survey, units: gpd.GeoDataFrame, format: str) -> Mapping[str, bytes]:
    match format:
        case "geojson":
            return {SAMPLE: to_geojson(units, "sample")}
        case "gpkg":
            return formats.to_gpkg(units, drop_downs=drop_downs(survey, units))
        case "shp":
            return formats.to_shp(units)
        case "csv":
            return formats.to_csv(_with_frame_columns_marked(survey, units))
        case "odk":
            return field_form(survey, _for_a_device(survey, units))
        case "kml":
            return formats.to_kml(_for_a_device(survey, units))
        case _:
            return formats.to_gpx(_for_a_device(survey, units))


def _with_frame_columns_marked(survey: Survey, units: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Add "_frame" to the names of the frame's columns, other than its id.

    A CSV may come back filled in, and then the frame's values must not pass for returns.
    """
    new_names = {}
    for name, name_in_table in frame_column_names(survey).items():
        is_marked_already = name_in_table != name
        if is_marked_already or name == survey.id_column:
            continue
        marked_name = f"{name}_frame"
        if marked_name not in units:
            new_names[name] = marked_name
    return units.rename(columns=new_names)


def _for_a_device(survey: Survey, units: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The units for a phone or a GPS receiver, without the blind, frame's and empty columns."""
    # A device lists the units by their titles alone, and two villages may share a name.
    titles = zip(units["title"], areas_of_units(survey, units), strict=True)
    units = units.assign(title=[f"{title}, {areas}" if areas else title for title, areas in titles])
    empty_columns = units.columns[units.isna().all()]
    # The place is needed even if no unit has one.
    empty_columns = empty_columns.difference(["lon", "lat", "geometry"])
    return units.drop(columns=[*_blind_and_frame_columns(survey), *empty_columns], errors="ignore")


def _blind_and_frame_columns(survey: Survey) -> list[str]:
    """The columns that the design hides from the teams, and those copied from the frame."""
    return [*survey.method.blind, *frame_column_names(survey).values()]
