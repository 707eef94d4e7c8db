"""Sorting inside kernels. Numba's own takes seconds to compile."""

import numpy as np

from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Ints, Records


@kernel
def stable_order(keys: Records) -> Ints:
    """As `np.argsort(keys, kind="stable")`, for keys with no NaN."""
    count = len(keys)
    order, merged = np.empty(count, np.int32), np.empty(count, np.int32)
    for place in range(count):
        order[place] = place
    width = 1
    while width < count:
        for start in range(0, count, 2 * width):
            middle = min(start + width, count)
            _merge(keys, order, start, middle, min(middle + width, count), merged)
        order, merged, width = merged, order, 2 * width
    return order


@inlined
def _merge(keys: Records, order: Ints, start: int, middle: int, stop: int, merged: Ints) -> None:
    left, right = start, middle
    for place in range(start, stop):
        if right == stop or (left < middle and keys[order[left]] <= keys[order[right]]):
            merged[place], left = order[left], left + 1
        else:
            merged[place], right = order[right], right + 1
