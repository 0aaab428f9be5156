"""Adding units to a survey, as a step. Which units those are is up to its design."""

import secrets
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spatialsample.errors import DesignError, InputError
from spatialsample.frame.limits import MOST_SELECTED
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count
from spatialsample.survey.added import AddedUnits
from spatialsample.survey.selection import Selection
from spatialsample.survey.shared_options import ADD_COUNTS, SEED
from spatialsample.survey.survey import Survey
from spatialsample.survey.undo import as_one_step


def with_added_units(
    survey: Survey, counts: Mapping[str, Any], seed: int | None, layers: Mapping[str, Any]
) -> Survey:
    """The survey with more units. `counts` and `layers` have what the user gave, by keyword."""
    method = survey.method
    room_before = method.room(survey.selection)
    how_many = _checked_count(survey, counts)
    seed_used = secrets.randbelow(10**9) if seed is None else SEED.checked("seed", seed)

    # With the seed alone, that of the draw would repeat the draw's own random numbers.
    rng = np.random.default_rng([seed_used, len(survey.additions) + 1])
    selection = method.with_layers(layers).extended(survey.selection, survey.returns, how_many, rng)
    if len(selection.units) > MOST_SELECTED:
        raise DesignError(
            f"That would be a sample of {len(selection.units):,}, and the limit is "
            f"{MOST_SELECTED:,}. Lower the counts."
        )

    more_by_stratum = []
    for stratum, room in method.room(selection).items():
        if more := room.planned - room_before[stratum].planned:
            more_by_stratum.append((stratum, more))
    added = AddedUnits(
        counts=tuple(more_by_stratum),
        seed=seed_used,
        single_count=how_many if isinstance(how_many, int) else None,
        visits=_new_visits(survey, selection),
    )
    if seed is None:
        note(f"The seed is {seed_used}. Give it as {option('seed')} to add these units again.")
    larger = replace(survey, selection=selection, additions=(*survey.additions, added))
    return as_one_step(survey, larger, "add", f"Added {added}")


def _checked_count(survey: Survey, counts: Mapping[str, Any]) -> Any:
    """The count under the design's own keyword. Any other keyword is refused."""
    traits = survey.method.design.traits
    keyword = traits.count_parameter or "n"
    if list(counts) != [keyword]:
        raise InputError(
            f"Say how many to add to this {traits.command} sample with {option(keyword)}, and "
            "with no other count."
        )
    return ADD_COUNTS[keyword].checked(keyword, counts[keyword])


def _new_visits(survey: Survey, selection: Selection) -> str:
    """Count the units that are due now and were not before."""
    due_before = {unit.id for unit in survey.units if unit.due}
    new_units = [unit for unit in selection.units if unit.due and unit.id not in due_before]
    noun = survey.method.noun if survey.method.design.traits.selects_units else "point"
    visits = count(len(new_units), noun)
    if clusters := {unit.cluster for unit in new_units} - {None}:
        visits += f" in {count(len(clusters), 'cluster')}"
    return visits
