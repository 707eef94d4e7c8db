"""Ours: most ground time saved per second of airtime, counting the busiest regions most.

A region's saving is weighed by exp((load − top load) / (0.2 × top load)), and a copy with no
backhaul is worth the penalty for missing it.
"""

from satcache_env.baselines.broadcast.rule import Ranked
from satcache_env.broadcast.options import BALANCE


class Balance(Ranked):
    ranking = BALANCE
