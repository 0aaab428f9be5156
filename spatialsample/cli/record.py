"""``record``: field returns into a survey folder."""

from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.options import Folder, with_options
from spatialsample.cli.progress import working
from spatialsample.cli.status import next_step
from spatialsample.errors import InputError
from spatialsample.store.folder import locked
from spatialsample.survey.parameters import FORM, MISSING, Parameter

OPTIONS = {
    "replace": Parameter("flag", "Let these values correct those on record."),
    "rehearse": Parameter("flag", "Take the values from the frame's own columns."),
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

    with working("Recording"), locked(folder):
        before = after = ss.load(folder)
        after = after.record(**settings) if settings else after
        for path in returns or ():
            after = after.record(path, replace=options["replace"])
        after = after.rehearse() if rehearse else after
        after.save(folder)
    print(after.changes(since=before))
    if rehearse:
        print("The map and the GeoJSON show this rehearsal; the sheet and exports do not.")
    print(next_step(after, folder))
