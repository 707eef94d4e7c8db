"""How the contract tests exercise in-flight connectivity."""

# Quick, with old links, links that vanish, and satellites that compete for terminals.
SMALL = {
    "constellation": "delta:53:24/4/1@3000",
    "slots": 4,
    "slot_s": 120,
    "aircraft": 12,
    "ask_chance": 0.4,
    "cache_chance": 0.4,
    "setup_cost_ms": 5,
}

# Each is applied over SMALL.
EXTREMES = [
    {"constellation": "delta:0:1/1/0@35786", "sites": [("equator", 0, -100)]},
    {"aircraft": 1, "slots": 1},
    {"aircraft": 0},
    {"max_links": 0},
    {"cache_chance": 0, "ask_chance": 1, "continue_chance": 1},
    {"sites": [("pole", 90, 0), ("south", -78, 166), ("date line", -17, 180)]},
    {"max_links": 1000, "offered_links": "all", "setup_cost_ms": 1e12, "fallback_mbps": 1e-6},
]


def with_other_future(instance):
    for slot in instance["slots"][2:]:
        slot["requests"] = [{**request, "size_kbit": 77.0} for request in slot["requests"][1:]]
    return instance, lambda state: state.slot < 2
