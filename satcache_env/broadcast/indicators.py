"""How well each file suits broadcast in a slot: equations (9) to (12) of Wang et al."""

import math

from satcache_env.broadcast.state import NONE, State
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Floats


@kernel
def indicators(
    state: State, slot: int, as_printed: bool, participation: Floats, suitability: Floats
) -> None:
    """Over the copies still wanted, and without the common divisor of (12).

    As printed, (10) averages the hops under a satellite. Otherwise they are summed.
    """
    footprints, hops = 0, suitability
    participation.fill(0)
    hops.fill(0)
    for footprint in range(len(state.regions)):
        if not _add_up_footprint(state, slot, footprint):
            continue
        footprints += 1
        for file in range(len(hops)):
            copies = state.server_copies[file]
            participation[file] += min(copies, 1.0)
            hops[file] += state.server_hops[file] / (max(copies, 1.0) if as_printed else 1.0)
    least, most = math.inf, 0.0
    for file in range(len(hops)):
        if participation[file] > 0:
            hops[file] /= participation[file]  # (10)
            least, most = min(least, hops[file]), max(most, hops[file])
    for file in range(len(hops)):
        if participation[file] > 0:
            participation[file] /= footprints  # (9)
            superiority = (hops[file] - least) / (most - least) if most > least else 1.0  # (11)
            suitability[file] = rounded(_blend(participation[file], superiority, state.beta))


@inlined
def _blend(participation: float, superiority: float, beta: float) -> float:
    """Equation (12)."""
    if beta == 0.5:  # a root is many times quicker
        return math.sqrt(participation * superiority)
    return math.pow(participation, beta) * math.pow(superiority, 1 - beta)


@inlined
def rounded(score: float) -> float:
    """To ten digits, by Veltkamp's splitting, so that rounding error does not break ties."""
    scaled = score * (2**20 + 1)
    return scaled - (scaled - score)


@inlined
def _add_up_footprint(state: State, slot: int, footprint: int) -> bool:
    """Returns whether the slot has a footprint of this number."""
    copies, hops, found = state.server_copies, state.server_hops, False
    for region in range(len(state.regions)):
        server = state.server[slot, region]
        if server != NONE and footprint == (region if state.region_footprints else server):
            if not found:
                copies.fill(0)
                hops.fill(0)
                found = True
            region_copies, region_hops = state.copies[region], state.hops[region]
            for file in range(len(copies)):
                copies[file] += region_copies[file]
                hops[file] += region_hops[file]
    return found
