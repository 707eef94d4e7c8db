"""The two ends of the scale: no links, and all of them."""

from satcache_env.baselines.inflight.association import Association
from satcache_env.baselines.inflight.planner import SlotPlanner


class NoLinks(SlotPlanner):
    def associate(self, slot: Association) -> None:
        """Leave every link down."""


class FullyConnected(SlotPlanner):
    def associate(self, slot: Association) -> None:
        slot.add_in_order(slot.useful)
