"""The Earth's shape. Positions are Earth-fixed, in km, with x, y and z on the last axis."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from skyfield.api import wgs84

EQUATOR_RADIUS_KM = 6378.137
MEAN_RADIUS_KM = 6371.0
LINK_CLEARANCE_KM = 80.0  # a link between satellites must stay above the atmosphere
DAY_S = 86_400.0


def ground_km(
    latitude_deg: ArrayLike, longitude_deg: ArrayLike, height_km: float = 0.0
) -> NDArray[np.float64]:
    """The positions of places on the WGS84 ellipsoid."""
    latitude, longitude = np.asarray(latitude_deg, float), np.asarray(longitude_deg, float)
    place = wgs84.latlon(latitude, longitude, elevation_m=1000 * height_km)
    return np.ascontiguousarray(np.moveaxis(place.itrs_xyz.km, 0, -1))


def zenith(latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> NDArray[np.float64]:
    """Unit vectors straight up from the ellipsoid."""
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    across = np.cos(latitude)
    return np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], -1)


def elevation_deg(
    satellite_km: NDArray[np.float64], latitude_deg: float, longitude_deg: float
) -> NDArray[np.float64]:
    """How high satellites stand above one place's horizon."""
    sight_km = satellite_km - ground_km(latitude_deg, longitude_deg)
    range_km = np.sqrt(np.einsum("...i,...i", sight_km, sight_km))
    sine = sight_km @ zenith(latitude_deg, longitude_deg) / range_km
    return np.degrees(np.arcsin(np.clip(sine, -1, 1)))


def lat_lon_deg(position_km: NDArray[np.float64]) -> NDArray[np.float64]:
    """Geocentric latitude and longitude, on the last axis. Good for drawing."""
    x, y, z = np.moveaxis(position_km, -1, 0)
    return np.degrees(np.stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)], -1))
