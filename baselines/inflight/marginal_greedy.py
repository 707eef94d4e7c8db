"""Ours: raise whichever link gains most now, until none pays."""

import heapq
from collections.abc import Iterable

from satcache_env.baselines.inflight.association import Association
from satcache_env.baselines.inflight.planner import SlotPlanner
from satcache_env.inflight.instance import Pair


class MarginalGreedy(SlotPlanner):
    def associate(self, slot: Association) -> None:
        fill(slot, slot.useful)


def fill(slot: Association, pairs: Iterable[Pair]) -> dict[Pair, float]:
    """Add from these links by largest net gain; return those added, with their gains."""
    # Gains only fall as links come up, so one that is unchanged at the top is still the largest.
    queue = [(-slot.net_gain_ms(pair), pair) for pair in pairs if slot.is_free(pair)]
    heapq.heapify(queue)
    added = {}
    while queue and queue[0][0] < 0:
        loss_ms, pair = heapq.heappop(queue)
        if not slot.is_free(pair):
            continue
        if (gain_ms := slot.net_gain_ms(pair)) < -loss_ms:
            heapq.heappush(queue, (-gain_ms, pair))
        else:
            added[pair] = slot.add(pair)
    return added
