"""ESALR: SRCC's relaxation, solved exhaustively. Cai et al. (2025), Section V-A1.

Departure: the search is branch and bound on an arc-flow program rather than an enumeration,
which has the same optimum. The time limit covers all rounds together.
"""

import time

import numpy as np

from satcache_env.backhaul.ledger import book
from satcache_env.baselines.backhaul.arc_flow import ArcFlow, variable_count
from satcache_env.baselines.backhaul.following import Draft, Planner, Routes, empty_draft
from satcache_env.baselines.backhaul.subgradient import Round, subgradient_loop
from satcache_env.compiled.struct import Floats
from satcache_env.core.single import SingleEnv
from satcache_env.support.messages import InputError

_MOST_VARIABLES = 250_000


class Esalr(Planner):
    def __init__(self, env: SingleEnv, solver_seconds: float) -> None:
        super().__init__(env)
        self._seconds = solver_seconds

    def plan(self) -> Routes:
        return self.rounds()[-1].best

    def rounds(self) -> list[Round]:
        stop_at = time.perf_counter() + self._seconds
        draft = empty_draft(self.episode.state, past_deadlines=True)
        if (variables := variable_count(draft.ledger, past_deadlines=True)) > _MOST_VARIABLES:
            raise InputError(
                f"esalr would need about {variables:,} variables here, past its limit of "
                f"{_MOST_VARIABLES:,}. Use fewer images or slots, or the policy optimal."
            )

        def relax(draft: Draft, multipliers: Floats) -> float:
            model = ArcFlow(draft.ledger, late_rewards=1 - multipliers)
            routes, bound = model.solve(stop_at - time.perf_counter())
            for number, moves in routes.items():
                book(draft.ledger, number, np.array(moves, np.int32))
            return bound

        return subgradient_loop(draft, relax, self._seconds)
