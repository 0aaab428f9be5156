"""``add``: draw more units into a survey folder."""

from typing import Any

import spatialsample as ss
from spatialsample.cli.options import Folder
from spatialsample.cli.printing import echo
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import with_options
from spatialsample.cli.status import next_step
from spatialsample.store.folder import locked
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import ADD_COUNTS, SEED

OPTIONS = {
    **ADD_COUNTS,
    "seed": SEED,
    "frame": Parameter(
        "raster",
        "For points on a raster: that raster, if it has moved since the draw.",
        label="The raster of the draw",
        advanced=True,
    ),
    "clip": Parameter(
        "layer",
        "For points: the polygons that they were drawn inside, if those have moved.",
        label="The layer that points were drawn inside",
        advanced=True,
    ),
    "exclude": Parameter(
        "layer",
        "Likewise, the polygons that they were kept out of.",
        label="The layer that points were kept out of",
        advanced=True,
    ),
}


@with_options(OPTIONS, {})
def add(folder: Folder, **options: Any) -> None:
    """Add units to a sample, by the same design.

    Earlier units keep their tags and returns, and the weights follow. If the results so far are
    your reason to add, let size choose the counts.
    """
    with showing_progress("Adding"), locked(folder):
        before = ss.load(folder)
        after = before.add(**options)
        after.save(folder)
    echo(after.changes(since=before))
    echo("The map and the sheet have them. Export again for teams that use a form or a layer.")
    echo(next_step(after, folder))
