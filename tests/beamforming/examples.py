"""Small episodes that can be worked by hand."""

import numpy as np

from tests.helpers import make


def lone_beam(requests, **changes):
    """Users at the centre of one beam, who each need a watt, and no base station."""
    users = len(requests[0])
    return {
        "format": 1,
        "problem": "beamforming",
        "contents": 3,
        "beams": 1,
        "period_slots": 1,
        "bandwidth_mhz": 1,
        "rate_mbps": 1,  # so the SINR target is 1
        "rho_w_per_mbps": 5,
        "beam_power_w": 20,
        "bs_power_w": 20,
        "outage_cost_w": 100,
        "half_angle_deg": 3,
        "steer_km": 100,
        "backhaul_mbps": [10],
        "cache_size": [1],
        "initial_cache": [[0]],
        "popularity": [0.2, 0.5, 0.3],
        "satellite_km": [[0, 0, 1000]] * len(requests),
        "user_km": [[[0, 0]] * users] * len(requests),
        "requests": requests,
        "sat_channel_per_sqrt_w": [[[0.6, 0.8]] * users] * len(requests),
        "bs_channel_per_sqrt_w": [[[]] * users] * len(requests),
        **changes,
    }


def played(instance, action=None, **settings):
    """An environment after a whole episode of one action: by default, all zeros."""
    env = make("beamforming", instance=instance, **settings).unwrapped
    env.reset(seed=0)
    while not env.episode.state.done:
        env.step(np.zeros(env.action_space.shape) if action is None else action)
    return env
