"""The tables that only the joint problem has."""

from measurements import CACHES_ONLY, Measurements

from satcache_env.agents.agent import PRETRAINED
from satcache_env.support.grids import Grid, number, with_interval
from satcache_env.train.evaluation.reproduction import verdicts
from satcache_env.train.reporting.tables import markdown

CACHE_POLICIES = (PRETRAINED, "coupled", "most-popular", "lfu", "lru", "fifo", "static", "belady")
_METRICS = ("hit_ratio", "latency_s")


def joint_sections(measurements: Measurements) -> list[str]:
    return [
        "### The caches alone",
        f"With {CACHES_ONLY.title} the policy keeps the caches, and `classic` does the rest.",
        markdown(_caches_alone(measurements)),
        "### What each decision is worth",
        "From `satcache reproduce joint`.",
        markdown(verdicts(measurements.findings("joint"))),
    ]


def _caches_alone(measurements: Measurements) -> Grid:
    results = {name: measurements.result("joint", name, CACHES_ONLY) for name in CACHE_POLICIES}
    ours, rows = results[PRETRAINED].episodes, []
    for name, result in sorted(results.items(), key=lambda item: item[1].mean):
        gain = "–" if name == PRETRAINED else measurements.gain("joint", ours, name, CACHES_ONLY)
        metrics = (number(result.metrics[metric]) for metric in _METRICS)
        title = name + (" (offline)" if result.kind == "offline" else "")
        rows.append([title, with_interval(result.mean, result.interval), *metrics, str(gain)])
    return Grid(["policy", "wait (s)", *_METRICS, "the agent's gain on it"], rows)
