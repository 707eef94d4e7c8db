"""Every option alike, on whichever page it is. It never stops early, and never prefetches."""

from satcache_env.baselines.joint.rule import Classic
from satcache_env.compiled.struct import Records
from satcache_env.joint.state import BEAM, EVICT, FILE, LINK, ROUTE, State


class AtRandom(Classic):
    kinds = (LINK, BEAM, FILE, ROUTE, EVICT)

    def begin(self) -> None:
        self._rng, self._target = self.episode_rng(), -1

    def pick(self, state: State, options: Records) -> int:
        if state.satellites["page"][state.decider]:
            return int((options["target"] == self._target).argmax())
        index = int(self._rng.integers(len(options)))
        self._target = options["target"][index]
        return index
