"""Writing an estimate with no more digits than its standard error supports."""

import math

#: A standard error that starts with a lower digit keeps its second digit too.
_LEAST_LONE_DIGIT = 3
_MOST_PERCENT_DECIMALS = 6


def supported_decimals(error: float) -> int:
    """The decimal place of a positive standard error's first digit, or second after a 1 or a 2.

    >>> supported_decimals(3142), supported_decimals(1916), supported_decimals(0.94)
    (-3, -2, 1)
    """
    return -math.floor(math.log10(error / _LEAST_LONE_DIGIT))


def rounded(value: float, decimals: int) -> str:
    """A number to that place. A small one keeps two digits, so that it does not read as none.

    >>> rounded(21_157.76, -3), rounded(12.4, -2), rounded(0.256, 2), rounded(0, 1)
    ('21,000', '12', '0.26', '0')
    """
    if not value:
        return "0"
    decimals = max(decimals, 1 - math.floor(math.log10(abs(value))))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def rounded_percent(share: float, decimals: int) -> str:
    """A percentage to that place, or to the first at which it does not pass for none or all.

    >>> rounded_percent(0.8836, 0), rounded_percent(0.9972, 0), rounded_percent(1, 0)
    ('88%', '99.7%', '100%')
    """
    percent = round(100 * share, _MOST_PERCENT_DECIMALS)
    decimals = max(decimals, 0)
    while 0 < percent < 100 and round(percent, decimals) in (0, 100):
        decimals += 1
    return f"{percent:.{decimals}f}%"
