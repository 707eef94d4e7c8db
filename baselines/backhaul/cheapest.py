"""Ours: the route that takes the least of what is left, compressed or not."""

from satcache_env.backhaul.search import LIGHTEST
from satcache_env.baselines.backhaul.router import Router


class Cheapest(Router):
    def route(self, number: int) -> list[int]:
        return self.best(number, LIGHTEST)
