"""From a design and a frame to a sample."""

import secrets
from collections.abc import Iterable
from os import PathLike
from typing import Any

import numpy as np

from spatialsample.api.frame import Frame, population_of
from spatialsample.api.sample import Sample, survey_of
from spatialsample.frame.datums import note_datum
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.survey.declaration import Declaration
from spatialsample.survey.method import Method, method_of, refuse_too_large
from spatialsample.survey.shared_options import SEED
from spatialsample.survey.survey import Survey

Form = str | PathLike[str] | None


def method_for(design: Declaration, frame: Frame) -> Method[Any]:
    """The design's method on this frame, unless its sample would be too large."""
    method = method_of(design, population_of(frame))
    refuse_too_large(method)
    return method


def drawn(
    design: Declaration, frame: Frame, seed: int | None, measure: str | Iterable[str], form: Form
) -> Sample:
    method = method_for(design, frame)
    note_datum(method.population)
    seed_used = secrets.randbelow(10**9) if seed is None else SEED.checked("seed", seed)
    choice = method.choose(np.random.default_rng(seed_used))
    survey = Survey.begin(method, choice, seed_used, measure)
    if seed is None:
        note(f"The seed is {seed_used}. Give it as {option('seed')} to draw this sample again.")
    return with_form(survey, form)


def replayed(
    design: Declaration, frame: Frame, selected: Any, measure: str | Iterable[str], form: Form
) -> Sample:
    survey = Survey.begin(method_for(design, frame), selected, seed=None, measure=measure)
    return with_form(survey, form)


def with_form(survey: Survey, form: Form) -> Sample:
    if form is None:
        return Sample(survey)
    return Sample(survey_of(Sample(survey).record(form=form)).as_drawn())
