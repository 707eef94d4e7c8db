"""CCRA: cooperative caching and resource allocation. Gao et al. (2024), Algorithm 1.

The environment does the rest of the algorithm: it orders users by popularity (lines 2 to 4),
lists the neighbourhood layer by layer (lines 5 to 23), and leaves out the routes that break the
limits on storage (12), bandwidth (13), delay (14) and users (15).

The paper does not say how ties fall; here they go to the satellite with most free storage.
"""

from satcache_env.baselines.caching.rule import Rule, cost, first, lowest
from satcache_env.caching.options import Option


class Ccra(Rule):
    def pick(self, caches: list[Option], clouds: list[Option]) -> Option | None:
        strategies = list(caches)
        # Lines 24 to 30: the first cloud path with room, if no cache serves or the cloud is near.
        cloud = first(clouds)
        if cloud and (not strategies or cloud.cloud_is_near):
            strategies.append(cloud)
        return lowest(strategies, cost)  # line 31


class CcraAdmit(Ccra):
    """Ours: CCRA was made for five or ten contents, so it copies whatever is asked for."""

    least_requests = 8  # in this slot and the two before; chosen on validation seeds

    def pick(self, caches: list[Option], clouds: list[Option]) -> Option | None:
        state = self.episode.state
        if caches and clouds:  # a copy is better than a rejection
            content = state.requests["content"][state.first_undecided]
            if state.contents["asked_recently"][content] < self.least_requests:
                caches = [option for option in caches if not option.new_replica]
        return super().pick(caches, clouds)
