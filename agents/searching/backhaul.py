"""`anneal`, from the agent's routes in place of `cheapest`'s."""

import numpy as np

from satcache_env.agents.agent import Agent
from satcache_env.backhaul.ledger import book
from satcache_env.baselines.backhaul.anneal import improved
from satcache_env.baselines.backhaul.following import Planner, Routes, delivered_routes, empty_draft
from satcache_env.core.single import SingleEnv

_REBUILD_ROUNDS = 300  # the rest of the rival's 1,000 pay for the network


class AgentSearch(Planner):
    def __init__(self, env: SingleEnv, agent: Agent) -> None:
        super().__init__(env)
        self._agent = agent

    def plan(self) -> Routes:
        played = self.rehearse(lambda env: self._agent)
        draft, rng = empty_draft(self.episode.state), self.episode_rng()
        for number, moves in delivered_routes(played.state.ledger).items():
            book(draft.ledger, number, np.array(moves, np.int32))
        return improved(draft, rng, _REBUILD_ROUNDS).best()
