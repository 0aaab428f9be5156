"""Means that stand in for a size which no team could measure."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np


def closest_group_means(
    values: Sequence[float | None], groups: Sequence[Sequence[Hashable]]
) -> list[float | None]:
    """For each item, the mean of the known values in its closest group that has any; or None.

    `groups` has each item's groups, from the closest to the widest. Here the last item's village
    has no known value, so it gets the mean of its district:

    >>> groups = [(village, "district") for village in ("A", "B", "A", "C")]
    >>> closest_group_means([2, 4, None, None], groups)
    [2.0, 4.0, 2.0, 3.0]
    """
    known_values = defaultdict(list)
    for value, groups_of_item in zip(values, groups, strict=True):
        if value is not None:
            for group in groups_of_item:
                known_values[group].append(value)
    group_means = {group: float(np.mean(known)) for group, known in known_values.items()}

    closest_means = []
    for groups_of_item in groups:
        means = (group_means[group] for group in groups_of_item if group in group_means)
        closest_means.append(next(means, None))
    return closest_means
