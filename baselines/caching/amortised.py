"""Ours: a replica is an investment, so its price is spread over the uses expected of it."""

from satcache_env.baselines.caching.rule import Rule, lowest
from satcache_env.caching.options import Option


class Amortised(Rule):
    def pick(self, caches: list[Option], clouds: list[Option]) -> Option | None:
        return lowest(caches + clouds, _amortised_cost)


def _amortised_cost(option: Option) -> float:
    return option.storage_cost / option.expected_uses + option.bandwidth_cost
