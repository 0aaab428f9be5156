"""What `Sample.record` does with each kind of thing that it is given."""

import dataclasses
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from spatialsample.errors import FolderError, InputError, ReturnsError
from spatialsample.messages.notes import note
from spatialsample.messages.options import action, option
from spatialsample.messages.phrases import some
from spatialsample.returns.classes import with_classes
from spatialsample.returns.conditions import check_conditions, with_conditions
from spatialsample.returns.merging import merge_returns
from spatialsample.returns.missing_codes import refuse_stale_sums, with_missing_codes
from spatialsample.returns.recording import record
from spatialsample.returns.xlsform import with_form
from spatialsample.store.folder import MANIFEST, is_manifest
from spatialsample.store.opening import load_copy
from spatialsample.survey.shared_options import CLASSES, MISSING
from spatialsample.survey.survey import Survey
from spatialsample.survey.undo import as_one_step

#: A table, a file, the folder of another copy of the survey, or such a copy in memory.
Source = pd.DataFrame | str | os.PathLike[str] | Survey


@dataclasses.dataclass(frozen=True)
class Settings:
    """What says how returns are to be read. The survey keeps it for later returns."""

    form: str | os.PathLike[str] | None
    missing: str | float | Iterable[str | float] | None
    #: By the status that each gives.
    conditions: Mapping[str, str]
    #: More classes for the reference.
    classes: str | Iterable[str] | None = None
    #: The repeat whose rows the tables hold. This alone is not kept.
    repeat: str | None = None

    def __bool__(self) -> bool:
        has_lists = self.missing is not None or self.classes is not None
        return self.form is not None or has_lists or bool(self.conditions)


def with_returns(
    survey: Survey, sources: Sequence[Source], settings: Settings, *, replace: bool
) -> Survey:
    """The survey with the settings and then each of the sources, as one step.

    Any conflicted copy in its folder is merged first, as a step of its own.
    """
    other_sources = [source for source in sources if not _is_conflicted_copy(survey, source)]
    has_more_to_do = bool(other_sources or settings)
    if not (has_more_to_do or survey.conflicted_copies):
        raise InputError(
            f"There is nothing to record. Give returns, {option('form')} or {option('missing')}; "
            f"or use {action('rehearse')} to take the frame's own values."
        )

    was_asked_for = not has_more_to_do or len(other_sources) < len(sources)
    for copy in survey.conflicted_copies:
        if was_asked_for:
            survey = _with_conflicted_copy(survey, copy, replace)
        else:
            survey = _with_conflicted_copy_if_it_fits(survey, copy)
    if not has_more_to_do:
        return survey
    return _with_step(survey, other_sources, settings, replace)


def _with_step(before: Survey, sources: list[Source], settings: Settings, replace: bool) -> Survey:
    survey = before
    recorded = [_name_of(source) for source in sources]
    if settings.repeat is not None:
        recorded = [f"{name} as rows of {settings.repeat}" for name in recorded]
    if settings.form is not None:
        survey = with_form(survey, Path(settings.form))
        recorded.append(f"the form {Path(settings.form).name}")
    if settings.missing is not None:
        codes = MISSING.checked("missing", settings.missing)
        survey = with_missing_codes(survey, codes)
        recorded.append(f"{' and '.join(codes)} as a blank")
    if settings.classes is not None:
        classes = CLASSES.checked("classes", settings.classes)
        survey = with_classes(survey, classes)
        recorded.append(f"the classes {', '.join(classes)}")
    if settings.conditions:
        survey = with_conditions(survey, settings.conditions)
        recorded += [f"{text} as {status}" for status, text in settings.conditions.items()]
    if not sources:
        refuse_stale_sums(before, survey)
    for source in sources:
        survey = _with_source(survey, source, replace, settings.repeat)
    if settings.conditions:
        # Only now, since a question that no form has is known from its answers.
        check_conditions(survey)
    return as_one_step(before, survey, "record", f"Recorded {some(recorded)}")


def _with_source(survey: Survey, source: Source, replace: bool, repeat: str | None) -> Survey:
    if isinstance(source, Survey):
        return merge_returns(survey, source, _name_of(source), replace=replace)
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        manifest = path / MANIFEST if path.is_dir() else path
        if manifest.exists() and (path.is_dir() or is_manifest(path)):
            copy = load_copy(manifest, survey)
            return merge_returns(survey, copy, _name_of(source), replace=replace)
    return record(survey, source, replace=replace, repeat=repeat)


def _name_of(source: Source) -> str:
    if isinstance(source, Survey):
        return "the other sample"
    if isinstance(source, str | os.PathLike):
        return Path(source).resolve().name
    return "a table"


def _is_conflicted_copy(survey: Survey, source: Source) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    return Path(source).resolve() in survey.conflicted_copies


def _with_conflicted_copy(survey: Survey, path: Path, replace: bool) -> Survey:
    copy = load_copy(path, survey)
    merged = merge_returns(survey, copy, path.name, replace=replace)
    others = tuple(other for other in survey.conflicted_copies if other != path)
    merged = dataclasses.replace(merged, conflicted_copies=others)
    step_ids = tuple(step.id for step in copy.steps if step.id not in survey.known_step_ids)
    note(f"{path.name} is merged. Once the survey is saved, you may delete that file.")
    return as_one_step(survey, merged, "record", f"Merged {path.name}", merged=step_ids)


def _with_conflicted_copy_if_it_fits(survey: Survey, path: Path) -> Survey:
    """A copy that cannot be merged must not hold up the returns that the user came with."""
    try:
        return _with_conflicted_copy(survey, path, replace=False)
    except (ReturnsError, FolderError):
        note(f"{path.name} could not be merged. To see why, record that file by itself.")
        return survey
