"""A survey's units and questions in JSON's types, under the keys that every format has used."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from typing import Any

from spatialsample.survey.added import AddedUnits
from spatialsample.survey.questionnaire import Item, Questionnaire
from spatialsample.survey.selection import Selection, Unit
from spatialsample.survey.steps import State


def state_to_json(state: State) -> dict[str, Any]:
    questionnaire = state.questionnaire
    return {
        "measure": state.measure,
        "rehearsed": state.rehearsed,
        "within_cv": state.within_cv,
        "facts": state.selection.design_state,
        "units": _units_to_json(state.selection.units),
        "released": _units_to_json(state.released),
        "questions": [asdict(item) for item in questionnaire.items.values()],
        "form": questionnaire.sheets,
        "missing": questionnaire.missing,
        "conditions": questionnaire.conditions,
        "additions": [asdict(added) for added in state.additions],
    }


def state_from_json(stored: Mapping[str, Any]) -> State:
    items = {question["variable"]: Item(**question) for question in stored["questions"]}
    # Formats 1 and 2 have none.
    conditions = stored.get("conditions", {})
    return State(
        measure=tuple(stored["measure"]),
        selection=Selection([Unit(**unit) for unit in stored["units"]], stored["facts"]),
        released=tuple(Unit(**unit) for unit in stored["released"]),
        questionnaire=Questionnaire(items, stored["form"], stored["missing"], conditions),
        rehearsed=stored["rehearsed"],
        within_cv=stored["within_cv"],
        additions=tuple(map(_added_units, stored.get("additions", ()))),
    )


def _added_units(stored: Mapping[str, Any]) -> AddedUnits:
    counts = tuple((stratum, more) for stratum, more in stored["counts"])
    return AddedUnits(counts, stored["seed"], stored["single_count"], stored["visits"])


def _units_to_json(units: Iterable[Unit]) -> list[dict[str, Any]]:
    """Each unit as a dict. `asdict` gives the same, but makes a slow deep copy."""
    names = [field.name for field in fields(Unit)]
    return [{name: getattr(unit, name) for name in names} for unit in units]
