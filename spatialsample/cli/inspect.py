"""``inspect``: a layer as the other commands will see it."""

import warnings
from typing import Any

import spatialsample as ss
from spatialsample.cli.leaving import keep
from spatialsample.cli.options import FRAME, FRAME_DEFAULTS, Layer, with_options
from spatialsample.cli.printing import say
from spatialsample.cli.progress import working
from spatialsample.survey.declaration import parameters_of

RULE = {
    name: parameters_of(ss.OrderedCluster)[name] for name in ("within", "touching", "neighbours")
}


@with_options(FRAME | RULE, FRAME_DEFAULTS)
def inspect(source: Layer, **options: Any) -> None:
    """Show a layer's units, problems and neighbours."""
    rule = {name: options.pop(name) for name in RULE}
    with working(f"Reading {source.name}"):
        # The notes come back among the problems.
        with warnings.catch_warnings(action="ignore", category=ss.SpatialSampleWarning):
            frame = ss.read_frame(source, **options)
        said = frame.inspect(**rule)
    keep(frame)
    say(said)
