"""Sizes beyond any real survey, at which a slip is refused before it takes the machine's memory."""

MOST_UNITS = 10_000_000
MOST_PAIRS = 200_000_000
MOST_UNPACKED_BYTES = 20 * 10**9
