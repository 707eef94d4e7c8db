"""A region's ground network: stations grown round a gateway, on a minimum spanning tree."""

import math

import numpy as np

from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Floats, Records, record

NEAREST_KM, FURTHEST_KM = 0.5, 2.0
_NEAREST_SNR = 1023.0  # 10 bit/s/Hz
_PATH_LOSS_EXPONENT = 3

# Of a node outside the tree, these describe the best way to join it so far.
NODE = record(gap_km2=np.float64, longest_km2=np.float64, hops=np.int32, station=np.int32)


@kernel
def grow(rng: np.random.Generator, x_km: Floats, y_km: Floats) -> None:
    """The gateway is first. Each station falls evenly over where its nearest is 0.5 to 2 km off."""
    x_km[0] = y_km[0] = 0.0
    west, east, south, north = -FURTHEST_KM, FURTHEST_KM, -FURTHEST_KM, FURTHEST_KM
    placed = 1
    while placed < len(x_km):
        x, y = west + (east - west) * rng.random(), south + (north - south) * rng.random()
        too_near = in_reach = 0
        for other in range(placed):
            gap_km2 = (x_km[other] - x) ** 2 + (y_km[other] - y) ** 2
            too_near += gap_km2 < NEAREST_KM**2
            in_reach += gap_km2 <= FURTHEST_KM**2
        if in_reach and not too_near:
            x_km[placed], y_km[placed] = x, y
            west, east = min(west, x - FURTHEST_KM), max(east, x + FURTHEST_KM)
            south, north = min(south, y - FURTHEST_KM), max(north, y + FURTHEST_KM)
            placed += 1


@kernel
def connect(x_km: Floats, y_km: Floats, band_mhz: float, nodes: Records, stations: Records) -> None:
    """Give each station its hops and rate, by Prim's algorithm from the gateway."""
    for station in range(len(stations)):
        nodes[station].station, nodes[station].gap_km2 = station, math.inf
    x, y, hops, longest_km2 = x_km[0], y_km[0], 0, 0.0
    for outside in range(len(stations), 0, -1):
        nearest, least_km2 = 0, math.inf
        for index in range(outside):
            node = nodes[index]
            gap_km2 = (x_km[node.station + 1] - x) ** 2 + (y_km[node.station + 1] - y) ** 2
            if gap_km2 < node.gap_km2:
                node.gap_km2, node.hops = gap_km2, hops + 1
                node.longest_km2 = max(longest_km2, gap_km2)
            if node.gap_km2 < least_km2:
                nearest, least_km2 = index, node.gap_km2
        joined = nodes[nearest]
        x, y = x_km[joined.station + 1], y_km[joined.station + 1]
        hops, longest_km2 = joined.hops, joined.longest_km2
        stations[joined.station].hops = hops
        stations[joined.station].backhaul_mbps = band_mhz * _bits_per_hz(math.sqrt(longest_km2))
        nodes[nearest] = nodes[outside - 1]


@inlined
def _bits_per_hz(distance_km: float) -> float:
    return math.log2(1 + _NEAREST_SNR * (NEAREST_KM / distance_km) ** _PATH_LOSS_EXPONENT)
