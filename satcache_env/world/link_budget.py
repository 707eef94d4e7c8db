"""The arithmetic of a radio link. Each function takes numbers or arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import jv

HALF_POWER_U = 2.07123  # where a beam's gain has fallen by half
LIGHT_KM_PER_S = 299_792.458
ROOM_NOISE_DBM_PER_HZ = -174.0  # kT at 290 K, as it is usually rounded


def from_db(level_db: ArrayLike) -> NDArray[np.float64]:
    """The ratio of powers that these decibels stand for."""
    return 10 ** (np.asarray(level_db, float) / 10)


def to_db(ratio: ArrayLike) -> NDArray[np.float64]:
    return 10 * np.log10(np.asarray(ratio, float))


def wavelength_km(frequency_ghz: ArrayLike) -> NDArray[np.float64]:
    return LIGHT_KM_PER_S / (1e9 * np.asarray(frequency_ghz, float))


def free_space_loss(distance_km: ArrayLike, frequency_ghz: ArrayLike) -> NDArray[np.float64]:
    """Power sent over power received, between isotropic antennas: a ratio, not decibels."""
    return (4 * np.pi * np.asarray(distance_km, float) / wavelength_km(frequency_ghz)) ** 2


def noise_w(
    bandwidth_mhz: ArrayLike, density_dbm_per_hz: ArrayLike = ROOM_NOISE_DBM_PER_HZ
) -> NDArray[np.float64]:
    return 1e-3 * from_db(density_dbm_per_hz) * 1e6 * np.asarray(bandwidth_mhz, float)


def shannon_rate_mbps(bandwidth_mhz: ArrayLike, snr: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(bandwidth_mhz, float) * np.log1p(np.asarray(snr, float)) / np.log(2)


def needed_snr(rate_mbps: ArrayLike, bandwidth_mhz: ArrayLike) -> NDArray[np.float64]:
    """The ratio of signal to noise and interference at which Shannon's rate is `rate_mbps`."""
    return np.expm1(np.log(2) * np.asarray(rate_mbps, float) / np.asarray(bandwidth_mhz, float))


def beam_pattern(u: NDArray[np.float64]) -> NDArray[np.float64]:
    """A spot beam's signed amplitude, as a share of its peak.

    `u`, which is never 0, is `HALF_POWER_U` × the angle's sine over that of the half-power angle.
    """
    return jv(1, u) / (2 * u) + 36 * jv(3, u) / u**3
