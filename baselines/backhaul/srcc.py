"""SRCC: the paper's method. Cai et al. (2025), Section IV.

Our copy of the paper lacks its algorithm boxes, so all four parts are rebuilt from its prose:
`subgradient` is Algorithm 1, `esa` Algorithm 2, `fsc` Algorithm 3 and `lsa` Algorithm 4. Each
states its own departures.
"""

import math

from satcache_env.baselines.backhaul.esa import esa
from satcache_env.baselines.backhaul.following import Draft, Planner, Routes, empty_draft
from satcache_env.baselines.backhaul.subgradient import Round, subgradient_loop
from satcache_env.compiled.struct import Floats


class Srcc(Planner):
    def plan(self) -> Routes:
        return self.rounds()[-1].best

    def rounds(self) -> list[Round]:
        return subgradient_loop(empty_draft(self.episode.state, past_deadlines=True), _relax)


def _relax(draft: Draft, multipliers: Floats) -> float:
    """ESA cannot tell who will be late, so it takes the images that would earn something if so."""
    order = draft.ledger.order
    esa(*draft, order[multipliers[order] < 1], draft.ledger.slots - 1)
    return math.inf  # a heuristic proves no bound
