"""``undo``: take back the last step in a survey folder."""

import warnings

import spatialsample as ss
from spatialsample.cli.options import Folder
from spatialsample.cli.printing import echo
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.status import next_step
from spatialsample.store.folder import locked


def undo(folder: Folder) -> None:
    """Take back the last step, such as a record.

    Run it again for the step before. status lists the steps.
    """
    with showing_progress("Undoing"), locked(folder):
        before = ss.load(folder)
        # Python says what was undone in a note. Here that is the result, and is printed below.
        with warnings.catch_warnings(action="ignore", category=ss.SpatialSampleWarning):
            after = before.undo()
        after.save(folder)
    echo(after.changes(since=before))
    echo(next_step(after, folder))
