"""Each point's nearest others."""

import numpy as np
from pykdtree.kdtree import KDTree

from spatialsample._arrays import FloatArray, IntArray

_MANY = 20_000


def two_nearest(points: FloatArray, asked: FloatArray) -> IntArray:
    """For each of those `asked`, the positions of two of the `points`."""
    if len(points) > _MANY:
        return np.asarray(
            KDTree(points, leafsize=10).query(asked, k=2, sqr_dists=True)[1], dtype=np.int64
        )
    # On few points, pykdtree's threads cost more than they save. scipy is slow to load.
    from scipy import spatial

    tree = spatial.KDTree(points, leafsize=24, balanced_tree=False, compact_nodes=False)
    return np.asarray(tree.query(asked, k=2)[1], dtype=np.int64)
