"""Hand-overs to the second: a site keeps its satellite until it sinks, then takes the nearest.

With `always_nearest`, it lets go as soon as another is nearer.

SGP4 at every second would take minutes, so positions are interpolated between samples.
"""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Floats, Floats2D, Floats3D, Ints, Records, Struct, record
from satcache_env.support.limits import require_memory
from satcache_env.world.constellation import Constellation
from satcache_env.world.coverage import UNCOVERED
from satcache_env.world.earth import ground_km, zenith
from satcache_env.world.sites import Site

# Eight samples this far apart give a low orbit to within metres.
_STENCIL = 8
_SAMPLE_S, _ECCENTRIC_SAMPLE_S, _ECCENTRIC = 240, 60, 0.05
_BEFORE = _STENCIL // 2 - 1
_TYPICAL_BYTES = 120  # for each site and second, with the passes' ranges
_REMEDY = "Use fewer sites or a shorter duration."

# What a site takes if it needs a satellite at this second. A gap has the satellite UNCOVERED.
CHOICE = record(
    satellite=np.int32,
    until_s=np.int32,  # when it next needs one
    sample=np.int64,  # where this second lies in `range_km`; the later ones follow it
)
_PASS = record(satellite=np.int32, first_s=np.int32, until_s=np.int32, sample=np.int64)


class Handovers(NamedTuple):
    choices: Records  # (site, second), filled in only where a site can come to need a satellite
    range_km: NDArray[np.float32]  # at each second of each pass


class _Sky(Struct):
    """One site's view."""

    samples_km: Floats3D  # (sample, satellite, 3)
    weights: Floats2D  # (second since a sample, stencil)
    site_km: Floats
    up: Floats
    mask_sine: float
    always_nearest: bool
    candidates: Ints  # the satellites that may be in view before the next sample
    candidate_count: int
    candidates_sample: int
    passes: Annotated[Records, _PASS]
    pass_count: int
    ranges: int  # of all passes so far, at this site and earlier ones


def handovers(
    constellation: Constellation,
    sites: Sequence[Site],
    mask_deg: float,
    starts_s: NDArray[np.int64],
    duration_s: int,
    always_nearest: bool = False,
) -> Handovers:
    """For windows that open at each of `starts_s`, when every site takes its nearest satellite."""
    seconds = int(starts_s.max()) + duration_s
    require_memory(_TYPICAL_BYTES * len(sites) * seconds, _REMEDY)
    sky = _sampled_sky(constellation, mask_deg, seconds)
    sky.always_nearest = always_nearest
    choices, passes = np.zeros((len(sites), seconds), CHOICE), []
    for site, of_site in zip(sites, choices, strict=True):
        needed = np.zeros(seconds + 1, bool)
        needed[starts_s] = True
        _move_to(sky, site)
        _find_passes(sky, needed, np.full(len(constellation), -1), of_site)
        passes.append(sky.passes[: sky.pass_count].copy())
    require_memory(choices.nbytes + 12 * sky.ranges, _REMEDY)
    range_km = np.empty(sky.ranges, np.float32)
    for site, of_site in zip(sites, passes, strict=True):
        _move_to(sky, site)
        _measure_ranges(sky, of_site, range_km)
    return Handovers(choices, range_km)


def _sampled_sky(constellation: Constellation, mask_deg: float, seconds: int) -> _Sky:
    eccentric = max(elements.eccentricity for elements in constellation.objects) > _ECCENTRIC
    sample_s = _ECCENTRIC_SAMPLE_S if eccentric else _SAMPLE_S
    numbers = np.arange(seconds // sample_s + _STENCIL) - _BEFORE
    samples_km = constellation.positions_km(sample_s * numbers)
    samples_km[~samples_km.any(axis=-1)] = np.nan  # so that nothing is interpolated across a decay
    knots, phase = numbers[:_STENCIL], np.arange(sample_s) / sample_s
    lagrange = [np.prod([(phase - b) / (a - b) for b in knots if b != a], axis=0) for a in knots]
    return _Sky(
        samples_km=samples_km,
        weights=np.transpose(lagrange),
        mask_sine=math.sin(math.radians(mask_deg)),
        candidates=np.zeros(len(constellation)),
        passes=np.zeros(seconds, _PASS),
    )


def _move_to(sky: _Sky, site: Site) -> None:
    place = site.latitude_deg, site.longitude_deg
    sky.site_km, sky.up = ground_km(*place), zenith(*place)
    sky.pass_count, sky.candidates_sample = 0, -1


@inlined
def _clearance_and_range_km(sky: _Sky, x: float, y: float, z: float) -> tuple[float, float]:
    """The clearance is negative for a point below the mask."""
    x, y, z = x - sky.site_km[0], y - sky.site_km[1], z - sky.site_km[2]
    range_km = math.sqrt(x * x + y * y + z * z)
    return x * sky.up[0] + y * sky.up[1] + z * sky.up[2] - sky.mask_sine * range_km, range_km


@kernel
def _range_km(sky: _Sky, satellite: int, second: int) -> float:
    """Infinite if the satellite is out of view."""
    first, phase = divmod(second, len(sky.weights))
    x = y = z = 0.0
    for knot in range(_STENCIL):
        weight = sky.weights[phase, knot]
        x += weight * sky.samples_km[first + knot, satellite, 0]
        y += weight * sky.samples_km[first + knot, satellite, 1]
        z += weight * sky.samples_km[first + knot, satellite, 2]
    clearance_km, range_km = _clearance_and_range_km(sky, x, y, z)
    return range_km if clearance_km >= 0 else math.inf


@kernel
def _list_candidates(sky: _Sky, sample: int) -> None:
    """Leave out those too far below the mask, at this sample and the next, to rise between."""
    sky.candidate_count, sky.candidates_sample = 0, sample
    for satellite in range(sky.samples_km.shape[1]):
        a, b = sky.samples_km[sample, satellite], sky.samples_km[sample + 1, satellite]
        chord_km = math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)
        before_km, _ = _clearance_and_range_km(sky, a[0], a[1], a[2])
        after_km, _ = _clearance_and_range_km(sky, b[0], b[1], b[2])
        # The path is barely longer than its chord, and clearance changes no faster than this.
        if before_km + after_km + (1 + sky.mask_sine) * (1.05 * chord_km + 1) >= 0:
            sky.candidates[sky.candidate_count] = satellite
            sky.candidate_count += 1


@inlined
def _nearest(sky: _Sky, second: int) -> int:
    sample = second // len(sky.weights) + _BEFORE
    if sample != sky.candidates_sample:
        _list_candidates(sky, sample)
    nearest, least_km = UNCOVERED, math.inf
    for index in range(sky.candidate_count):
        satellite = np.int64(sky.candidates[index])
        range_km = _range_km(sky, satellite, second)  # type: ignore[arg-type]
        if range_km < least_km:
            nearest, least_km = int(satellite), range_km
    return nearest


@inlined
def _add_pass(sky: _Sky, satellite: int, second: int, seconds: int) -> int:
    until_s = second + 1
    while until_s < seconds and _range_km(sky, satellite, until_s) < math.inf:
        if sky.always_nearest and _nearest(sky, until_s) != satellite:
            break
        until_s += 1
    new = sky.passes[sky.pass_count]
    new.satellite, new.first_s, new.until_s, new.sample = satellite, second, until_s, sky.ranges
    sky.ranges += until_s - second
    sky.pass_count += 1
    return sky.pass_count - 1


@kernel
def _find_passes(
    sky: _Sky, needed: NDArray[np.bool_], latest_pass: NDArray[np.int64], choices: Records
) -> None:
    """Windows that take the same satellite share its pass, and all that follows it."""
    for second in range(len(choices)):
        if not needed[second]:
            continue
        choice, satellite = choices[second], _nearest(sky, second)
        choice.satellite, choice.until_s = satellite, second + 1
        if satellite != UNCOVERED:
            if latest_pass[satellite] < 0 or sky.passes[latest_pass[satellite]].until_s <= second:
                latest_pass[satellite] = _add_pass(sky, satellite, second, len(choices))
            taken = sky.passes[latest_pass[satellite]]
            choice.until_s, choice.sample = taken.until_s, taken.sample + second - taken.first_s
        needed[choice.until_s] = True
    for second in range(len(choices) - 2, -1, -1):  # join the seconds of each gap
        if choices[second].satellite == UNCOVERED and choices[second + 1].satellite == UNCOVERED:
            choices[second].until_s = choices[second + 1].until_s


@kernel
def _measure_ranges(sky: _Sky, passes: Records, range_km: NDArray[np.float32]) -> None:
    for each in passes:
        for second in range(each.first_s, each.until_s):
            sample = each.sample + second - each.first_s
            range_km[sample] = _range_km(sky, np.int64(each.satellite), np.int64(second))  # type: ignore[arg-type]
