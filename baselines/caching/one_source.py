"""The two scenarios without cooperation, from section 6.2 of Gao et al. (2024)."""

from satcache_env.baselines.caching.rule import Rule, cost, first, lowest
from satcache_env.caching.options import Option


class EdgeOnly(Rule):
    def pick(self, caches: list[Option], clouds: list[Option]) -> Option | None:
        return lowest(caches, cost)


class CloudOnly(Rule):
    def pick(self, caches: list[Option], clouds: list[Option]) -> Option | None:
        return first(clouds)
