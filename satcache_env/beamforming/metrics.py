"""The metrics of the slots delivered so far."""

import numpy as np

from satcache_env.beamforming.state import State
from satcache_env.world.link_budget import LIGHT_KM_PER_S


def summary(state: State, fetch_delay_ms: float) -> dict[str, float]:
    network, peak_channel = state.network, state.scene.peak_channel
    metrics = {
        "objective": 0.0,
        "demand": peak_channel.size,
        "uncovered": 1 - np.count_nonzero(peak_channel) / peak_channel.size,
    }
    if not state.slot:
        return metrics
    power_w, fetches, unserved = (
        total / state.slot for total in (state.power_w, state.fetches, state.unserved)
    )
    requests = state.slot * len(state.users)
    if served := requests - state.unserved:
        delay_ms = 1e3 * state.path_km / LIGHT_KM_PER_S + fetch_delay_ms * (served - state.hits)
        metrics["latency_ms"] = delay_ms / served
    return metrics | {
        "objective": power_w + network.fetch_cost_w * fetches + network.outage_cost_w * unserved,
        "power_w": power_w,
        "backhaul_mbps": network.rate_mbps * fetches,
        "unserved": unserved,
        "hit_ratio": state.hits / requests,
    }
