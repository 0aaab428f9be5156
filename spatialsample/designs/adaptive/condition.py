"""The condition that sends a team on to a unit's neighbours. It is parsed, and never run."""

import math
import operator
import re
from dataclasses import dataclass

from spatialsample.errors import InputError

_COMPARISONS = {
    ">=": operator.ge,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">": operator.gt,
    "<": operator.lt,
    "=": operator.eq,
}

_QUOTED_NAME = r'"(?P<quoted>[^"]+)"'
#: No spaces, quotes, brackets or operators.
_PLAIN_NAME = r"""(?P<plain>[^\s<>=!"'`()\[\]{}+*/&|;,]+)"""
_SIGN = f"(?P<sign>{'|'.join(_COMPARISONS)})"
_NUMBER = r"(?P<number>[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)"
_CONDITION = re.compile(rf"(?:{_QUOTED_NAME}|{_PLAIN_NAME})\s*{_SIGN}\s*{_NUMBER}")


@dataclass(frozen=True)
class Condition:
    """A comparison of one recorded variable with a number, such as larvae > 0."""

    variable: str
    sign: str
    threshold: float

    @classmethod
    def parse(cls, text: object) -> "Condition":
        """Read a variable, a comparison and a number.

        >>> Condition.parse('"egg masses" >= 2.5')
        Condition(variable='egg masses', sign='>=', threshold=2.5)
        """
        match = _CONDITION.fullmatch(str(text).strip())
        if not match or not math.isfinite(float(match["number"])):
            raise InputError(
                f"{text!r} is not a condition. Compare one variable with a number, as in "
                '"larvae > 0", with >, >=, <, <=, == or !=. A name with spaces needs double quotes.'
            )
        variable = match["quoted"] or match["plain"]
        return cls(variable, match["sign"], float(match["number"]))

    def holds(self, value: float) -> bool:
        """Whether a unit with this value meets the condition."""
        compare = _COMPARISONS[self.sign]
        return bool(compare(value, self.threshold))
