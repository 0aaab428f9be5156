"""The condition that sends a team on to a unit's neighbours. It is parsed, and never run."""

import math
import operator
import re
from dataclasses import dataclass

from spatialsample.errors import InputError

_COMPARISONS = {
    **{">=": operator.ge, "<=": operator.le, "==": operator.eq, "!=": operator.ne},
    **{">": operator.gt, "<": operator.lt, "=": operator.eq},
}
_FORM = re.compile(
    r"""(?:"(?P<quoted>[^"]+)"|(?P<plain>[^\s<>=!"'`()\[\]{}+*/&|;,]+))\s*"""
    rf"(?P<sign>{'|'.join(_COMPARISONS)})\s*(?P<number>[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)"
)


@dataclass(frozen=True)
class Condition:
    variable: str
    sign: str
    threshold: float

    @classmethod
    def parse(cls, text: object) -> "Condition":
        """Read a variable, a comparison and a number.

        >>> Condition.parse('"egg masses" >= 2.5')
        Condition(variable='egg masses', sign='>=', threshold=2.5)
        """
        found = _FORM.fullmatch(str(text).strip())
        if not found or not math.isfinite(float(found["number"])):
            raise InputError(
                f"{text!r} is not a condition. Compare one variable with a number, as in "
                '"larvae > 0", with >, >=, <, <=, == or !=. A name with spaces needs double quotes.'
            )
        return cls(found["quoted"] or found["plain"], found["sign"], float(found["number"]))

    def holds(self, value: float) -> bool:
        return bool(_COMPARISONS[self.sign](value, self.threshold))
