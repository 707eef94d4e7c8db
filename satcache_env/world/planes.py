"""Finding the shells of a constellation, the planes of each shell, and each plane's ring."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from satcache_env.world.constellation import Constellation
from satcache_env.world.earth import EQUATOR_RADIUS_KM

Indices = NDArray[np.intp]

# Operators hold a working satellite far tighter than these; spares and climbers lie outside.
_INCLINATION_GAP_DEG = 0.25
_HEIGHT_GAP_KM = 1.0
_HEIGHT_TOLERANCE_KM = 3.0
_NODE_GAP_DEG = 1.2
_STAGGER_KM = 12.0  # planes of one shell may fly this far apart in height, as OneWeb's do
_CROWDED_SHARE = 0.05  # of the most crowded height: fewer than this are passing through
_SMALLEST_RING = 3
_EQUATORIAL_DEG = 0.5  # below this the node is undefined, and all share one plane


@dataclass(frozen=True)
class Plane:
    ring: tuple[int, ...]  # satellites in the order of flight
    node_deg: float
    height_km: float


@dataclass(frozen=True)
class Shell:
    planes: tuple[Plane, ...]  # eastwards, starting after the widest gap
    inclination_deg: float

    @property
    def satellites(self) -> list[int]:
        return [satellite for plane in self.planes for satellite in plane.ring]

    def __str__(self) -> str:
        height_km = np.median([plane.height_km for plane in self.planes])
        return (
            f"{len(self.satellites):,} satellites in {len(self.planes)} planes "
            f"at {self.inclination_deg:.1f}° and {height_km:,.0f} km"
        )

    def adjacent_planes(self) -> list[tuple[int, int]]:
        """Pairs of planes side by side. Across a star's seam they fly opposite ways: no pair."""
        last = len(self.planes) - 1
        pairs = [(plane, plane + 1) for plane in range(last)]
        closing_gap_deg = (self.planes[0].node_deg - self.planes[last].node_deg) % 360
        return [*pairs, (last, 0)] if last > 1 and closing_gap_deg < 180 else pairs


@dataclass(frozen=True)
class _Orbits:
    """Every object at one common time, since epochs differ and planes precess."""

    inclination_deg: NDArray[np.float64]
    height_km: NDArray[np.float64]
    node_deg: NDArray[np.float64]
    along_deg: NDArray[np.float64]  # the argument of latitude


def find_shells(constellation: Constellation) -> list[Shell]:
    """Largest first. There are none unless most objects fly in planes."""
    if walker := constellation.pattern:
        rings = np.arange(walker.satellites).reshape(walker.planes, -1).tolist()
        spacing_deg = walker.node_span_deg / walker.planes
        planes = (Plane(tuple(r), n * spacing_deg, walker.height_km) for n, r in enumerate(rings))
        return [Shell(tuple(planes), walker.inclination_deg)]
    orbits = _orbits_at_start(constellation)
    everyone = np.arange(len(constellation))
    shells = [
        shell
        for group in _split_at_gaps(everyone, orbits.inclination_deg, _INCLINATION_GAP_DEG)
        for shell in _shells_at_one_inclination(group, orbits)
    ]
    if 2 * sum(len(shell.satellites) for shell in shells) < len(constellation):
        return []
    return sorted(shells, key=lambda shell: -len(shell.satellites))


def _orbits_at_start(constellation: Constellation) -> _Orbits:
    position_km, velocity_km_s = constellation.inertial_state()
    inclination_deg = np.array([elements.inclination_deg for elements in constellation.objects])
    normal = np.cross(position_km, velocity_km_s)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    normal_x, normal_y, _ = normal.T
    node = np.where(inclination_deg < _EQUATORIAL_DEG, 0.0, np.arctan2(normal_x, -normal_y))
    to_node = np.stack([np.cos(node), np.sin(node), np.zeros_like(node)], axis=1)
    ahead = np.cross(normal, to_node)
    along = np.arctan2((position_km * ahead).sum(axis=1), (position_km * to_node).sum(axis=1))
    earth_radii = np.array([elements.propagator().a for elements in constellation.objects])
    height_km = (earth_radii - 1) * EQUATOR_RADIUS_KM
    return _Orbits(inclination_deg, height_km, np.degrees(node) % 360, np.degrees(along) % 360)


def _shells_at_one_inclination(group: Indices, orbits: _Orbits) -> list[Shell]:
    """Each height is a shell, unless its planes fit between those of a height close by."""
    stacks: list[list[Plane]] = []
    for level in _height_levels(group, orbits.height_km):
        planes = _planes(level, orbits)
        if planes and stacks and _interleave(stacks[-1], planes):
            stacks[-1] += planes
        elif planes:
            stacks.append(planes)
    return [_shell(planes, orbits) for planes in stacks]


def _height_levels(group: Indices, height_km: NDArray[np.float64]) -> list[Indices]:
    """The heights at which satellites gather, rising, each with the satellites near it."""
    heights = height_km[group]
    rising = np.sort(heights)
    half_km = _HEIGHT_GAP_KM / 2
    company = rising.searchsorted(heights + half_km) - rising.searchsorted(heights - half_km)
    settled = group[company >= max(_SMALLEST_RING, _CROWDED_SHARE * company.max())]
    if not len(settled):
        return []
    cores = _split_at_gaps(settled, height_km, _HEIGHT_GAP_KM)
    centres_km = np.array([np.median(height_km[core]) for core in cores])
    apart_km = np.abs(heights[:, None] - centres_km)
    near = (apart_km.min(axis=1) <= _HEIGHT_TOLERANCE_KM) | np.isin(group, settled)
    return [group[near & (apart_km.argmin(axis=1) == level)] for level in range(len(cores))]


def _planes(level: Indices, orbits: _Orbits) -> list[Plane]:
    if len(level) < _SMALLEST_RING:
        return []
    node_deg = orbits.node_deg.copy()
    node_deg[level] = _unwrapped(node_deg[level])
    return [
        Plane(
            ring=tuple(members[np.argsort(orbits.along_deg[members])].tolist()),
            node_deg=float(np.median(node_deg[members]) % 360),
            height_km=float(np.median(orbits.height_km[members])),
        )
        for members in _split_at_gaps(level, node_deg, _NODE_GAP_DEG)
        if len(members) >= _SMALLEST_RING
    ]


def _interleave(lower: list[Plane], upper: list[Plane]) -> bool:
    step_km = min(plane.height_km for plane in upper) - max(plane.height_km for plane in lower)
    apart_deg = (abs((a.node_deg - b.node_deg + 180) % 360 - 180) for a in lower for b in upper)
    return step_km <= _STAGGER_KM and min(apart_deg) > _NODE_GAP_DEG


def _shell(planes: list[Plane], orbits: _Orbits) -> Shell:
    eastwards = np.argsort(_unwrapped(np.array([plane.node_deg for plane in planes])))
    members = [satellite for plane in planes for satellite in plane.ring]
    inclination_deg = float(np.median(orbits.inclination_deg[members]))
    return Shell(tuple(planes[index] for index in eastwards), inclination_deg)


def _unwrapped(angles_deg: NDArray[np.float64]) -> NDArray[np.float64]:
    """The same angles, cut open at their widest gap instead of at zero."""
    rising = np.sort(angles_deg)
    first_deg = rising[np.diff(rising, prepend=rising[-1] - 360).argmax()]
    return np.where(angles_deg < first_deg, angles_deg + 360, angles_deg)


def _split_at_gaps(members: Indices, values: NDArray[np.float64], gap: float) -> list[Indices]:
    rising = members[np.argsort(values[members], kind="stable")]
    return np.split(rising, np.flatnonzero(np.diff(values[rising]) > gap) + 1)
