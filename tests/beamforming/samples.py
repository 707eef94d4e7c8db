"""How the contract tests exercise beamforming."""

# Quick, with more than one of everything, and tight enough for every limit to bind.
SMALL = {
    "constellation": "delta:45:120/10/1@1000",
    "slots": 5,
    "period_slots": 2,
    "town_users": 4,
    "remote_users": 3,
    "contents": 5,
    "satellite_cache_size": 1,
    "bs_cache_size": 1,
    "satellite_backhaul_mbps": 8,
    "bs_backhaul_mbps": 4,
}

# Each is applied over SMALL.
EXTREMES = [
    {"constellation": "delta:0:1/1/0@35786", "sites": [("equator", 0, -100)]},
    {"towns": 1, "stations_per_town": 1, "town_users": 1, "remote_users": 0, "contents": 1},
    {"constellation": "iridium", "sites": [("pole", 90, 0), ("south", -78, 166), ("line", 0, 180)]},
    {"satellite_cache_size": 0, "bs_cache_size": 0},
    {"satellite_backhaul_mbps": 0, "bs_backhaul_mbps": 0},
    {"satellite_cache_size": 99, "bs_cache_size": 99, "rho_w_per_mbps": 0},
    {"slot_s": 1500, "mask_deg": 0},  # the satellite is below the horizon in most slots
    {"steer_km": 1e-3, "beams": 5},  # beams and towns lie on top of each other
    {"steer_km": 5000, "half_angle_deg": 0.05, "rho_w_per_mbps": 1e6},
    {"rate_mbps": 200, "satellite_backhaul_mbps": 1e12, "beam_gain_dbi": 70, "bs_gain_dbi": 70},
    {"rate_mbps": 1e-3, "bandwidth_mhz": 1e5, "beam_power_w": 1e-6, "bs_power_w": 1e6},
    {"rate_mbps": 1e-3, "bandwidth_mhz": 1e-3, "bs_gain_dbi": 70, "shadowing_db": 20},
    {"multicast": False, "cache_policy": "centroid", "half_angle_deg": 90},
]


def with_other_future(instance):
    """The instance with later demand changed, and whether a state is still before the change."""
    for slot in range(2, len(instance["requests"])):
        instance["requests"][slot] = [0] * len(instance["requests"][slot])
    instance["popularity"].reverse()
    return instance, lambda state: state.slot < 2
