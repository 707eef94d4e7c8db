"""JA: joint allocation of links and storage. Cai et al. (2025), Section V-A2."""

from satcache_env.baselines.backhaul.router import Router


class Ja(Router):
    def route(self, number: int) -> list[int]:
        return self.earliest_as_it_is(number)
