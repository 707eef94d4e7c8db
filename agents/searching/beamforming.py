"""`search`, from the agent's beams and with its caches."""

import numpy as np
from numpy.typing import NDArray

from satcache_env.agents.agent import Agent
from satcache_env.baselines.beamforming.planner import Caches, as_action, playable, top_contents
from satcache_env.baselines.beamforming.search import searched
from satcache_env.baselines.policy import EpisodePolicy
from satcache_env.beamforming.state import State
from satcache_env.core.simulator import Observation
from satcache_env.core.single import SingleEnv

_TRIALS = 85  # the rest of the rival's 100 pay for the network


class AgentSearch(EpisodePolicy):
    def __init__(self, env: SingleEnv, agent: Agent) -> None:
        super().__init__(env)
        self._agent = agent

    def begin(self) -> None:
        self._rng = self.episode_rng()

    def act(self, observation: Observation) -> NDArray[np.float32]:
        state = self.episode.state
        beams, scores = np.split(self._agent(observation), [state.centres.size])
        start, caches = playable(beams.reshape(-1, 2)), _caches(state, scores)
        centres, _ = searched(state, state.slot, start, caches, _TRIALS, self._rng)
        return as_action(state, centres, caches)


def _caches(state: State, scores: NDArray[np.float64]) -> Caches:
    if state.undecided[len(state.centres) :].any():
        return top_contents(state, scores.reshape(state.cached.shape))
    return state.cached
