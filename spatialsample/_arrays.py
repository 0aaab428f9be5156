"""Names for the array types, and a quick sort."""

import numpy as np
from numpy.typing import NDArray

BoolArray = NDArray[np.bool_]
FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]

#: The bits left for a key of `stable_order`, beside the position of any unit of a frame.
KEY_BITS = 39


def stable_order(keys: IntArray) -> IntArray:
    """A stable argsort of keys from 0 to 2³⁹. Sorting key and position as one number is quicker.

    >>> stable_order(np.array([5, 2, 5, 0]))
    array([3, 1, 0, 2])
    """
    shift = 63 - KEY_BITS
    packed = keys.astype(np.int64) << shift
    packed |= np.arange(len(keys))
    packed.sort()
    packed &= 2**shift - 1
    return packed
