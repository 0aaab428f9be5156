"""What a sample needs next, for the command line, which cannot see inside a `Sample`."""

from spatialsample.api.sample import Sample
from spatialsample.reporting.next_step import NextStep, next_step_of


def advice_for(sample: Sample) -> NextStep | None:
    return next_step_of(sample._survey)
