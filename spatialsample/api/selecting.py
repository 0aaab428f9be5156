"""From a design and a frame to a sample."""

import secrets
from collections.abc import Iterable
from os import PathLike
from typing import Any

import numpy as np

from spatialsample.api.frame import Frame, population_of
from spatialsample.api.sample import Sample
from spatialsample.frame.datums import note_datum
from spatialsample.messages.notes import note
from spatialsample.survey.declaration import Declaration
from spatialsample.survey.method import Method, method_of, refuse_too_large
from spatialsample.survey.shared_options import SEED
from spatialsample.survey.survey import Survey

Form = str | PathLike[str] | None


def method_for(design: Declaration, frame: Frame) -> Method[Any]:
    method = method_of(design, population_of(frame))
    refuse_too_large(method)
    return method


def drawn(
    design: Declaration, frame: Frame, seed: int | None, measure: str | Iterable[str], form: Form
) -> Sample:
    method = method_for(design, frame)
    note_datum(method.population)
    used = secrets.randbelow(10**9) if seed is None else SEED.checked("seed", seed)
    survey = Survey.begin(method, method.choose(np.random.default_rng(used)), used, measure)
    if seed is None:
        note(f"The seed is {used}. Give it as --seed to draw this sample again.")
    return _with_form(survey, form)


def replayed(
    design: Declaration, frame: Frame, selected: Any, measure: str | Iterable[str], form: Form
) -> Sample:
    return _with_form(Survey.begin(method_for(design, frame), selected, None, measure), form)


def _with_form(survey: Survey, form: Form) -> Sample:
    return Sample(survey) if form is None else Sample(survey).record(form=form)
