"""A survey's form for ODK Collect and KoboToolbox."""

from collections.abc import Mapping

import geopandas as gpd

from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.output.form_names import form_names
from spatialsample.output.odk import Field, to_odk
from spatialsample.returns.other_draws import draw_mark
from spatialsample.survey.selection import TEAM
from spatialsample.survey.survey import NOTES, Survey


def field_form(survey: Survey, units: gpd.GeoDataFrame) -> Mapping[str, bytes]:
    """The XLSForm and its attachment for some rows of `unit_table`, by their file names."""
    if not survey.measure:
        raise InputError(
            f"A form needs to know what to ask. Record with {option('form')} to give one, "
            f"or draw again with {option('measure')}."
        )
    selected = [survey.units[position] for position in units.index]
    calculations = survey.method.calculations(survey.selection, selected)

    # The attachment describes the units, and holds nothing that comes from the returns.
    left_out = (*survey.variables, "weight", "off_by_m")
    described = units[[name for name in units if name not in left_out]]
    described = described.assign(**calculations.columns)

    title = f"Survey of {survey.population.source}"
    form_id = f"survey_{survey.draw[:8]}"
    if TEAM in units:
        # A server tells forms apart by their ids, and each team's has its own units.
        team = units[TEAM].iloc[0]
        title += f", team {team}"
        form_id += f"_team_{team}"

    return to_odk(
        described,
        [*_measure_fields(survey), *_design_fields(survey), Field(NOTES, "text")],
        calculations.steps,
        survey.questionnaire.sheets,
        title=title,
        form_id=form_id,
        draw=draw_mark(survey),
    )


def _measure_fields(survey: Survey) -> list[Field]:
    """A field for each variable to measure that the team's questionnaire does not ask for."""
    question_names = form_names(survey.measure)
    recorded_as_text = {
        variable
        for variable in survey.measure
        if any(isinstance(value, str) for value in survey.ledger.column(variable))
    }
    fields = []
    for variable in survey.measure:
        item = survey.questionnaire.items.get(variable)
        if item is not None and item.path:
            continue
        name = question_names[variable]
        kind = "text" if variable in recorded_as_text else "decimal"
        # If the form cannot use the variable's own name, the hint shows it.
        hint = variable if name != variable else ""
        choices = tuple(item.shown.values()) if item else ()
        fields.append(Field(name, kind, hint, measured=True, choices=choices))
    return fields


def _design_fields(survey: Survey) -> list[Field]:
    """A field for each question that the design itself asks, such as a plot's harvested area."""
    method = survey.method
    return [
        Field(name, "decimal", hint, choices=method.choices.get(name, ()))
        for name, hint in method.questions.items()
    ]
