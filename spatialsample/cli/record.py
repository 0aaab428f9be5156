"""``record``: add the field teams' returns to a survey folder."""

from glob import glob
from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.fast_exit import keep_alive
from spatialsample.cli.options import Folder
from spatialsample.cli.printing import echo
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import with_options
from spatialsample.cli.status import next_step
from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.store.folder import locked
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import CLASSES, CONDITIONS, FORM, MISSING, WITHIN_CV

OPTIONS = {
    "replace": Parameter(
        "flag", "Let these values correct those on record.", label="Correct values on record"
    ),
    "of": Parameter(
        "text",
        "For a table with several rows for each unit: what a row is, such as person.",
        label="Each row is a",
    ),
    "rehearse": Parameter(
        "flag",
        "Take the values from the frame's own columns.",
        label="Rehearse with the frame's values",
    ),
    "within_cv": WITHIN_CV,
    "form": FORM,
    "missing": MISSING,
    "classes": CLASSES,
    **CONDITIONS,
}
DEFAULTS = {"replace": False, "rehearse": False}

#: The options that the survey keeps for later returns. They may be given with no returns at all.
_SETTINGS = ("form", "missing", "classes", *CONDITIONS)
#: How Excel and LibreOffice name the lock file that they put beside an open workbook.
_LOCK_FILE_PREFIXES = ("~$", ".~lock.")

Returns = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="[RETURNS]...", help="Filled sheets or layers, downloads, or another copy of DIR."
    ),
]


@with_options(OPTIONS, DEFAULTS)
def record(folder: Folder, returns: Returns = None, **options: Any) -> None:
    """Record what has come back from the field.

    Returns may come in any number of pieces. If a row is bad, nothing is recorded. It also
    merges a conflicted copy of the record, such as Dropbox and OneDrive make.
    """
    is_rehearsal = options["rehearse"]
    within_cv = options["within_cv"] or 0
    settings = {name: options[name] for name in _SETTINGS if options[name]}

    if returns and is_rehearsal:
        raise InputError(f"Give either the files of returns, or {option('rehearse', True)}.")
    if within_cv and not is_rehearsal:
        raise InputError(
            f"{option('within_cv')} is for a rehearsal. "
            f"Add {option('rehearse', True)}, or leave it out."
        )

    with showing_progress("Recording"), locked(folder):
        before = ss.load(folder)
        after = before
        if settings or not is_rehearsal:
            files = _expand_wildcards(returns or [])
            after = after.record(files, replace=options["replace"], of=options["of"], **settings)
        if is_rehearsal:
            after = after.rehearse(within_cv=within_cv)
        after.save(folder)
    keep_alive(before, after)

    echo(after.changes(since=before))
    if is_rehearsal:
        echo("The map and the GeoJSON show this rehearsal; the sheet and exports do not.")
    echo(next_step(after, folder))


def _expand_wildcards(arguments: list[Path]) -> list[Path]:
    """The files that the arguments stand for, without the lock files of open workbooks.

    Windows' shells pass on a pattern such as ``*.xlsx`` as it was typed.
    """
    paths = []
    for argument in arguments:
        paths += _matching_paths(argument)
    returns = [path for path in paths if not path.name.startswith(_LOCK_FILE_PREFIXES)]
    # If there are only lock files, keep them, so that the user is told they cannot be read.
    return returns or paths


def _matching_paths(argument: Path) -> list[Path]:
    """An argument that matches nothing is kept, to be reported later as a missing file."""
    if argument.exists():
        return [argument]
    # Path.glob takes no absolute pattern.
    matches = sorted(glob(str(argument)))  # noqa: PTH207
    return [Path(match) for match in matches] or [argument]
