"""A beam's gain away from its centre: the paper's equation (2), read from a table."""

import math

import numpy as np

from satcache_env.beamforming.delivery.task import Network
from satcache_env.compiled.kernel import inlined
from satcache_env.compiled.struct import Floats
from satcache_env.world.link_budget import HALF_POWER_U, beam_pattern

_STEPS_PER_U = 64  # with cubic interpolation, the error is below 1e-10


def pattern_table(half_angle_sine: float) -> Floats:
    """Signed amplitudes, which are smooth, from one step before u = 0 to past the greatest u."""
    u = np.arange(-1, _STEPS_PER_U * HALF_POWER_U / half_angle_sine + 4) / _STEPS_PER_U
    u[u == 0] = 1e-9
    return beam_pattern(u)


@inlined
def sight(satellite_km: Floats, east_km: float, north_km: float) -> tuple[float, float, float]:
    """The unit vector from a place on the ground to the satellite."""
    east, north, up = satellite_km[0] - east_km, satellite_km[1] - north_km, satellite_km[2]
    inverse = 1 / math.sqrt(east * east + north * north + up * up)
    return east * inverse, north * inverse, up * inverse


@inlined
def beam_amplitude(
    network: Network, a: tuple[float, float, float], b: tuple[float, float, float]
) -> float:
    """As a share of the peak, between the sights of a beam's centre and a user."""
    x, y, z = a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
    steps = math.sqrt(x * x + y * y + z * z) * (
        _STEPS_PER_U * HALF_POWER_U / network.half_angle_sine
    )
    i, table = int(steps), network.pattern
    t = steps - i
    outer = t * (t - 1) * ((t + 1) * table[i + 3] - (t - 2) * table[i]) / 6
    inner = (t + 1) * (t - 2) * ((t - 1) * table[i + 1] - t * table[i + 2]) / 2
    return abs(outer + inner)
