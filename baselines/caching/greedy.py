"""Greedy, from section 6.3 of Gao et al. (2024): stop at the first feasible strategy."""

from satcache_env.baselines.caching.rule import Rule, first
from satcache_env.caching.options import Option


class Greedy(Rule):
    def pick(self, caches: list[Option], clouds: list[Option]) -> Option | None:
        return first(caches + clouds)
