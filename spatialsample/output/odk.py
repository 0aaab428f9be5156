"""An XLSForm and its GeoJSON, for ODK Collect and KoboToolbox."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import geopandas as gpd
import shapely

from spatialsample.output.calculations import REFERENCE, Step
from spatialsample.output.form_names import DRAW, GEOPOINT, ON_CLASH, PICKED, STATUS, STEP
from spatialsample.output.geojson import to_geojson
from spatialsample.output.sheet import to_workbook
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import fold

_STATUSES: tuple[str, ...] = ("observed", "inaccessible", "refused", "ineligible")
_METADATA = (
    *("start", "end", "today", "deviceid", "phonenumber", "username", "email", "audit"),
    *("simserial", "subscriberid", "start-geopoint", "background-audio"),
)
_GROUP = "questionnaire"

Rows = list[dict[str, Cell]]


@dataclass(frozen=True)
class Field:
    name: str
    kind: str
    help: str = ""
    #: Whether an observed unit must have it.
    measured: bool = False
    #: With these, it is a choice among them whatever its kind.
    choices: tuple[str, ...] = ()


def to_odk(
    units: gpd.GeoDataFrame,
    fields: Sequence[Field],
    steps: Sequence[Step],
    own: Mapping[str, list[list[Cell]]],
    *,
    title: str,
    form_id: str,
    draw: str,
) -> Mapping[str, bytes]:
    """The unit picker and the status, then the team's `own` XLSForm if any, and then `fields`."""
    sheets = {
        name: [dict(zip(map(str, headings), row, strict=True)) for row in rows]
        for name, (headings, *rows) in own.items()
    }
    survey, choices = sheets.get("survey", []), sheets.get("choices", [])
    taken = {fold(row.get("name")) for row in survey}
    mapped = bool(units.geometry.notna().all())
    # A form that began as one of ours has all this already.
    if PICKED not in taken:
        before, after, lists = _our_rows(fields, steps, taken, draw, mapped)
        languages = [_label_columns(rows) for rows in (survey, choices)]
        status = next(row["name"] for row in before if str(row["type"]).endswith(STATUS))
        ours = [_in_languages(rows, languages[0]) for rows in (before, after)]
        sheets["survey"] = [*ours[0], *_wrapped(survey, f"${{{status}}} = 'observed'"), *ours[1]]
        sheets["choices"] = [*_in_languages(lists, languages[1]), *choices]
    for row in sheets["survey"]:
        if row.get("name") == DRAW:
            row["calculation"] = f"'{draw}'"
    settings = {
        "form_title": re.sub(r"[${}]", "", title),
        **next(iter(sheets.get("settings", [])), {}),
    }
    sheets["settings"] = [settings | {"form_id": form_id}]
    listed = (
        {"units.geojson": _choices_on_the_map(units)}
        if mapped
        else {"units.csv": _choices_in_a_list(units)}
    )
    return {"form.xlsx": _workbook(sheets), **listed}


def _our_rows(
    fields: Sequence[Field], steps: Sequence[Step], taken: set[str], draw: str, mapped: bool
) -> tuple[Rows, Rows, Rows]:
    """Those before the questionnaire, those after it, and their choices.

    Labels repeat the names, since KoboToolbox heads its exports with labels.
    """
    tag, status, position = (
        ON_CLASH * (name in taken) + name for name in ("tag", STATUS, GEOPOINT)
    )

    def asked(kind: str, name: str, hint: str, **more: Cell) -> dict[str, Cell]:
        return {"type": kind, "name": name, "label": name, "hint": hint or None, **more}

    item = f"instance('units')/root/item[{'id' if mapped else 'name'}=${{{PICKED}}}]"
    calculated: dict[str, Cell] = {
        **({} if "id" in taken else {"id": f"${{{PICKED}}}"}),
        tag: f"{item}/tag",
        DRAW: f"'{draw}'",
    }
    fields = [field for field in fields if fold(field.name) not in taken]
    early = {step.name for step in steps if step.kind == "ask"}
    before: Rows = [
        asked(
            f"select_one_from_file units.{'geojson' if mapped else 'csv'}",
            PICKED,
            f"Pick the unit {'on the map' if mapped else 'from the list'}.",
            appearance="map" if mapped else "autocomplete",
            required="yes",
        ),
        *({"type": "calculate", "name": k, "calculation": v} for k, v in calculated.items()),
        *_step_rows(steps, {field.name: field for field in fields}, item),
        asked(f"select_one our_{STATUS}", status, f"What happened at ${{{tag}}}?", required="yes"),
        asked("geopoint", position, "Record where you stand."),
    ]
    after, lists = [], {STATUS: _STATUSES}
    for field in (field for field in fields if field.name not in early):
        rule = {"required": "yes", "relevant": f"${{{status}}} = 'observed'"}
        kind = f"select_one our_{field.name}" if field.choices else field.kind
        lists[field.name] = field.choices
        hint = field.help.replace("${", "$ {")
        after.append(asked(kind, field.name, hint, **(rule if field.measured else {})))
    choices: Rows = [
        {"list_name": f"our_{name}", "name": word, "label": word}
        for name, words in lists.items()
        for word in words
    ]
    return before, after, choices


def _step_rows(steps: Sequence[Step], fields: Mapping[str, Field], item: str) -> Rows:
    kinds = {step.name: step.kind for step in steps}

    def reference(found: re.Match[str]) -> str:
        if (kind := kinds.get(found[1])) is None:
            return f"{item}/{found[1]}"
        return f"${{{STEP * (kind != 'ask')}{found[1]}}}"

    rows: Rows = []
    for step in steps:
        text, when = (
            REFERENCE.sub(reference, each).replace(" / ", " div ")
            for each in (step.text, step.when)
        )
        row: dict[str, Cell] = {
            "type": step.kind,
            "name": STEP + step.name,
            "relevant": when or None,
        }
        if step.kind != "ask":
            rows.append(row | {"label" if step.kind == "note" else "calculation": text})
        elif own := fields.get(step.name):
            words: dict[str, Cell] = {"name": own.name, "label": own.name, "hint": text or own.help}
            rows.append(row | words | {"type": own.kind, "constraint": ". >= 0"})
    return rows


def _label_columns(rows: Rows) -> list[str]:
    return [name for name in next(iter(rows), {}) if name.split(":")[0] == "label"] or ["label"]


def _in_languages(rows: Rows, labels: list[str]) -> Rows:
    """The same words in every language of the form, since one that lacks a label shows none."""
    columns = {
        kind: [name.replace("label", kind, 1) for name in labels] for kind in ("label", "hint")
    }
    return [{own: row[name] for name in row for own in columns.get(name, [name])} for row in rows]


def _wrapped(rows: Rows, relevant: str) -> Rows:
    """In one group that is shown only then, which leaves their own logic as it is."""
    outside = [row for row in rows if row.get("type") in _METADATA]
    if not (inside := [row for row in rows if row.get("type") not in _METADATA]):
        return outside
    name = ON_CLASH * any(row.get("name") == _GROUP for row in rows) + _GROUP
    for row in inside:
        for column, cell in row.items():
            if isinstance(cell, str) and column.split(":")[0] not in ("label", "hint"):
                row[column] = re.sub(r"(?<![\w/)\].])/data/(?!meta\b)", f"/data/{name}/", cell)
    begin: dict[str, Cell] = {"type": "begin_group", "name": name, "relevant": relevant}
    return [*outside, begin, *inside, {"type": "end_group"}]


def _workbook(sheets: Mapping[str, Rows]) -> bytes:
    headings = {name: [*dict.fromkeys(chain.from_iterable(rows))] for name, rows in sheets.items()}
    return to_workbook(
        {
            name: [own, *(map(row.get, own) for row in sheets[name])]
            for name, own in headings.items()
        }
    )


def _choices_in_a_list(units: gpd.GeoDataFrame) -> bytes:
    """A map would hide the units that have no place."""
    label = units["title"] + " (" + units["tag"] + ")"
    table = units.drop(columns=["geometry", "name", "label"], errors="ignore")
    return str(table.assign(name=units["id"], label=label).to_csv(index=False)).encode()


def _choices_on_the_map(units: gpd.GeoDataFrame) -> bytes:
    simple = units.set_geometry(units.geometry.map(_one_piece), crs=units.crs).to_crs(4326)
    # GeoJSON cuts a polygon in two at the antimeridian, so there a point must do.
    cut = simple.bounds.eval("maxx - minx") > 180
    simple.loc[cut, "geometry"] = gpd.points_from_xy(simple["lon"][cut], simple["lat"][cut])
    return to_geojson(simple, "units")


def _one_piece(shape: shapely.Geometry) -> shapely.Geometry:
    """Collect reads no multi-geometry, so a unit is shown by its largest part."""
    return max(shapely.get_parts(shape), key=shapely.area)
