"""What `Sample.record` does with each kind of thing that it is given."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.returns import merging, recording, xlsform
from spatialsample.store.folder import MANIFEST
from spatialsample.store.opening import load_survey
from spatialsample.survey.shared_options import MISSING
from spatialsample.survey.survey import Survey

#: A table, a file, the folder of another copy of the survey, or such a copy in memory.
Source = pd.DataFrame | str | os.PathLike[str] | Survey


def with_returns(
    survey: Survey,
    sources: Sequence[Source],
    *,
    replace: bool,
    form: str | os.PathLike[str] | None,
    missing: str | float | Iterable[str | float] | None,
) -> Survey:
    """The survey with the form and the codes for a blank, and then with each of the sources."""
    if not sources and form is None and missing is None:
        raise InputError(
            f"There is nothing to record. Give returns, {option('form')} or {option('missing')}."
        )
    before = survey
    if form is not None:
        survey = xlsform.with_form(survey, Path(form))
    if missing is not None:
        survey = recording.with_missing(survey, MISSING.checked("missing", missing))
    if not sources:
        recording.refuse_stale_sums(before, survey)
    for source in sources:
        survey = _with_source(survey, source, replace)
    return survey


def _with_source(survey: Survey, source: Source, replace: bool) -> Survey:
    if isinstance(source, Survey):
        return merging.merged(survey, source, "the other sample", replace=replace)
    if isinstance(source, str | os.PathLike) and (Path(source) / MANIFEST).exists():
        design = survey.method.design
        copy = load_survey(Path(source), {design.traits.command: type(design)}, copy=True)
        return merging.merged(survey, copy, Path(source).resolve().name, replace=replace)
    return recording.record(survey, source, replace=replace)
