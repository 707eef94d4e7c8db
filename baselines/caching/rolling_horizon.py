"""Ours: in each slot, solve it together with a forecast of the next few, and play only it.

Orbits are known ahead. Demand is forecast from the slots so far: a site is expected to ask for a
content as all sites have lately. The forecast's replicas may be fractions.
"""

import numpy as np

from satcache_env.baselines.caching.asks import Ask, action_for, in_time, known_asks, ways_by_site
from satcache_env.baselines.caching.program import ServiceProgram
from satcache_env.baselines.policy import EpisodePolicy
from satcache_env.caching.state import State
from satcache_env.core.simulator import Observation


class RollingHorizon(EpisodePolicy):
    # Chosen on validation seeds
    horizon_slots = 2  # after the open one
    memory = 0.75  # each slot's requests count this much of the next one's
    trust = 0.8  # the share of the expected requests that is counted on
    contents = 12  # the most popular, for which there is a forecast

    def begin(self) -> None:
        self._rows: dict[int, int] = {}

    def act(self, observation: Observation) -> int:
        state = self.episode.state
        if not len(state.requests):
            return state.reject_row
        if state.first_undecided not in self._rows:
            asks = known_asks(state, state.slot) + self._forecast(state)
            model = ServiceProgram(state, asks)
            self._rows = model.rows_of(model.program.solve_near_relaxation(model.uses))
        return action_for(state, self._rows[state.first_undecided])

    def _forecast(self, state: State) -> list[Ask]:
        counts = np.diff(state.slot_starts[: state.slot + 2])
        seen = state.requests[: counts.sum()]
        by_slot = self.memory ** np.arange(len(counts))[::-1]
        weights = np.repeat(by_slot / by_slot.sum(), counts)
        per_slot = np.bincount(seen["content"], weights)
        site_shares = np.bincount(seen["site"], minlength=len(state.site_request)) / len(seen)
        popular = np.argsort(-per_slot, kind="stable")[: self.contents].tolist()
        rate_mbps, asks = float(seen["rate_mbps"].mean()), []
        for slot in range(state.slot + 1, len(state.slot_starts) - 1)[: self.horizon_slots]:
            by_site = ways_by_site(state, slot, site_shares * per_slot.sum() * rate_mbps)
            for ways, share in zip(by_site, site_shares.tolist(), strict=True):
                for content in popular:
                    if expected := self.trust * share * per_slot[content]:
                        timely = in_time(state, ways, content, rate_mbps)
                        asks.append(Ask(slot, content, rate_mbps, timely, expected))
        return asks
