"""Where each aircraft is in each slot of an episode, and which satellite is nearest."""

import math

import numpy as np

from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.slices import run_of
from satcache_env.compiled.struct import Floats, Floats3D, Ints, Record, Records, record
from satcache_env.inflight.state import NONE
from satcache_env.world.earth import EQUATOR_RADIUS_KM, MEAN_RADIUS_KM

CRUISE_KM_PER_S = 830 / 3600
CRUISE_HEIGHT_KM = 11.0

_ECCENTRICITY_SQUARED = 6.69437999e-3  # WGS84
_FASTEST_APPROACH_KM_PER_S = 12.0  # above any satellite's speed past an aircraft
_SHORTLIST_S = 90.0

# An aircraft in one slot. `up` is its zenith.
FIX = record(
    x_km=np.float64,
    y_km=np.float64,
    z_km=np.float64,
    up_x=np.float64,
    up_y=np.float64,
    up_z=np.float64,
    satellite=np.int32,  # the nearest, or NONE if that is below the mask
    handover_in_slots=np.int32,
)


@inlined
def range_squared_km2(fix: Record, place_km: Floats) -> float:
    x, y, z = place_km[0] - fix.x_km, place_km[1] - fix.y_km, place_km[2] - fix.z_km
    return x * x + y * y + z * z


@kernel
def fly(origin: Floats, destination: Floats, flown: float, slot_s: float, fixes: Records) -> None:
    """Along the great circle from the share already `flown`. An aircraft that arrives stays."""
    cosine = origin[0] * destination[0] + origin[1] * destination[1] + origin[2] * destination[2]
    arc = math.acos(min(max(cosine, -1.0), 1.0))
    per_slot = CRUISE_KM_PER_S * slot_s / (MEAN_RADIUS_KM + CRUISE_HEIGHT_KM)
    for slot in range(len(fixes)):
        angle = min(flown * arc + slot * per_slot, arc)
        ahead = math.sin(angle) / math.sin(arc)
        behind, fix = math.cos(angle) - ahead * cosine, fixes[slot]
        fix.up_x = behind * origin[0] + ahead * destination[0]
        fix.up_y = behind * origin[1] + ahead * destination[1]
        fix.up_z = behind * origin[2] + ahead * destination[2]
        normal_km = EQUATOR_RADIUS_KM / math.sqrt(1 - _ECCENTRICITY_SQUARED * (fix.up_z * fix.up_z))
        fix.x_km = (normal_km + CRUISE_HEIGHT_KM) * fix.up_x
        fix.y_km = (normal_km + CRUISE_HEIGHT_KM) * fix.up_y
        fix.z_km = (normal_km * (1 - _ECCENTRICITY_SQUARED) + CRUISE_HEIGHT_KM) * fix.up_z


@kernel
def attach(fixes: Records, positions_km: Floats3D, slot_s: float, mask_deg: float) -> None:
    """Give each fix its satellite. Only those that could become nearest are tried each slot."""
    shortlist, listed = np.empty(positions_km.shape[1], np.int32), 0
    stride = 1 + int(_SHORTLIST_S / slot_s)
    margin_km = 2 * _FASTEST_APPROACH_KM_PER_S * slot_s * (stride // 2)
    lowest_sine = math.sin(math.radians(mask_deg))
    for slot in range(len(fixes)):
        if slot % stride == 0:
            middle = min(slot + stride // 2, len(fixes) - 1)
            listed = _shortlist(fixes[middle], positions_km[middle], margin_km, shortlist)
        fix, nearest_km2 = fixes[slot], np.inf
        for satellite in run_of(shortlist, 0, listed):
            range_km2 = range_squared_km2(fix, positions_km[slot, satellite])
            if range_km2 < nearest_km2:
                nearest_km2, fix.satellite = range_km2, satellite
        if _rise_km(fix, positions_km[slot, fix.satellite]) < lowest_sine * math.sqrt(nearest_km2):
            fix.satellite = NONE
    for slot in range(len(fixes) - 1, -1, -1):
        stays = slot + 1 < len(fixes) and fixes[slot + 1].satellite == fixes[slot].satellite
        fixes[slot].handover_in_slots = fixes[slot + 1].handover_in_slots + 1 if stays else 1


@inlined
def _rise_km(fix: Record, place_km: Floats) -> float:
    x, y, z = place_km[0] - fix.x_km, place_km[1] - fix.y_km, place_km[2] - fix.z_km
    return x * fix.up_x + y * fix.up_y + z * fix.up_z


@inlined
def _shortlist(fix: Record, position_km: Records, margin_km: float, shortlist: Ints) -> int:
    """At least every satellite within the margin of the nearest one's range."""
    listed, nearest_km2, reach_km2 = 0, np.inf, np.inf
    for satellite in range(len(position_km)):
        range_km2 = range_squared_km2(fix, position_km[satellite])
        if range_km2 <= reach_km2:
            shortlist[listed] = satellite
            listed += 1
            if range_km2 < nearest_km2:
                reach_km = math.sqrt(range_km2) + margin_km
                nearest_km2, reach_km2 = range_km2, reach_km * reach_km
    return listed
