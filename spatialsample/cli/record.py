"""``record``: field returns into a survey folder."""

from glob import glob
from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.leaving import keep
from spatialsample.cli.options import Folder, with_options
from spatialsample.cli.printing import say
from spatialsample.cli.progress import working
from spatialsample.cli.status import next_step
from spatialsample.errors import InputError
from spatialsample.store.folder import locked
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import FORM, MISSING, WITHIN_CV

OPTIONS = {
    "replace": Parameter(
        "flag", "Let these values correct those on record.", label="Correct values on record"
    ),
    "rehearse": Parameter(
        "flag",
        "Take the values from the frame's own columns.",
        label="Rehearse with the frame's values",
    ),
    "within_cv": WITHIN_CV,
    "form": FORM,
    "missing": MISSING,
}
DEFAULTS = {"replace": False, "rehearse": False}


@with_options(OPTIONS, DEFAULTS)
def record(
    folder: Folder,
    returns: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[RETURNS]...",
            help="Filled sheets or layers, downloads, or another copy of DIR.",
        ),
    ] = None,
    **options: Any,
) -> None:
    """Record what has come back from the field.

    Returns may come in any number of pieces. If a row is bad, nothing is recorded.
    """
    rehearse = options["rehearse"]
    settings = {name: options[name] for name in ("form", "missing") if options[name]}
    if (returns and rehearse) or not (returns or rehearse or settings):
        raise InputError("Give either the files of returns, or --rehearse.")

    if options["within_cv"] and not rehearse:
        raise InputError("--within-cv is for a rehearsal. Add --rehearse, or leave it out.")

    with working("Recording"), locked(folder):
        before = after = ss.load(folder)
        after = after.record(**settings) if settings and not returns else after
        for path in _files(returns or []):
            after, settings = after.record(path, replace=options["replace"], **settings), {}
        after = after.rehearse(within_cv=options["within_cv"] or 0) if rehearse else after
        after.save(folder)
    keep(before, after)
    say(after.changes(since=before))
    if rehearse:
        say("The map and the GeoJSON show this rehearsal; the sheet and exports do not.")
    say(next_step(after, folder))


def _files(given: list[Path]) -> list[Path]:
    """With any wildcard that no shell has expanded, and without Excel's marks on open files."""
    found = [
        Path(name)
        for path in given
        for name in (() if path.exists() else sorted(glob(str(path)))) or [str(path)]  # noqa: PTH207
    ]
    return [path for path in found if not path.name.startswith(("~$", ".~lock."))] or found
