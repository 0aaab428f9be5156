"""``inspect``: describe a layer as the other commands will read it."""

import warnings
from typing import Any

import spatialsample as ss
from spatialsample.cli.fast_exit import keep_alive
from spatialsample.cli.options import FRAME, FRAME_DEFAULTS, Layer
from spatialsample.cli.printing import echo
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import pop_options, with_options
from spatialsample.survey.declaration import parameters_of

#: The three ways to say which units are neighbours, borrowed from a design that has them.
NEIGHBOUR_OPTIONS = {
    name: parameters_of(ss.OrderedCluster)[name] for name in ("within", "touching", "neighbours")
}


@with_options(FRAME | NEIGHBOUR_OPTIONS, FRAME_DEFAULTS)
def inspect(source: Layer, **options: Any) -> None:
    """Show a layer's units, problems and neighbours."""
    neighbour_rule = pop_options(options, NEIGHBOUR_OPTIONS)
    with showing_progress(f"Reading {source.name}"):
        # The description lists these notes among the problems, so they would be printed twice.
        with warnings.catch_warnings(action="ignore", category=ss.SpatialSampleWarning):
            frame = ss.read_frame(source, **options)
        description = frame.inspect(**neighbour_rule)
    keep_alive(frame)
    echo(description)
