"""What a sample needs next, for the command line, which cannot see inside a `Sample`."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spatialsample.api.sample import Sample
    from spatialsample.reporting.next_step import NextStep


def advice_for(sample: Sample) -> NextStep | None:
    # Imported late, since it loads the GIS libraries and --help must not wait for them.
    from spatialsample.reporting.next_step import next_step_of

    return next_step_of(sample._survey)
