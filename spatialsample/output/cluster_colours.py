"""Colouring clusters so that neighbours differ."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.frame.ground import earth_centred
from spatialsample.output.conventions import CLUSTER_COLOURS

#: The work grows with the square of the clusters, so more than this take the colours in turn.
_MOST_CLUSTERS = 2500


def cluster_colours(sites: Mapping[int, FloatArray]) -> dict[int, str]:
    """Give each cluster the colour whose nearest earlier use is farthest away.

    `sites` has a longitude and a latitude for each cluster's number.
    """
    if not sites or len(sites) > _MOST_CLUSTERS:
        return dict(zip(sites, cycle(CLUSTER_COLOURS)))

    points = earth_centred(np.nan_to_num(list(sites.values())))
    # A row for each cluster, with its distance from the nearest use so far of each colour.
    nearest_use = np.full((len(points), len(CLUSTER_COLOURS)), np.inf)
    colours = {}
    for row, cluster in enumerate(sites):
        farthest = int(nearest_use[row].argmax())
        colours[cluster] = CLUSTER_COLOURS[farthest]
        distances = np.linalg.norm(points - points[row], axis=1)
        nearest_use[:, farthest] = np.minimum(nearest_use[:, farthest], distances)
    return colours
