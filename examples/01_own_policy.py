"""Your own policy, on your own constellation and sites, beside the paper's method.

python examples/01_own_policy.py [ORBIT_FILE]
"""

import sys

import numpy as np

from satcache_env.train import evaluate

SHARED_COST = 5  # a column of `candidates`; see docs/caching.md
CONSTELLATION = sys.argv[1] if sys.argv[1:] else "delta:60:48/6/1@1500"
SITES = [("Nairobi", -1.29, 36.82), ("Kampala", 0.35, 32.58), ("Addis Ababa", 9.03, 38.74)]


def thrifty(observation):
    """The legal row that costs least, once a new replica's price is spread over its uses."""
    costs = observation["candidates"][:, SHARED_COST]
    return int(np.where(observation["action_mask"], costs, np.inf).argmin())


result = evaluate(
    "caching",
    {"ccra": "ccra", "thrifty": thrifty},
    episodes=5,
    constellation=CONSTELLATION,
    sites=SITES,
    slots=4,
)
print(result)
