"""A set of satellites and where they are, whether it came from a name, a pattern or a file."""

import dataclasses
import statistics
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sgp4.api import SatrecArray, jday
from skyfield.api import load
from skyfield.sgp4lib import theta_GMST1982

from satcache_env.support.limits import require_memory
from satcache_env.support.messages import InputError, listed, unknown, warn
from satcache_env.world.earth import DAY_S
from satcache_env.world.elements import Elements
from satcache_env.world.orbit_files import read_orbit_file
from satcache_env.world.times import as_utc, iso
from satcache_env.world.walker import BUILT_IN, EPOCH, Walker, parse_walker

FRESH_DAYS = 14
_PROBE_TIMES_S = np.linspace(0, 1.25 * DAY_S, 31)
_POINTS_PER_CHUNK = 1_000_000


@dataclasses.dataclass(frozen=True)
class Constellation:
    source: str
    start: datetime
    objects: tuple[Elements, ...]
    pattern: Walker | None = None

    def __len__(self) -> int:
        return len(self.objects)

    def subset(self, indices: Iterable[int]) -> "Constellation":
        return Constellation(self.source, self.start, tuple(self.objects[i] for i in indices))

    def positions_km(self, times_s: ArrayLike) -> NDArray[np.float64]:
        """Earth-fixed positions, (time, satellite, 3), at these seconds after the start.

        An object that has decayed is put at the Earth's centre, out of everyone's view.
        """
        times = np.atleast_1d(np.asarray(times_s, float))
        require_memory(24 * len(times) * len(self), "Use fewer satellites or longer slots.")
        positions = np.empty((len(times), len(self), 3))
        propagators = self._propagators()
        chunk = max(1, _POINTS_PER_CHUNK // len(self))
        for first in range(0, len(times), chunk):
            part = slice(first, first + chunk)
            failed, inertial_km, _ = propagators.sgp4(*self._julian_dates(times[part]))
            inertial_km[failed != 0] = 0.0
            positions[part] = self._earth_fixed(inertial_km, times[part]).swapaxes(0, 1)
        return positions

    def inertial_state(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Positions in km and velocities in km/s at the start, in SGP4's frame (TEME)."""
        _, position_km, velocity_km_s = self._propagators().sgp4(*self._julian_dates(np.zeros(1)))
        return position_km[:, 0], velocity_km_s[:, 0]

    def propagates(self) -> NDArray[np.bool_]:
        """Which objects SGP4 can follow through the day after the start."""
        failed, position_km, _ = self._propagators().sgp4(*self._julian_dates(_PROBE_TIMES_S))
        return ~failed.any(axis=1) & np.isfinite(position_km).all(axis=(1, 2))

    def _propagators(self) -> SatrecArray:
        return SatrecArray([elements.propagator() for elements in self.objects])

    def _calendar(self) -> tuple[int, int, int, int, int, float]:
        start = self.start
        second = start.second + start.microsecond / 1e6
        return start.year, start.month, start.day, start.hour, start.minute, second

    def _julian_dates(self, times_s: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
        day, fraction = jday(*self._calendar())
        return np.full(len(times_s), day), fraction + times_s / DAY_S

    def _earth_fixed(
        self, inertial_km: NDArray[np.float64], times_s: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        *minute, second = self._calendar()
        times = load.timescale(builtin=True).utc(*minute, second + times_s)
        angle, _ = theta_GMST1982(times.whole, times.ut1_fraction)
        cosine, sine = np.cos(angle), np.sin(angle)
        x, y, z = np.moveaxis(inertial_km, -1, 0)
        return np.stack([cosine * x + sine * y, cosine * y - sine * x, z], axis=-1)


def load_constellation(source: str, start: datetime | None = None) -> Constellation:
    """Every object of a built-in name, a Walker pattern or an orbit file."""
    start = start and as_utc(start)
    if pattern := parse_walker(source):
        return Constellation(source, start or EPOCH, tuple(pattern.elements()), pattern)
    path = Path(source).expanduser()
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        raise InputError(
            f"{unknown('constellation', source, BUILT_IN)} "
            "Or give a Walker pattern or the path of an orbit file."
        )
    element_sets = read_orbit_file(path)
    start = start or statistics.median_low(elements.epoch for elements in element_sets)
    constellation = Constellation(source, start, _nearest_in_time(element_sets, start))
    _warn_if_stale(constellation)
    return _without_failures(constellation)


def _nearest_in_time(element_sets: list[Elements], start: datetime) -> tuple[Elements, ...]:
    nearest: dict[int, Elements] = {}
    for elements in element_sets:
        rival = nearest.setdefault(elements.catalogue_number, elements)
        if abs(elements.epoch - start) < abs(rival.epoch - start):
            nearest[elements.catalogue_number] = elements
    # Sorted, so that satellites keep their numbers however the file was ordered.
    return tuple(nearest[number] for number in sorted(nearest))


def _warn_if_stale(constellation: Constellation) -> None:
    start = constellation.start
    ages_days = [abs(o.epoch - start) / timedelta(days=1) for o in constellation.objects]
    stale = [age for age in ages_days if age > FRESH_DAYS]
    if stale:
        warn(
            f"{constellation.source}: the start, {iso(start)}, is up to {max(stale):,.0f} days "
            f"from the epoch of {len(stale):,} of {len(ages_days):,} objects. SGP4 drifts beyond "
            f"{FRESH_DAYS} days; use a nearer start or fresher elements."
        )


def _without_failures(constellation: Constellation) -> Constellation:
    usable = constellation.propagates()
    if usable.all():
        return constellation
    failure = f"{constellation.source}: SGP4 cannot propagate"
    if not usable.any():
        raise InputError(
            f"{failure} any object at {iso(constellation.start)}. Use a start near their epochs."
        )
    lost = [constellation.objects[index] for index in np.flatnonzero(~usable)]
    warn(f"{failure} {listed(f'{o.name} ({o.catalogue_number})' for o in lost)}: left out.")
    return constellation.subset(np.flatnonzero(usable))
