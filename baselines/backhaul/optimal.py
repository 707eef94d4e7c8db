"""The best plan for a whole episode, and a certified bound.

`rebuild` gives a plan and column generation a bound. If they differ, an integer program goes on
from that plan: over all routes (an arc flow) where that is small enough, else over the pool's.
"""

import time

import numpy as np

from satcache_env.baselines.backhaul.arc_flow import ArcFlow, variable_count
from satcache_env.baselines.backhaul.columns import RoutePool, whole_bound
from satcache_env.baselines.backhaul.following import (
    Draft,
    Routes,
    delivered_routes,
    empty_draft,
    row_along,
)
from satcache_env.baselines.backhaul.rebuild import ROUNDS, rebuild, route_cheapest
from satcache_env.baselines.solvers.optimum import Optimum, Solved
from satcache_env.core.simulator import Observation

_MOST_FLOW_VARIABLES = 40_000
_BOUND_SHARE = 0.5  # of the time limit, by when column generation stops
_REBUILD_SHARE = 0.75  # and by when `rebuild` does
_BURST_ROUNDS = 100


class Optimal(Optimum):
    def solve(self) -> Solved:
        started, seconds = time.perf_counter(), self.solver_seconds
        draft, rng = empty_draft(self.episode.state), np.random.default_rng(0)
        pool = RoutePool(empty_draft(self.episode.state))
        route_cheapest(*draft, draft.ledger.order)
        best = _improve(draft, rng, pool, started + _BOUND_SHARE * seconds / 2, ROUNDS)
        pool.generate(started + _BOUND_SHARE * seconds, len(best))
        bound = whole_bound(pool.bound)
        if len(best) < bound and variable_count(draft.ledger) <= _MOST_FLOW_VARIABLES:
            model = ArcFlow(draft.ledger)
            found, flow_bound = model.solve(started + seconds - time.perf_counter(), best)
            best, bound = max(best, found, key=len), whole_bound(min(bound, flow_bound))
        elif len(best) < bound:
            best = _improve(draft, rng, pool, started + _REBUILD_SHARE * seconds, 100 * ROUNDS)
            if len(best) < bound:
                found = pool.best_plan(started + seconds - time.perf_counter(), best)
                best = max(best, found, key=len)
        return Solved(plan=sorted(best.items()), objective=len(best), bound=bound)

    def begin(self) -> None:
        super().begin()
        self._routes: Routes = dict(self.solved.plan)

    def act(self, observation: Observation) -> int:
        return row_along(self.episode.state, self._routes)


def _improve(
    draft: Draft, rng: np.random.Generator, pool: RoutePool, stop_at: float, rounds: int
) -> Routes:
    """Run `rebuild` until the time or the rounds run out, or it meets the pool's bound."""
    for _ in range(rounds // _BURST_ROUNDS):
        if time.perf_counter() > stop_at or draft.ledger.arrived().sum() >= whole_bound(pool.bound):
            break
        rebuild(draft, rng, _BURST_ROUNDS)
    routes = delivered_routes(draft.ledger)
    pool.add(routes)
    return routes
