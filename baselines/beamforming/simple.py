"""Our baselines that try nothing out."""

import numpy as np
from numpy.typing import NDArray

from satcache_env.baselines.beamforming.planner import Caches, Centres, Planner, fixed_centres
from satcache_env.baselines.policy import EpisodePolicy
from satcache_env.beamforming.state import State
from satcache_env.core.simulator import Observation


class Random(EpisodePolicy):
    def begin(self) -> None:
        self._rng = self.episode_rng()

    def act(self, observation: Observation) -> NDArray[np.float32]:
        return np.asarray(self._rng.uniform(-1, 1, self.env.action_space.shape), np.float32)


class Fixed(Planner):
    def caches(self, state: State) -> Caches:
        return state.scene.initial_cache

    def centres(self, state: State, caches: Caches) -> Centres:
        return fixed_centres(state)


class Centroid(Planner):
    """The environment works out both choices, since its observation shows them."""

    def caches(self, state: State) -> Caches:
        return state.rule_cached

    def centres(self, state: State, caches: Caches) -> Centres:
        return state.reference
