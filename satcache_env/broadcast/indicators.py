"""How well each file suits broadcast in a slot: equations (9) to (12) of Wang et al."""

import math

from satcache_env.broadcast.state import State
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Floats


@kernel
def indicators(
    state: State, slot: int, as_printed: bool, participation: Floats, suitability: Floats
) -> None:
    """Over the copies still wanted, with β = 0.5 and without the common divisor of (12).

    As printed, (10) averages the hops under a satellite. Otherwise they are summed.
    """
    servers, hops = state.slots[slot].servers, suitability
    participation.fill(0)
    hops.fill(0)
    for server in range(servers):
        _add_up_server(state, slot, server)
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
            participation[file] /= servers  # (9)
            superiority = (hops[file] - least) / (most - least) if most > least else 1.0  # (11)
            suitability[file] = rounded(math.sqrt(participation[file] * superiority))  # (12)


@inlined
def rounded(score: float) -> float:
    """To ten digits, by Veltkamp's splitting, so that rounding error does not break ties."""
    scaled = score * (2**20 + 1)
    return scaled - (scaled - score)


@inlined
def _add_up_server(state: State, slot: int, server: int) -> None:
    copies, hops = state.server_copies, state.server_hops
    copies.fill(0)
    hops.fill(0)
    for region in range(len(state.regions)):
        if state.server[slot, region] == server:
            region_copies, region_hops = state.copies[region], state.hops[region]
            for file in range(len(copies)):
                copies[file] += region_copies[file]
                hops[file] += region_hops[file]
