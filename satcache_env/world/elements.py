"""One object's mean orbital elements, in the units of an OMM."""

import math
from dataclasses import astuple, dataclass
from datetime import UTC, datetime, timedelta

from sgp4.api import WGS72, Satrec

from satcache_env.support.messages import InputError

MAX_OBJECTS = 50_000
SGP4_DAY_ZERO = datetime(1949, 12, 31, tzinfo=UTC)
MINUTES_PER_DAY = 1440


@dataclass(frozen=True)
class Elements:
    name: str
    catalogue_number: int
    epoch: datetime
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    mean_anomaly_deg: float
    drag_per_earth_radius: float = 0.0

    def checked(self, where: str) -> "Elements":
        finite = all(math.isfinite(value) for value in astuple(self) if isinstance(value, float))
        if not (finite and 0 <= self.inclination_deg <= 180 and self.revolutions_per_day > 0):
            raise InputError(f"{where}: these elements are not an orbit. Download them again.")
        return self

    def propagator(self) -> Satrec:
        satellite = Satrec()
        satellite.sgp4init(
            WGS72,
            "i",
            0,  # the catalogue number plays no part, and SGP4 cannot hold the newer ones
            (self.epoch - SGP4_DAY_ZERO) / timedelta(days=1),
            self.drag_per_earth_radius,
            0.0,  # SGP4 ignores both derivatives of the mean motion
            0.0,
            self.eccentricity,
            math.radians(self.perigee_deg),
            math.radians(self.inclination_deg),
            math.radians(self.mean_anomaly_deg),
            self.revolutions_per_day * math.tau / MINUTES_PER_DAY,
            math.radians(self.node_deg),
        )
        return satellite


def require_few_objects(count: int, source: object) -> None:
    if count > MAX_OBJECTS:
        raise InputError(
            f"{source} holds more than the limit of {MAX_OBJECTS:,} objects. "
            "Keep only the constellation you need."
        )
