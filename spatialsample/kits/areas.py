"""The larger areas in which a unit lies, by which a team tells one Pale from another.

They are the frame's columns whose names say so. No other column is shown, since it might hold
something that must not go round on paper, or that would sway the team.
"""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from spatialsample.survey.declaration import strata_column
from spatialsample.survey.survey import Survey
from spatialsample.tables.keys import fold, key
from spatialsample.tables.table import cells_of

#: What administrative areas are called. A word may also end a name, as in subdistrict.
_AREA_WORDS = """
    arrondissement barangay block borough canton chiefdom circle commune comuna constituency
    council county departamento departement department desa dist district distrito division
    estado governorate kabupaten kebele kecamatan lga locality mandal municipality municipio
    oblast panchayat parish payam prefecture prov province provincia region sector state taluk
    taluka tehsil town township union upazila village ward woreda zone
"""
_AREA = "|".join(_AREA_WORDS.split())
#: Such as SUB_DIST, DistrictName or ward_no; and ADM2_EN or NAME_2, as OCHA and GADM have them.
_AREA_COLUMN = re.compile(
    rf"(name(of)?)?((sub)?({_AREA})|adm(in)?\d)(name|nam|nm|n|en|fr|es|pt|no|code|id)?"
    r"|name[1-5]|(dt|sdt|st)name"
)


def area_columns(survey: Survey) -> list[str]:
    """The frame's columns of larger areas, from the smallest area up."""
    population = survey.population
    left_out = set()
    if survey.method.design.traits.selects_units:
        left_out |= {fold(population.id_column), fold(population.title_column)}
    if "stratum" in survey.method.blind:
        left_out.add(fold(strata_column(survey.method.design)))

    area_counts = {}
    for name in population.columns:
        if fold(name) in left_out or not _AREA_COLUMN.fullmatch(_letters(name)):
            continue
        values = population.column(name)
        area_count = values.nunique()
        # One that is the same for the whole frame tells nothing.
        if area_count > 1 and _holds_labels(name, values):
            area_counts[name] = area_count

    # Where an area has both a name and a code, the name is enough.
    named = [name for name in area_counts if not _holds_codes(population.column(name))]
    named_counts = {area_counts[name] for name in named}
    kept = [name for name in area_counts if name in named or area_counts[name] not in named_counts]
    return sorted(kept, key=lambda name: -area_counts[name])


def _letters(name: str) -> str:
    return re.sub(r"[^a-z\d]", "", fold(name))


def _holds_labels(name: str, values: "pd.Series[Any]") -> bool:
    """A column of numbers may be the wards. But one called dist is a distance."""
    if not pd.api.types.is_numeric_dtype(values):
        return True
    return _letters(name) != "dist" and bool((values.dropna() % 1 == 0).all())


def _holds_codes(values: "pd.Series[Any]") -> bool:
    return all(re.search(r"\d", str(value)) for value in values.dropna().head(100))


def area_labels(survey: Survey, column: str, positions: Sequence[int]) -> list[str | None]:
    """What one column has for these units of the survey."""
    rows = [survey.units[position].row for position in positions]
    cells = cells_of(survey.population.column(column).iloc[rows])
    return [None if cell is None else key(cell) for cell in cells]


def area_in_words(column: str, label: str) -> str:
    """A number needs its column's name: "ward 7"."""
    return f"{column} {label}" if label.isdecimal() else label


def areas_of_rows(survey: Survey, rows: Sequence[int]) -> list[str]:
    """For each row of the frame a text such as "Bicholim, North Goa". It may be empty."""
    parts: list[list[str]] = [[] for _ in rows]
    for column in area_columns(survey):
        cells = cells_of(survey.population.column(column).iloc[list(rows)])
        for areas, cell in zip(parts, cells, strict=True):
            if cell is not None:
                areas.append(area_in_words(column, key(cell)))
    return [", ".join(areas) for areas in parts]


def areas_of_units(survey: Survey, units: pd.DataFrame) -> list[str]:
    """The same for some rows of `unit_table`."""
    return areas_of_rows(survey, [survey.units[position].row for position in units.index])
