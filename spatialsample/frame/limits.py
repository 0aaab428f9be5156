"""Sizes beyond any real survey, at which a slip is refused before it takes the machine's memory."""

from spatialsample.errors import InputError

#: Units in a frame, or cells in a grid.
MOST_UNITS = 10_000_000
#: Units in one sample.
MOST_SELECTED = 1_000_000
#: Repeated draws of a design.
MOST_REPLICATES = 100_000
#: Pairs of neighbouring units.
MOST_PAIRS = 200_000_000
#: The contents of a zip file.
MOST_UNPACKED_BYTES = 20 * 10**9


def refuse_too_many_units(units: int, source: str) -> None:
    """Refuse a layer with more units than a frame may have."""
    if units > MOST_UNITS:
        raise InputError(
            f"{source} has {units:,} units, and the limit is {MOST_UNITS:,}. "
            "Split it into regions, and sample each as a stratum."
        )
