"""Figures for a reader who is no analyst, rounded to what their errors support."""

import math
from collections.abc import Sequence

from spatialsample.messages.tables import ABSENT
from spatialsample.reporting.text import EXACT, Which, Written
from spatialsample.results.figures import EstimateFigures

#: Significant digits: the fewest that a figure keeps, and those of an exact fraction.
_FEWEST_DIGITS = 2
_DIGITS_IF_EXACT = 3
#: An interval is about this many standard errors wide.
_ERRORS_PER_INTERVAL = 4


def rounded(estimate: EstimateFigures, which: Which) -> Written:
    """A total, a mean or a share."""
    value = getattr(estimate, which)
    error = getattr(estimate, f"{which}_se")
    interval = getattr(estimate, f"{which}_ci")
    if estimate.is_share and which == "mean":
        return rounded_figure(value, error, interval, as_percent=True)
    return rounded_figure(value, error, interval)


def rounded_column(estimates: Sequence[EstimateFigures], which: Which) -> list[Written]:
    return [rounded(estimate, which) for estimate in estimates]


def as_shown(estimate: EstimateFigures, which: Which) -> float:
    """The number that `rounded` writes."""
    written = rounded(estimate, which).value.replace(",", "")
    return float(written[:-1]) / 100 if written.endswith("%") else float(written)


def beside_change(level: EstimateFigures, change: EstimateFigures, which: Which) -> str:
    """One round's figure with as many digits as its change, so that the three add up."""
    value = getattr(level, which)
    interval = getattr(change, f"{which}_ci")
    if value is None or interval is None or interval[0] == interval[1]:
        return rounded(level, which).value
    is_percent = level.is_share and which == "mean"
    return rounded_figure(value, None, interval, as_percent=is_percent).value


def rounded_figure(
    value: float | None,
    error: float | None,
    interval: tuple[float, float] | None,
    *,
    as_percent: bool = False,
) -> Written:
    """The figure ends at the first digit of its error, and the ends of its interval one later.

    >>> rounded_figure(107_213.4, 3_850, (99_612, 114_815))
    Written(value='107,000', error='3,800', interval='99,600 to 114,800')
    >>> rounded_figure(0.4312, 0.12, (0.218, 0.664), as_percent=True)
    Written(value='43%', error='12%', interval='22% to 66%')
    >>> rounded_figure(107_213, 0, (107_213, 107_213))
    Written(value='107,213', error='0', interval='exact')
    """
    if value is None:
        return Written(ABSENT, ABSENT, ABSENT)
    factor = 100 if as_percent else 1

    def written(number: float | None, decimals: int) -> str:
        if number is None:
            return ABSENT
        digits = f"{round(number * factor, decimals):z,.{max(decimals, 0)}f}"
        return f"{digits}%" if as_percent else digits

    if interval is None:
        decimals = _decimals(value * factor, _FEWEST_DIGITS)
        return Written(written(value, decimals), written(error, decimals), ABSENT)
    low, high = interval
    # A share of 0 has an interval but no error, and a quantile of tied values the reverse.
    uncertainty = (high - low) / _ERRORS_PER_INTERVAL or error or 0
    if uncertainty <= 1e-9 * abs(value):
        is_whole = math.isclose(value * factor, round(value * factor))
        decimals = 0 if is_whole else max(_decimals(value * factor, _DIGITS_IF_EXACT), 0)
        return Written(written(value, decimals), "0", EXACT)

    decimals_of_ends = _decimals(uncertainty * factor, 2)
    decimals = decimals_of_ends - 1
    if value:
        decimals = min(max(decimals, _decimals(value * factor, _FEWEST_DIGITS)), decimals_of_ends)
    ends = f"{written(low, decimals_of_ends)} to {written(high, decimals_of_ends)}"
    return Written(written(value, decimals), written(error, decimals_of_ends), ends)


def _decimals(number: float, digits: int) -> int:
    """How many show so many significant digits. -2 rounds to hundreds."""
    return digits - 1 - math.floor(math.log10(abs(number))) if number else 0
