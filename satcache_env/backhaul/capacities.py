"""What a link carries in a slot: a fixed number of Mbit, or equations (1) to (4) of Cai et al."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.constants import Boltzmann

from satcache_env.backhaul.instance import UNLIMITED_MBIT
from satcache_env.backhaul.settings import BackhaulSettings
from satcache_env.world.link_budget import free_space_loss, from_db, shannon_rate_mbps

_SHORTEST_KM = 1e-3  # an orbit file may hold docked objects


def isl_mbit(settings: BackhaulSettings, here_km: NDArray[Any], there_km: NDArray[Any]) -> Any:
    if settings.isl_power_w is None:
        return settings.link_mbit_per_slot
    sent_w = settings.isl_power_w * from_db(settings.isl_gains_db)
    rate_mbps = _over_noise_mhz(settings, sent_w, here_km - there_km) / from_db(
        settings.isl_ebn0_db
    )
    return _in_a_slot_mbit(settings, rate_mbps)


def downlink_mbit(settings: BackhaulSettings, here_km: NDArray[Any], there_km: NDArray[Any]) -> Any:
    if settings.downlink_power_w is None:
        return settings.downlink_mbit_per_slot
    sent_w = settings.downlink_power_w * from_db(settings.downlink_gains_db)
    snr = _over_noise_mhz(settings, sent_w, here_km - there_km) / settings.downlink_mhz
    return _in_a_slot_mbit(settings, shannon_rate_mbps(settings.downlink_mhz, snr))


def _over_noise_mhz(settings: BackhaulSettings, sent_w: Any, apart_km: NDArray[Any]) -> Any:
    """The power received, over the density of the noise."""
    range_km = np.maximum(np.linalg.norm(apart_km, axis=-1), _SHORTEST_KM)
    received_w = sent_w / free_space_loss(range_km, settings.frequency_ghz)
    return received_w / (1e6 * Boltzmann * settings.noise_temperature_k)


def _in_a_slot_mbit(settings: BackhaulSettings, rate_mbps: NDArray[Any]) -> NDArray[Any]:
    return np.floor(np.minimum(rate_mbps * settings.slot_s, UNLIMITED_MBIT))
