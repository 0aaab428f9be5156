"""``record``: field returns into a survey folder."""

from pathlib import Path
from typing import Annotated

import typer

import spatialsample as ss
from spatialsample.cli.options import Folder, with_options
from spatialsample.cli.progress import working
from spatialsample.cli.status import next_step
from spatialsample.errors import InputError
from spatialsample.store.folder import locked
from spatialsample.survey.parameters import Parameter

OPTIONS = {
    "replace": Parameter("flag", "Let these values correct those on record."),
    "rehearse": Parameter("flag", "Take the values from the frame's own columns."),
}
DEFAULTS = dict.fromkeys(OPTIONS, False)


@with_options(OPTIONS, DEFAULTS)
def record(
    folder: Folder,
    returns: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[RETURNS]...", help="Filled sheets, or other CSV or xlsx files."),
    ] = None,
    **options: bool,
) -> None:
    """Record what has come back from the field.

    Returns may come in any number of pieces. If a row is bad, nothing is recorded.
    """
    rehearse = options["rehearse"]
    if bool(returns) == rehearse:
        raise InputError("Give either the files of returns, or --rehearse.")

    with working("Recording"), locked(folder):
        before = after = ss.load(folder)
        for path in returns or ():
            after = after.record(path, replace=options["replace"])
        after = after.rehearse() if rehearse else after
        after.save(folder)
    print(after.changes(since=before))
    if rehearse:
        print("The map and the GeoJSON show this rehearsal; the sheet and exports do not.")
    print(next_step(after, folder))
