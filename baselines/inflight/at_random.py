"""Links in random order. The paper's own (section IV) does not look at who holds the file."""

from satcache_env.baselines.inflight.association import Association
from satcache_env.baselines.inflight.planner import SlotPlanner
from satcache_env.inflight.instance import Pair


class Random(SlotPlanner):
    def begin(self) -> None:
        super().begin()
        self._rng = self.episode_rng()

    def associate(self, slot: Association) -> None:
        pairs = self.choices(slot)
        slot.add_in_order(pairs[index] for index in self._rng.permutation(len(pairs)))

    def choices(self, slot: Association) -> list[Pair]:
        return slot.useful


class RandomBlind(Random):
    def choices(self, slot: Association) -> list[Pair]:
        serving = set(slot.satellite_of)
        return [pair for pair in slot.links if serving.intersection(pair)]
