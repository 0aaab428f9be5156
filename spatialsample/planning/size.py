"""The sample size for a margin of error."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np

from spatialsample.errors import InputError
from spatialsample.estimation.planning.apportion import apportion
from spatialsample.messages.options import flag
from spatialsample.messages.tables import Table, with_notes
from spatialsample.survey.parameters import Parameter

_NUMBER = Parameter("number", "")
_FEW_CASES = 5


@dataclass(frozen=True, kw_only=True)
class SampleSize:
    #: The units to select, and how many of them must be observed.
    n: int
    observed: int
    notes: tuple[str, ...]
    design_effect: float = 1.0
    clusters: int | None = None
    #: For a map, the points in each class.
    allocation: Mapping[Any, int] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        rows = [("Of which observed", f"{self.observed:,}")]
        if self.clusters:
            rows += [
                ("Clusters", f"{self.clusters:,}"),
                ("Design effect", f"{self.design_effect:.2f}"),
            ]
        rows += [(f"In class {name}", f"{points:,}") for name, points in self.allocation.items()]
        return with_notes([Table(("Units to select", f"{self.n:,}"), rows)], self.notes)


def size(
    *,
    margin: float | None = None,
    cv: float | None = None,
    proportion: float | None = None,
    design_effect: float = 1.0,
    population: int | None = None,
    nonresponse: float = 0.0,
    level: float = 0.95,
    target_se: float | None = None,
    cluster_size: float | None = None,
    icc: float | None = None,
    classes: Sequence[float] | Mapping[Any, float] | str | None = None,
    accuracies: Sequence[float] | str | None = None,
    least: int = 50,
) -> SampleSize:
    """The units needed for an interval of ± `margin`, by the normal approximation.

    With `cv`, the variable's coefficient of variation, the margin is a share of the mean. With
    `proportion` it is in the proportion's own terms. `nonresponse` is the share likely to be lost.
    `target_se` may stand in place of the margin. For a cluster sample, give the units in a cluster
    and their correlation, `cluster_size` and `icc`.

    To assess a map, give the areas of its `classes` and the user's `accuracies` that you expect.
    The margin is then that of the overall accuracy, and each class gets at `least` so many points.

    >>> size(margin=0.05, proportion=0.5).n, size(margin=0.05, proportion=0.5, population=1000).n
    (385, 278)
    """
    if sum(each is not None for each in (cv, proportion, classes)) != 1:
        raise InputError(
            "Give one of --cv (for a mean or total), --proportion, and --classes (for a map)."
        )
    if (margin is None) == (target_se is None):
        raise InputError("Give one of --margin and --target-se.")
    design_effect *= _clustering(cluster_size, icc, design_effect)
    positive = {"cv": cv, "design_effect": design_effect}
    shares = {
        "margin": margin,
        "target_se": target_se,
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
            raise InputError(f"{flag(name)} cannot be {value}. Give {wanted}.")
    units = (
        math.inf
        if population is None
        else Parameter("count", "", least=2).checked("population", population)
    )
    spread = (
        (cv or 0) ** 2 if proportion is None else proportion * (1 - proportion) / (1 - 1 / units)
    )
    areas = None if classes is None else _areas(classes)
    spread = _map_spread(areas, accuracies) if areas else spread
    error = target_se or (margin or 0) / NormalDist().inv_cdf((1 + level) / 2)
    endless = design_effect * spread / error**2
    observed = math.ceil(endless / (1 + endless / units) - 1e-9)
    n = math.ceil(observed / (1 - nonresponse) - 1e-9)
    notes = ["With so few units, Student's t makes the interval wider than planned."] * (
        observed < 30
    )
    if n > units:
        notes.append("With that much non-response, not even the whole population is enough.")
        observed = math.floor(units * (1 - nonresponse))
    notes += [] if proportion is None else _rare(min(proportion, 1 - proportion), observed)
    n = int(min(n, units))
    allocation = (
        _allocation(areas, n, Parameter("count", "", least=2).checked("least", least))
        if areas
        else {}
    )
    return SampleSize(
        n=sum(allocation.values()) or n,
        observed=observed,
        notes=tuple(notes),
        design_effect=design_effect,
        clusters=math.ceil(n / cluster_size - 1e-9) if cluster_size else None,
        allocation=allocation,
    )


def _clustering(cluster_size: float | None, icc: float | None, design_effect: float) -> float:
    """Kish's design effect, 1 + (M − 1) ρ."""
    if cluster_size is None and icc is None:
        return 1.0
    if cluster_size is None or icc is None or design_effect != 1:
        raise InputError("Give both --cluster-size and --icc, or else --design-effect.")
    if (
        _NUMBER.checked("cluster_size", cluster_size) < 1
        or not 0 <= _NUMBER.checked("icc", icc) <= 1
    ):
        raise InputError("Give a --cluster-size of 1 or more, and an --icc from 0 to 1.")
    return 1 + (cluster_size - 1) * icc


def _listed(name: str, given: Any, most: float) -> list[float]:
    try:
        found = [float(part) for part in Parameter("list", "").checked(name, given)]
    except ValueError:
        found = []
    if not (found and all(0 < number < most for number in found)):
        wanted = "shares between 0 and 1" if most == 1 else "areas above 0"
        raise InputError(f"{flag(name)} cannot be {given}. Give {wanted}, with commas between.")
    return found


def _areas(classes: Any) -> dict[Any, float]:
    named = hasattr(classes, "items")
    areas = _listed("classes", [*dict(classes).values()] if named else classes, math.inf)
    return dict(zip(dict(classes) if named else range(1, len(areas) + 1), areas, strict=True))


def _map_spread(areas: dict[Any, float], accuracies: Any) -> float:
    """(Σ W √(U (1 − U)))², after Olofsson and others (2014)."""
    users = _listed("accuracies", accuracies, 1)
    if len(users) not in (1, len(areas)):
        raise InputError(
            f"Give one of --accuracies for each of the {len(areas)} classes, or one for all."
        )
    spreads = np.sqrt(np.multiply(users, np.subtract(1, users))) * np.ones(len(areas))
    return float(np.average(spreads, weights=[*areas.values()]) ** 2)


def _allocation(areas: dict[Any, float], n: int, least: int) -> dict[Any, int]:
    floor, n = np.full(len(areas), least), max(n, least * len(areas))
    counts = apportion(n, np.array([*areas.values()]), floor, np.full(len(areas), n))
    return dict(zip(areas, counts.tolist(), strict=True))


def _rare(share: float, observed: int) -> list[str]:
    if share * observed >= _FEW_CASES:
        return []
    return [
        f"Expect only {share * observed:.1f} cases of the rarer answer, and none at all "
        f"{(1 - share) ** observed:.0%} of the time. The margin does not hold with fewer than "
        f"{_FEW_CASES}: observe at least {math.ceil(_FEW_CASES / share - 1e-9):,} units."
    ]
