"""From a design and a frame to a sample."""

import secrets
from collections.abc import Iterable
from typing import Any

import numpy as np

from spatialsample.api.frame import Frame, population_of
from spatialsample.api.sample import Sample
from spatialsample.errors import note
from spatialsample.survey.declaration import Declaration
from spatialsample.survey.method import Method, method_of
from spatialsample.survey.parameters import SEED
from spatialsample.survey.survey import Survey


def method_for(design: Declaration, frame: Frame) -> Method[Any]:
    return method_of(design, population_of(frame))


def drawn(
    design: Declaration, frame: Frame, seed: int | None, measure: str | Iterable[str]
) -> Sample:
    method = method_for(design, frame)
    used = secrets.randbelow(10**9) if seed is None else SEED.checked("seed", seed)
    survey = Survey.begin(method, method.choose(np.random.default_rng(used)), used, measure)
    if seed is None:
        note(f"The seed is {used}. Give it as --seed to draw this sample again.")
    return Sample(survey)


def replayed(
    design: Declaration, frame: Frame, selected: Any, measure: str | Iterable[str]
) -> Sample:
    return Sample(Survey.begin(method_for(design, frame), selected, None, measure))
