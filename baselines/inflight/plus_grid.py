"""The +Grid: a satellite links only to its neighbours in its own plane and the two beside it.

It gets its best chance. A link is paid for only when it is worth its set-up cost, and with fewer
than four terminals the satellite chooses among its four as `local-search` does.
"""

from satcache_env.baselines.inflight.association import Association
from satcache_env.baselines.inflight.local_search import LocalSearch
from satcache_env.core.single import SingleEnv
from satcache_env.inflight.generate import Generator
from satcache_env.support.messages import InputError

_NO_POLAR_CUT_DEG = 90.0  # as for every other link in this problem


class PlusGrid(LocalSearch):
    def __init__(self, env: SingleEnv) -> None:
        super().__init__(env)
        source = getattr(self.episode.simulator, "source", None)
        if not isinstance(source, Generator):
            raise InputError(
                "plus-grid needs the constellation's planes, which an instance file does not hold. "
                "Give the constellation instead, or choose another policy."
            )
        self._fleet = source.fleet

    def associate(self, slot: Association) -> None:
        state = self.episode.state
        position_km = state.geometry.position_km[state.first_slot + state.slot]
        grid = {(a, b) for a, b in self._fleet.links(position_km, _NO_POLAR_CUT_DEG).tolist()}
        slot.keep_only(grid)
        super().associate(slot)
