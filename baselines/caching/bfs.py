"""BFS, from section 6.3 of Gao et al. (2024): share a replica, but only within one layer."""

from satcache_env.baselines.caching.rule import Rule, first, lowest
from satcache_env.caching.options import Option


class Bfs(Rule):
    def pick(self, caches: list[Option], clouds: list[Option]) -> Option | None:
        return lowest(caches, lambda option: (option.hops, option.new_replica)) or first(clouds)
