"""How the contract tests exercise caching."""

# Quick, with more than one of everything, and tight enough for every limit to bind.
SMALL = {
    "slots": 4,
    "slot_s": 600,
    "requests_per_slot": 8,
    "contents": 6,
    "storage_mbit": 600,
    "link_capacity_mbps": 30,
    "max_users": 3,
}

# Each is applied over SMALL.
EXTREMES = [
    {"constellation": "delta:0:1/1/0@35786", "sites": [("equator", 0, -100)], "cloud": "0,-90"},
    {"requests_per_slot": 1, "contents": 1, "slots": 1},
    {"requests_per_slot": 0},
    {"sites": [("pole", 90, 0), ("south", -78, 166), ("date line", -17, 180)]},
    {"storage_mbit": 0, "max_users": 0, "cloud_routes": 0, "neighbourhood_hops": 0},
    {"content_size_mbit": 1e9, "storage_mbit": 1e12, "reject_penalty": 1e12, "idle_slots": 0},
    {"neighbourhood_hops": 3, "cloud_routes": 20, "polar_cut_deg": 0},
    {"content_size_mbit": 0.1, "max_latency_ms": 40},
]


def with_other_future(instance):
    """The instance with later demand changed, and whether a state is still before the change.

    None for a problem in which all demand is known at reset.
    """
    for slot in instance["slots"][2:]:
        for key in ("request_site", "request_content", "request_rate_mbps"):
            slot[key] = slot[key][:1] * 11
    return instance, lambda state: state.slot < 2
