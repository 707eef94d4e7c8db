"""How the contract tests exercise the joint problem."""

# Quick, with more than one of everything, more files than a page holds, and limits that bind.
SMALL = {
    "constellation": "delta:40:8/2/1@12000",
    "sites": "-3.1,-60;-1.5,-48.5;-3.4,-64.7;-1.5,-78",
    "slots": 4,
    "slot_s": 1200,
    "patience_slots": 2,
    "lead_slots": 1,
    "cache_files": 2,
    "feeder_files": 2,
    "link_files": 2,
    "link_range_km": 30_000,
    "snr_db": 35,
    "half_angle_deg": 1.5,
    "file_mbit": 30_000,
    "requests_per_slot": 8,
    "files": 40,
    "zipf_exponent": 1.5,
}

# For actions that ignore the mask: they would send no file, and leave some metrics NaN.
UNMASKED = {"decisions": "links,routes,caches"}

# Each is applied over SMALL.
EXTREMES = [
    {"constellation": "delta:0:1/1/0@35786", "sites": [("equator", 0, -100)], "gateways": "0,-90"},
    {"requests_per_slot": 1, "files": 1, "slots": 1, "patience_slots": 1, "lead_slots": 0},
    {"requests_per_slot": 0, "decisions": "files"},
    {"sites": [("pole", 90, 0), ("south", -30, 166), ("date line", -17, 180)], "mask_deg": 40},
    {"cache_files": 0, "terminals": 0, "beams": 0, "feeder_files": 0},
    {"cache_files": 0, "setup_share": 1, "link_failure_chance": 0.5, "decisions": "routes,caches"},
    {"terminals": 15, "beams": 256, "cache_files": 10**6, "file_mbit": 0.001, "lead_slots": 99},
    {"link_files": 10**6, "feeder_files": 10**6, "decisions": "routes", "background": "coupled"},
]


def with_other_future(instance):
    """The instance with later demand and failures changed, and whether a state is before that."""
    for slot in instance["slots"][2:]:
        slot.update(requests=[[cell, 7, 11] for cell in range(4)], links=slot["links"][::2])
        slot["feeders"] = slot["feeders"][1:]
    return instance, lambda state: state.slot < 2
