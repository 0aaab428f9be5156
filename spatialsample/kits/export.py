"""Field kits: a survey's units in other formats, for everyone or team by team."""

from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import pandas as pd

from spatialsample.errors import InputError
from spatialsample.frame.datums import note_datum
from spatialsample.kits.map import field_map
from spatialsample.kits.names import MAP, PRINTOUT, SAMPLE, SHEET
from spatialsample.kits.printout import printout
from spatialsample.kits.sheet import field_sheet
from spatialsample.kits.teams import routes
from spatialsample.messages.files import unwritable
from spatialsample.messages.notes import note
from spatialsample.output import formats
from spatialsample.output.form_names import form_names
from spatialsample.output.geojson import to_geojson
from spatialsample.output.odk import Field, to_odk
from spatialsample.output.writing import write_new
from spatialsample.returns.other_draws import draw_mark
from spatialsample.survey.selection import TEAM, VISIT_ORDER
from spatialsample.survey.shared_options import FORMAT, TEAMS
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.survey.unit_table import fillable_table, frame_column_names, unit_table


def export(
    survey: Survey, folder: Path, format: str, teams: int | None, pending: bool
) -> list[Path]:
    """No file is overwritten, since a team may have worked on it."""
    FORMAT.checked("format", format)
    if survey.rehearsed:
        note("An export is for the field, so the rehearsal is left out of it.")
        survey = survey.unrehearsed()
    if not survey.units:
        raise InputError("The sample has no units to export. Draw a larger one.")
    note_datum(survey.population)
    units = fillable_table(survey, unit_table(survey))
    units = units.loc[survey.waiting] if pending else units
    if units.empty:
        raise InputError("No visits remain, so there is nothing to export. Leave out --pending.")
    try:
        files = (
            _in_format(survey, units, format)
            if teams is None
            else _kits(survey, units, format, teams)
        )
    except OSError as error:
        raise unwritable(folder, error) from error
    return write_new(folder, files)


def _kits(survey: Survey, units: gpd.GeoDataFrame, format: str, teams: int) -> Mapping[str, bytes]:
    files, chosen = dict[str, bytes](), [survey.units[at] for at in units.index]
    shared = routes(chosen, units[["lon", "lat"]].to_numpy(), TEAMS.checked("teams", teams))
    # A raster's columns are the mapped class, which would sway whoever labels the point.
    hidden = [*survey.method.blind, *frame_column_names(survey).values()]
    hidden *= survey.population.kind == "raster"
    for team, route in enumerate(shared, 1):
        own = units.iloc[route].copy()
        own.insert(3, TEAM, team)
        stops = [stop if chosen[at].due else None for stop, at in enumerate(route, 1)]
        own.insert(4, VISIT_ORDER, pd.array(stops, dtype="Int64"))
        page = field_map(survey, own).get_root().render()
        seen = own.drop(columns=hidden)
        kit = {
            **({} if format == "geojson" else _in_format(survey, seen, format)),
            SAMPLE: to_geojson(seen, "sample"),
            MAP: page.encode(),
            PRINTOUT: printout(survey, own, page),
            SHEET: field_sheet(survey, own),
        }
        files |= {f"team-{team}/{name}": data for name, data in kit.items()}
    return files


def _in_format(survey: Survey, units: gpd.GeoDataFrame, format: str) -> Mapping[str, bytes]:
    of_frame = frame_column_names(survey)
    if format == "geojson":
        return {SAMPLE: to_geojson(units, "sample")}
    if format == "csv":
        # It may come back filled in, and then the frame's values must not pass for returns.
        id_column = survey.id_column
        suffixed = {old: f"{old}_frame" for old, new in of_frame.items() if old == new != id_column}
        return formats.to_csv(
            units.rename(columns={a: b for a, b in suffixed.items() if b not in units})
        )
    if format in ("gpkg", "shp"):
        return (formats.to_gpkg if format == "gpkg" else formats.to_shp)(units)
    empty = units.columns[units.isna().all()].difference(["lon", "lat", "geometry"])
    units = units.drop(columns=[*of_frame.values(), *survey.method.blind, *empty], errors="ignore")
    if format == "odk":
        return _form(survey, units)
    return (formats.to_kml if format == "kml" else formats.to_gpx)(units)


def _form(survey: Survey, units: gpd.GeoDataFrame) -> Mapping[str, bytes]:
    if not survey.measure:
        raise InputError(
            "A form needs to know what to ask. "
            "Give one with record --form, or draw again with --measure."
        )
    questionnaire, names = survey.questionnaire, form_names(survey.measure)
    words = {entry.variable for entry in survey.ledger.entries if isinstance(entry.value, str)}
    working = survey.method.calculations(survey.selection, [survey.units[at] for at in units.index])
    fields = [
        *(
            Field(
                names[name],
                "text" if name in words else "decimal",
                name * (name != names[name]),
                measured=True,
            )
            for name in survey.measure
            if not (name in questionnaire.items and questionnaire.items[name].path)
        ),
        *(
            Field(name, "decimal", help, choices=survey.method.choices.get(name, ()))
            for name, help in survey.method.questions.items()
        ),
        Field(NOTES, "text"),
    ]
    shown = [name for name in units if name not in (*survey.variables, "weight", "off_by_m")]
    title, form_id = f"Survey of {survey.population.source}", f"survey_{survey.draw[:8]}"
    if TEAM in units:
        # A server tells forms apart by their ids, and each team's has its own units.
        team = units[TEAM].iloc[0]
        title, form_id = f"{title}, team {team}", f"{form_id}_team_{team}"
    return to_odk(
        units[shown].assign(**working.columns),
        fields,
        working.steps,
        questionnaire.sheets,
        title=title,
        form_id=form_id,
        draw=draw_mark(survey),
    )
