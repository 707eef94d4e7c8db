"""Where the satellites are over a day, and the network that a window of it gives."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import (
    Flags2D,
    Floats,
    Floats2D,
    Floats3D,
    Ints2D,
    Records,
    SharedStruct,
)
from satcache_env.joint.network import (
    COVER,
    LEAK,
    REACH,
    Network,
    Wholes,
    active_satellites,
    build_network,
    starts_of,
)
from satcache_env.joint.settings import JointSettings
from satcache_env.support.limits import require_memory
from satcache_env.world.coverage import UNCOVERED, highest_satellites, require_coverage
from satcache_env.world.earth import DAY_S, ground_km, lat_lon_deg, zenith
from satcache_env.world.link_budget import HALF_POWER_U, beam_pattern, from_db
from satcache_env.world.links import distance_squared_km2, in_view, load_fleet
from satcache_env.world.sites import Site, load_sites

_LEAST_LEAK = 0.01
_MAIN_LOBE_U = 5.5  # every gain beyond this is below the least leak
_PATTERN_STEPS = 2048
_LOWEST_GROUND_KM = 6300.0
_GLANCE_SLOTS = 32


class _Ground(SharedStruct):
    cell_km: Floats2D
    up: Floats2D
    centre_km: Floats
    spread_km: float  # no cell is farther from the centre
    mask_sine: float
    snr_at_1_km: float
    pattern: Floats  # power gains, at even steps of the angle's sine
    lobe_sine: float  # where the pattern ends


class Orbits:
    def __init__(self, settings: JointSettings) -> None:
        self._settings = settings
        fleet = load_fleet(settings.constellation, settings.start, settings.shell)
        self.cells = load_sites(settings.sites, settings.sites_columns)
        self.gateways = load_sites(settings.gateways, settings.gateways_columns, "gateways_columns")
        self.satellites = len(fleet.constellation)
        rings = np.diff(fleet.ring_starts)
        self.satellite_plane = np.repeat(np.arange(len(rings)), rings).tolist() or None
        self.day_slots = math.ceil(DAY_S / settings.slot_s)
        times_s = settings.slot_s * np.arange(self.day_slots + settings.slots - 1)
        self._positions_km = fleet.constellation.positions_km(times_s)
        self._fed = highest_satellites(self._positions_km, self.gateways, settings.mask_deg)
        where = settings.constellation, settings.mask_deg
        require_coverage(map(self._ever_covered, self.cells), self.cells, *where)
        require_coverage((self._fed != UNCOVERED).any(axis=0), self.gateways, *where, vital=False)
        self._ground = _ground(self.cells, settings)
        self._room = dict.fromkeys((COVER, LEAK, REACH), 0)

    def network(self, first_slot: int, rng: np.random.Generator) -> Network:
        settings, ground = self._settings, self._ground
        positions_km = self._positions_km[first_slot : first_slot + settings.slots]
        covers = self._rows(COVER, _find_covers, positions_km, ground)
        active = active_satellites(covers, settings.slots, self.satellites, settings.lead_slots)
        starts = starts_of(covers["owner"], active.size)
        leaks = self._rows(LEAK, _find_leaks, positions_km, ground, covers, starts)
        reaches = self._rows(REACH, _find_reaches, positions_km, active, settings.link_range_km)
        reaches["files"] = settings.link_files
        feeder_files = self._feeder_files(first_slot)
        if chance := settings.link_failure_chance:
            reaches = reaches[_working(reaches, self.satellites, chance, rng)]
            feeder_files *= rng.random(feeder_files.shape) >= chance
        return build_network(covers, leaks, reaches, feeder_files, active)

    def most_covers(self) -> int:
        """In any one slot of the day."""
        no_room = np.empty(0, COVER)
        return max(_find_covers(no_room, each[None], self._ground) for each in self._positions_km)

    def satellite_positions(self, slot: int) -> Any:
        return lat_lon_deg(self._positions_km[slot]).round(2).tolist()

    def gateway_satellites(self, slot: int) -> list[int | None]:
        return [None if fed == UNCOVERED else fed for fed in self._fed[slot].tolist()]

    def _ever_covered(self, cell: Site) -> bool:
        """A glance at the first slots settles it for most cells."""
        return any(
            (highest_satellites(positions_km, [cell], self._settings.mask_deg) != UNCOVERED).any()
            for positions_km in (self._positions_km[:_GLANCE_SLOTS], self._positions_km)
        )

    def _feeder_files(self, first_slot: int) -> Ints2D:
        fed = self._fed[first_slot : first_slot + self._settings.slots]
        slots, gateways = np.nonzero(fed != UNCOVERED)
        files = np.zeros((len(fed), self.satellites), np.int64)
        np.add.at(files, (slots, fed[slots, gateways]), self._settings.feeder_files)
        return files.clip(max=10**9).astype(np.int32)

    def _rows(self, dtype: np.dtype[Any], find: Callable[..., int], *given: Any) -> Records:
        """`find` writes the rows that fit, and counts them all."""
        rows = np.empty(self._room[dtype], dtype)
        while (count := find(rows, *given)) > len(rows):
            require_memory(8 * count * dtype.itemsize, "Use fewer slots, sites or satellites.")
            rows = np.empty(count + count // 8, dtype)
            self._room[dtype] = len(rows)
        return rows[:count]


def _ground(cells: Sequence[Site], settings: JointSettings) -> _Ground:
    places_deg = np.array([(cell.latitude_deg, cell.longitude_deg) for cell in cells]).T
    cell_km = ground_km(*places_deg)
    u = np.linspace(0, _MAIN_LOBE_U, _PATTERN_STEPS + 1).clip(min=1e-9)
    return _Ground(
        cell_km=cell_km,
        up=zenith(*places_deg),
        centre_km=cell_km.mean(axis=0),
        spread_km=np.linalg.norm(cell_km - cell_km.mean(axis=0), axis=1).max(),
        mask_sine=math.sin(math.radians(settings.mask_deg)),
        snr_at_1_km=1e6 * float(from_db(settings.snr_db)),
        pattern=beam_pattern(u) ** 2,
        lobe_sine=math.sin(math.radians(settings.half_angle_deg)) * _MAIN_LOBE_U / HALF_POWER_U,
    )


def _working(reaches: Records, satellites: int, chance: float, rng: np.random.Generator) -> Any:
    """A link fails for both its ends."""
    slot, satellite = np.divmod(reaches["owner"].astype(np.int64), satellites)
    low, high = np.sort([satellite, reaches["neighbour"]], axis=0)
    links, which = np.unique((slot * satellites + low) * satellites + high, return_inverse=True)
    return (rng.random(len(links)) >= chance)[which]


Vector = tuple[float, float, float]


@inlined
def _between(start_km: Floats, end_km: Floats) -> Vector:
    return end_km[0] - start_km[0], end_km[1] - start_km[1], end_km[2] - start_km[2]


@inlined
def _dot(a: Any, b: Any) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _rounded(value: float, steps: float) -> float:
    """So that files are short, and no tie is broken by a machine's last digit."""
    return np.rint(value * steps) / steps


@kernel
def _find_covers(rows: Records, positions_km: Floats3D, ground: _Ground) -> int:
    count, satellites = 0, positions_km.shape[1]
    for owner in range(len(positions_km) * satellites):
        position_km = positions_km[owner // satellites, owner % satellites]
        horizon_km = math.sqrt(max(_dot(position_km, position_km) - _LOWEST_GROUND_KM**2, 0.0))
        sight = _between(ground.centre_km, position_km)
        if _dot(sight, sight) > (ground.spread_km + horizon_km) ** 2:
            continue
        for cell in range(len(ground.cell_km)):
            sight = _between(ground.cell_km[cell], position_km)
            rise_km, range_km2 = _dot(sight, ground.up[cell]), _dot(sight, sight)
            if rise_km * abs(rise_km) >= ground.mask_sine**2 * range_km2:
                if count < len(rows):
                    rows[count].owner, rows[count].cell = owner, cell
                    rows[count].snr = min(_rounded(ground.snr_at_1_km / range_km2, 1e6), 1e15)
                count += 1
    return count


@kernel
def _find_leaks(
    rows: Records, positions_km: Floats3D, ground: _Ground, covers: Records, starts: Wholes
) -> int:
    count, satellites = 0, positions_km.shape[1]
    for cover in range(len(covers)):
        owner = covers[cover].owner
        position_km = positions_km[owner // satellites, owner % satellites]
        sight = _between(position_km, ground.cell_km[covers[cover].cell])
        for other in range(starts[owner], starts[owner + 1]):
            cell = covers[other].cell
            share = _gain(ground, sight, _between(position_km, ground.cell_km[cell]))
            if share >= _LEAST_LEAK and other != cover:
                if count < len(rows):
                    rows[count].cover, rows[count].cell, rows[count].share = cover, cell, share
                count += 1
    return count


@inlined
def _gain(ground: _Ground, a: Vector, b: Vector) -> float:
    along, lengths = _dot(a, b), _dot(a, a) * _dot(b, b)
    across = max(lengths - along * along, 0.0)
    if across >= ground.lobe_sine**2 * lengths or along <= 0:
        return 0.0
    steps = _PATTERN_STEPS * math.sqrt(across / lengths) / ground.lobe_sine
    step = min(int(steps), _PATTERN_STEPS - 1)
    before, after = ground.pattern[step], ground.pattern[step + 1]
    return _rounded(before + (steps - step) * (after - before), 1e4)


@kernel
def _find_reaches(rows: Records, positions_km: Floats3D, active: Flags2D, range_km: float) -> int:
    count, satellites = 0, positions_km.shape[1]
    for slot in range(len(positions_km)):
        position_km = positions_km[slot]
        for satellite in range(satellites):
            for other in range(satellites if active[slot, satellite] else 0):
                apart_km2 = distance_squared_km2(position_km, satellite, other)
                if apart_km2 > range_km**2 or other == satellite:
                    continue
                if in_view(position_km, min(satellite, other), max(satellite, other)):
                    if count < len(rows):
                        row = rows[count]
                        row.owner, row.neighbour = slot * satellites + satellite, other
                        row.range_km = _rounded(math.sqrt(apart_km2), 1.0)
                    count += 1
    return count
