"""The sample size for a margin of error."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from spatialsample._printing import Table, with_notes
from spatialsample.errors import InputError
from spatialsample.survey.parameters import Parameter, option_name

_NUMBER = Parameter("number", "")
_FEW_CASES = 5


@dataclass(frozen=True, kw_only=True)
class SampleSize:
    #: The units to select, and how many of them must be observed.
    n: int
    observed: int
    notes: tuple[str, ...]

    def __str__(self) -> str:
        table = Table(
            ("Units to select", f"{self.n:,}"), [("Of which observed", f"{self.observed:,}")]
        )
        return with_notes([table], self.notes)


def size(
    *,
    margin: float,
    cv: float | None = None,
    proportion: float | None = None,
    design_effect: float = 1.0,
    population: int | None = None,
    nonresponse: float = 0.0,
    level: float = 0.95,
) -> SampleSize:
    """The units needed for an interval of ± `margin`, by the normal approximation.

    With `cv`, the variable's coefficient of variation, the margin is a share of the mean. With
    `proportion` it is in the proportion's own terms. `nonresponse` is the share likely to be lost.

    >>> size(margin=0.05, proportion=0.5).n, size(margin=0.05, proportion=0.5, population=1000).n
    (385, 278)
    """
    if (cv is None) == (proportion is None):
        raise InputError("Give one of --cv (for a mean or total) and --proportion.")
    positive = {"cv": cv, "design_effect": design_effect}
    shares = {
        "margin": margin,
        "proportion": proportion,
        "level": level,
        "nonresponse": nonresponse or None,
    }
    for name, value in (positive | shares).items():
        if value is not None and not 0 < _NUMBER.checked(name, value) < (
            1 if name in shares else math.inf
        ):
            wanted = (
                "a share between 0 and 1, such as 0.05 for 5%"
                if name in shares
                else "a number above 0"
            )
            raise InputError(f"{option_name(name)} cannot be {value}. Give {wanted}.")
    units = (
        math.inf
        if population is None
        else Parameter("count", "", least=2).checked("population", population)
    )
    spread = (
        (cv or 0) ** 2 if proportion is None else proportion * (1 - proportion) / (1 - 1 / units)
    )
    endless = design_effect * spread * (NormalDist().inv_cdf((1 + level) / 2) / margin) ** 2
    observed = math.ceil(endless / (1 + endless / units) - 1e-9)
    n = math.ceil(observed / (1 - nonresponse) - 1e-9)
    notes = ["With so few units, Student's t makes the interval wider than planned."] * (
        observed < 30
    )
    if n > units:
        notes.append("With that much non-response, not even the whole population is enough.")
        observed = math.floor(units * (1 - nonresponse))
    notes += [] if proportion is None else _rare(min(proportion, 1 - proportion), observed)
    return SampleSize(n=int(min(n, units)), observed=observed, notes=tuple(notes))


def _rare(share: float, observed: int) -> list[str]:
    if share * observed >= _FEW_CASES:
        return []
    return [
        f"Expect only {share * observed:.1f} cases of the rarer answer, and none at all "
        f"{(1 - share) ** observed:.0%} of the time. The margin does not hold with fewer than "
        f"{_FEW_CASES}: observe at least {math.ceil(_FEW_CASES / share - 1e-9):,} units."
    ]
