"""Finding the shells of a constellation, the planes of each shell, and each plane's ring."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satcache_env.support.messages import counted
from satcache_env.world.clusters import (
    SMALLEST_RING,
    Indices,
    close_planes,
    height_levels,
    split_at_gaps,
    unwrapped,
)
from satcache_env.world.constellation import Constellation
from satcache_env.world.earth import EQUATOR_RADIUS_KM


class _Gaps(NamedTuple):
    """How far apart satellites may be, and still belong together."""

    inclination_deg: float
    height_km: float
    off_level_km: float
    node_deg: float


# Operators hold a working satellite far tighter than these; spares and climbers lie outside.
_TIGHT = _Gaps(inclination_deg=0.25, height_km=1.0, off_level_km=3.0, node_deg=1.2)
# Navigation fleets let the Sun and the Moon tilt and turn each orbit for years.
_LOOSE = _Gaps(inclination_deg=2.5, height_km=20.0, off_level_km=50.0, node_deg=8.0)
_LOOSE_HEIGHTS_KM = (10_000, 30_000)
_THICKEST_PLANE_GAPS = 2.5  # a run of nodes that is thicker than this many gaps is no plane
_STAGGER_KM = 12.0  # planes of one shell may fly this far apart in height, as OneWeb's do
_LAYER_KM = 4.5  # and the parts of one plane this far; separate shells keep 5 km or more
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
            f"{len(self.satellites):,} satellites in {counted(len(self.planes), 'plane')} "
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
    lowest_km, highest_km = _LOOSE_HEIGHTS_KM
    loose = (orbits.height_km > lowest_km) & (orbits.height_km < highest_km)
    stacks = [
        stack
        for chosen, gaps in ((~loose, _TIGHT), (loose, _LOOSE))
        if chosen.any()
        for group in split_at_gaps(
            np.flatnonzero(chosen), orbits.inclination_deg, gaps.inclination_deg
        )
        for stack in _stacks_at_one_inclination(group, orbits, gaps)
    ]
    shells = [_shell(planes, orbits) for planes in _lone_planes_joined(stacks, orbits)]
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


def _stacks_at_one_inclination(group: Indices, orbits: _Orbits, gaps: _Gaps) -> list[list[Plane]]:
    """Each height is a shell, unless its planes fit between, or are, those of a height close by."""
    stacks: list[list[Plane]] = []
    below_km = -np.inf
    for level in height_levels(group, orbits.height_km, gaps.height_km, gaps.off_level_km):
        if not (planes := _planes(level, orbits, gaps)):
            continue
        level_km = float(np.median(orbits.height_km[level]))
        if stacks and _interleave(stacks[-1], planes):
            stacks[-1] += planes
        elif level_km - below_km <= _LAYER_KM and _coincide(stacks[-1], planes):
            members = np.concatenate([plane.ring for plane in stacks[-1] + planes])
            stacks[-1] = _planes(members, orbits, gaps) or stacks[-1]
        else:
            stacks.append(planes)
        below_km = level_km
    return stacks


def _lone_planes_joined(stacks: list[list[Plane]], orbits: _Orbits) -> list[list[Plane]]:
    """Planes at one height, each alone at its inclination, are one shell if those are close."""
    joined: list[list[Plane]] = []
    of_lone_planes: list[list[Plane]] = []
    for stack in stacks:
        if len(stack) > 1:
            joined.append(stack)
        elif home := next((s for s in of_lone_planes if _beside(s, stack[0], orbits)), None):
            home += stack
        else:
            joined.append(stack)
            of_lone_planes.append(stack)
    return joined


def _beside(stack: list[Plane], plane: Plane, orbits: _Orbits) -> bool:
    tilt_deg = float(np.ptp(orbits.inclination_deg[[stack[-1].ring[0], plane.ring[0]]]))
    level = abs(plane.height_km - stack[-1].height_km) <= _TIGHT.off_level_km
    return level and tilt_deg <= _LOOSE.inclination_deg and _interleave(stack, [plane])


def _planes(level: Indices, orbits: _Orbits, gaps: _Gaps) -> list[Plane]:
    if len(level) < SMALLEST_RING:
        return []
    node_deg = orbits.node_deg.copy()
    node_deg[level] = unwrapped(node_deg[level])
    # Near the equator, orbits whose nodes are far apart still lie in nearly one plane.
    sine = np.sin(np.radians(np.median(orbits.inclination_deg[level])))
    rings: list[Indices] = []
    for chain in split_at_gaps(level, node_deg, gaps.node_deg):
        thin = np.ptp(node_deg[chain]) * sine <= _THICKEST_PLANE_GAPS * gaps.node_deg
        rings += [chain] if thin else close_planes(chain, node_deg, gaps.node_deg)
    return [
        Plane(
            ring=tuple(members[np.argsort(orbits.along_deg[members])].tolist()),
            node_deg=float(np.median(node_deg[members]) % 360),
            height_km=float(np.median(orbits.height_km[members])),
        )
        for members in rings
        if len(members) >= SMALLEST_RING
    ]


def _interleave(lower: list[Plane], upper: list[Plane]) -> bool:
    step_km = min(plane.height_km for plane in upper) - max(plane.height_km for plane in lower)
    return step_km <= _STAGGER_KM and not _same_nodes(lower, upper).any()


def _coincide(lower: list[Plane], upper: list[Plane]) -> bool:
    """Whether both hold the same planes. Spares below some planes of a shell do not."""
    same = _same_nodes(lower, upper)
    return bool(same.any(axis=0).all() and same.any(axis=1).all())


def _same_nodes(lower: list[Plane], upper: list[Plane]) -> NDArray[np.bool_]:
    apart_deg = np.subtract.outer([a.node_deg for a in lower], [b.node_deg for b in upper])
    return np.asarray(np.abs((apart_deg + 180) % 360 - 180) <= _TIGHT.node_deg)


def _shell(planes: list[Plane], orbits: _Orbits) -> Shell:
    eastwards = np.argsort(unwrapped(np.array([plane.node_deg for plane in planes])))
    members = [satellite for plane in planes for satellite in plane.ring]
    inclination_deg = float(np.median(orbits.inclination_deg[members]))
    return Shell(tuple(planes[index] for index in eastwards), inclination_deg)
