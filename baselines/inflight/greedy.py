"""Greedy association, from section IV of Chen et al.: each satellite's fastest links."""

from satcache_env.baselines.inflight.association import Association
from satcache_env.baselines.inflight.planner import SlotPlanner


class Greedy(SlotPlanner):
    def associate(self, slot: Association) -> None:
        for satellite in sorted(set(slot.satellite_of)):
            feeding = (
                pair
                for pair in slot.links_at[satellite]
                if any(slot.satellite_of[fed] == satellite for fed in slot.links[pair].feeds)
            )
            slot.add_in_order(sorted(feeding, key=lambda pair: -slot.links[pair].rate_mbps))
