"""The lists to choose from, for the columns of a layer that is filled in with a GIS."""

import geopandas as gpd
import pandas as pd

from spatialsample.output.field_domains import DropDowns
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.survey import Survey


def drop_downs(survey: Survey, units: gpd.GeoDataFrame) -> DropDowns:
    """For each column of `units` that holds one choice: the title of each value."""
    lists = {}
    for question in survey.questionnaire.items.values():
        if question.kind != "choice" or question.repeat or question.variable not in units:
            continue
        titles = question.titles
        if pd.api.types.is_numeric_dtype(units[question.variable]):
            titles = _titles_by_number(survey, question)
        if titles:
            lists[question.variable] = titles
    return lists


def _titles_by_number(survey: Survey, question: Item) -> dict[str, str]:
    """A column that holds numbers so far can take only those choices that have one."""
    titles = {}
    if question.is_reference:
        titles = {str(code): name for code, name in survey.population.class_names.items()}
    for name, title in question.titles.items():
        if name.removeprefix("-").isdecimal():
            titles[name] = title
    return titles
