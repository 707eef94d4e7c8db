"""Grouping satellites by one of their values."""

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]

SMALLEST_RING = 3
_CROWDED_SHARE = 0.05  # of the most crowded height: fewer than this are passing through
_TIDY_SHARE = 0.9
_FINEST_GAP_DEG = 0.05  # the Earth's bulge rocks a node by nearly this much in each orbit


def height_levels(
    group: Indices, height_km: NDArray[np.float64], gap_km: float, reach_km: float
) -> list[Indices]:
    """The heights at which satellites gather, rising, each with the satellites near it."""
    heights = height_km[group]
    rising = np.sort(heights)
    half_km = gap_km / 2
    company = rising.searchsorted(heights + half_km) - rising.searchsorted(heights - half_km)
    settled = group[company >= max(SMALLEST_RING, _CROWDED_SHARE * company.max())]
    if not len(settled):
        return []
    cores = split_at_gaps(settled, height_km, gap_km)
    centres_km = np.array([np.median(height_km[core]) for core in cores])
    apart_km = np.abs(heights[:, None] - centres_km)
    near = (apart_km.min(axis=1) <= reach_km) | np.isin(group, settled)
    return [group[near & (apart_km.argmin(axis=1) == level)] for level in range(len(cores))]


def close_planes(chain: Indices, node_deg: NDArray[np.float64], gap_deg: float) -> list[Indices]:
    """The planes in a run of nodes too wide to be one: none, unless nearly all are tight."""
    while (gap_deg := gap_deg / 2) >= _FINEST_GAP_DEG:
        tight = [
            members
            for members in split_at_gaps(chain, node_deg, gap_deg)
            if len(members) >= SMALLEST_RING and np.ptp(node_deg[members]) < gap_deg
        ]
        if sum(map(len, tight)) >= _TIDY_SHARE * len(chain):
            return tight
    return []


def unwrapped(angles_deg: NDArray[np.float64]) -> NDArray[np.float64]:
    """The same angles, cut open at their widest gap instead of at zero."""
    rising = np.sort(angles_deg)
    first_deg = rising[np.diff(rising, prepend=rising[-1] - 360).argmax()]
    return np.where(angles_deg < first_deg, angles_deg + 360, angles_deg)


def split_at_gaps(members: Indices, values: NDArray[np.float64], gap: float) -> list[Indices]:
    rising = members[np.argsort(values[members], kind="stable")]
    return np.split(rising, np.flatnonzero(np.diff(values[rising]) > gap) + 1)
