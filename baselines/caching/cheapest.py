"""Ours: the route that costs least now. It seldom pays for a replica, and so shares few."""

from satcache_env.baselines.caching.rule import Rule, cost, lowest
from satcache_env.caching.options import Option


class Cheapest(Rule):
    def pick(self, caches: list[Option], clouds: list[Option]) -> Option | None:
        return lowest(caches + clouds, cost)
