"""`anneal`, from the agent's plan in place of `balance`'s."""

from satcache_env.agents.agent import Agent
from satcache_env.baselines.broadcast.anneal import Anneal, annealed
from satcache_env.baselines.broadcast.replay import Replay
from satcache_env.core.single import SingleEnv

_EFFORT = 0.9  # the rest of the rival's pays for the network


class AgentSearch(Anneal):
    def __init__(self, env: SingleEnv, agent: Agent) -> None:
        super().__init__(env)
        self._agent = agent

    def begin(self) -> None:
        played = self.rehearse(lambda env: self._agent)
        best = annealed(self, played, self.episode_rng(), _EFFORT)
        self._replay = Replay(self.env, best.solution)
