"""Telling where SGP4 has lost an object, which it does not always report.

Its drag terms are polynomials in time. Past a decay they bring the object back out of the ground
and fling it millions of kilometres away, with no error code.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sgp4.api import Satrec

from satcache_env.world.earth import DAY_S
from satcache_env.world.elements import Elements

# Of the semi-major axis: about 350 km in low orbit, where real fleets keep within a tenth of that.
_SLACK = 0.05
_DAY_PROBES_S = np.linspace(0, 1.25 * DAY_S, 31)
_WAY_FROM_EPOCH = np.linspace(0, 1, 16, endpoint=False)


class LeftOut(NamedTuple):
    elements: Elements
    reason: str


def allowed_radii_km(propagators: Sequence[Satrec]) -> NDArray[np.float64]:
    """(2, object, 1): a little below each perigee, and a little above each apogee."""
    axis_km = np.array([each.a * each.radiusearthkm for each in propagators])
    swing = np.array([each.ecco for each in propagators]) + _SLACK
    return np.stack([axis_km * (1 - swing), axis_km * (1 + swing)])[..., None]


def astray(
    errors: NDArray[np.uint8], position_km: NDArray[np.float64], allowed_km: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """(object, time): the samples that SGP4 gave up on, or that the elements do not allow."""
    radius_km = np.sqrt(np.einsum("...i,...i", position_km, position_km))
    lowest_km, highest_km = allowed_km
    return ~((errors == 0) & (radius_km >= lowest_km) & (radius_km <= highest_km))


def beyond_first_loss(lost: NDArray[np.bool_], ages_s: NDArray[np.float64]) -> NDArray[np.bool_]:
    """One object's lost samples and all that lie further from its epoch, as it cannot return."""
    first_s = ages_s[lost & (ages_s >= 0)].min(initial=np.inf)
    last_s = ages_s[lost & (ages_s < 0)].max(initial=-np.inf)
    return np.asarray((ages_s >= first_s) | (ages_s <= last_s))


def why_lost(elements: Elements, start: datetime) -> str | None:
    """Why SGP4 cannot follow an object from its epoch through the day after `start`, if so."""
    propagator = elements.propagator()
    age_s = (start - elements.epoch).total_seconds()
    days = np.concatenate([age_s * _WAY_FROM_EPOCH, age_s + _DAY_PROBES_S]) / DAY_S
    errors, position_km, _ = propagator.sgp4_array(
        np.full(len(days), propagator.jdsatepoch), propagator.jdsatepochF + days
    )
    if errors.any():
        return "has decayed, or its elements give no orbit"
    if astray(errors, position_km, allowed_radii_km([propagator])).any():
        return "strays far from the heights that its elements allow"
    return None
