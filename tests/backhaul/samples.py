"""How the contract tests exercise backhaul."""

# Quick, with more than one of everything, and tight enough for every limit to bind.
SMALL = {
    "constellation": "delta:55:12/2/1@8000",
    "slots": 4,
    "slot_s": 900,
    "sources": 3,
    "images": 14,
    "release_slots": (0, 2),
    "link_mbit_per_slot": 200,
    "downlink_mbit_per_slot": 150,
    "storage_mbit": 200,
    "compute_relays": 3,
}

# Each is applied over SMALL.
EXTREMES = [
    {"constellation": "delta:0:1/1/0@35786", "sites": [("equator", 0, -100)], "sources": 1},
    {"images": 1, "slots": 1, "release_slots": 0},
    {"images": 0},
    {"sites": [("pole", 90, 0), ("south", -78, 166), ("date line", -17, 180)]},
    {"link_mbit_per_slot": 0, "downlink_mbit_per_slot": 0, "storage_mbit": 0},
    {"image_size_mbit": (1, 10**9), "downlink_mbit_per_slot": 10**9, "storage_mbit": 10**9},
    {"compression_ratio": 1e-9, "window_slots": 10**9, "sources": 12, "polar_cut_deg": 0},
    {"sources": "star:98:3/3/0@600", "compression_ratio": 1},
]


def with_other_future(instance):
    """None: all demand is known at reset."""
