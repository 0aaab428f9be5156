"""Finding nearest neighbours with a k-d tree."""

import numpy as np
from pykdtree.kdtree import KDTree

from spatialsample._arrays import FloatArray, IntArray

#: Up to this many points, pykdtree's threads cost more than they save, and scipy is quicker.
_MOST_POINTS_FOR_SCIPY = 20_000


def two_nearest(points: FloatArray, queries: FloatArray) -> IntArray:
    """For each of the `queries`, the positions of the two nearest `points`, the nearer first.

    A query that is itself among the points is at distance 0, and is not left out.
    """
    if len(points) > _MOST_POINTS_FOR_SCIPY:
        _, positions = KDTree(points, leafsize=10).query(queries, k=2, sqr_dists=True)
    else:
        # scipy is slow to load.
        from scipy import spatial

        tree = spatial.KDTree(points, leafsize=24, balanced_tree=False, compact_nodes=False)
        _, positions = tree.query(queries, k=2)
    return np.asarray(positions, dtype=np.int64)
