"""The best links for a whole episode with its future known."""

import time

from satcache_env.baselines.inflight.local_search import LocalSearch
from satcache_env.baselines.inflight.marginal_greedy import MarginalGreedy
from satcache_env.baselines.inflight.planner import Follower, row_towards
from satcache_env.baselines.inflight.program import LinkProgram
from satcache_env.baselines.inflight.rolling_horizon import RollingHorizon
from satcache_env.baselines.inflight.spans import feeding, worthwhile_links
from satcache_env.baselines.solvers.optimum import Optimum, Solved
from satcache_env.core.simulator import Observation
from satcache_env.inflight.check import links_up
from satcache_env.inflight.instance import InFlightInstance, Pair, Solution


class Optimal(Optimum):
    def solve(self) -> Solved:
        deadline, instance = time.perf_counter() + self.solver_seconds, self.episode.instance
        quick = self.best_quick_play((LocalSearch, MarginalGreedy), RollingHorizon)
        start = [list(up) for up in links_up(instance, quick.solution)]
        links, slots = worthwhile_links(instance), range(len(instance.slots))
        # With no set-up cost the slots are separate problems.
        parts = [slots] if instance.setup_cost_ms > 0 else [range(s, s + 1) for s in slots]
        found: Solution = []
        bound = 0.0
        for done, part in enumerate(parts):
            model = _model(instance, part, links, start)
            seconds = (deadline - time.perf_counter()) / (len(parts) - done)
            answer = model.program.solve_from_relaxation(seconds, model.start)
            values = answer.values
            found += start[part.start : part.stop] if values is None else model.plan_of(values)
            bound += max(answer.bound, model.alone_ms)
        # Old links that stay up unchosen can make a plan better than the program thought.
        played = self.rehearse(lambda env: Follower(env, found))
        objective, chosen = min((e.summary()["objective"], e.solution) for e in (quick, played))
        return Solved(plan=chosen, objective=objective, bound=bound)

    def act(self, observation: Observation) -> int:
        state = self.episode.state
        return row_towards(state, {(a, b) for a, b in self.solved.plan[state.slot]})


def _model(
    instance: InFlightInstance, slots: range, links: list[dict[Pair, float]], start: Solution
) -> LinkProgram:
    model = LinkProgram(instance.max_links, instance.setup_cost_ms)
    for slot in slots:
        model.add_stage(links[slot], set(start[slot]))
        for request in instance.slots[slot].requests:
            base_mbps = max(request.ground_mbps, instance.fallback_mbps)
            model.add_request(request.size_kbit, base_mbps, feeding(request, links[slot]))
    return model
