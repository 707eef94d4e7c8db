"""Drawing by weight, inside kernels."""

import numpy as np

from satcache_env.compiled.kernel import inlined
from satcache_env.compiled.struct import Floats


def cumulative(weights: Floats) -> Floats:
    sums = np.cumsum(weights)
    return sums / sums[-1]


@inlined
def pick(rng: np.random.Generator, cumulative: Floats) -> int:
    """Bisection with no branch on the data, which no processor could predict."""
    draw, low, span = rng.random() * cumulative[-1], 0, len(cumulative)
    while span > 1:
        half = span // 2
        low += half * (cumulative[low + half - 1] <= draw)
        span -= half
    return low
