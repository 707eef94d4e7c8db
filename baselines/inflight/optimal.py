"""The best links for a whole episode with its future known, as a mixed-integer program.

There is a binary for each link and slot. A request has a weight on each subset of its links
that one satellite could raise, which prices every choice exactly and keeps the relaxation tight.
Where the subsets are too many, lines below its delay stand in; the bound stays valid.
"""

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from satcache_env.baselines.inflight.local_search import LocalSearch
from satcache_env.baselines.inflight.marginal_greedy import MarginalGreedy
from satcache_env.baselines.inflight.planner import Follower, row_towards
from satcache_env.baselines.inflight.spans import feeding, worthwhile_links
from satcache_env.baselines.solvers.milp import Program
from satcache_env.baselines.solvers.optimum import Optimum, Solved
from satcache_env.core.simulator import Observation
from satcache_env.inflight.check import links_up
from satcache_env.inflight.instance import InFlightInstance, Pair, Request, Solution

Plan = list[list[Pair]]

_MOST_SUBSETS = 128
_TANGENTS = 8


class Optimal(Optimum):
    def solve(self) -> Solved:
        deadline, instance = time.perf_counter() + self.solver_seconds, self.episode.instance
        heuristics = (self.rehearse(policy) for policy in (MarginalGreedy, LocalSearch))
        objective, chosen = min((e.summary()["objective"], e.solution) for e in heuristics)
        start = [list(up) for up in links_up(instance, chosen)]
        links, slots = worthwhile_links(instance), range(len(instance.slots))
        # With no set-up cost the slots are separate problems.
        parts = [slots] if instance.setup_cost_ms > 0 else [range(s, s + 1) for s in slots]
        found: Solution = []
        bound = 0.0
        for done, part in enumerate(parts):
            model = _Model(instance, part, links, start)
            plan, part_bound = model.solve((deadline - time.perf_counter()) / (len(parts) - done))
            found, bound = found + plan, bound + part_bound
        # Old links that stay up unchosen can make a plan better than the program thought.
        played = self.rehearse(lambda env: Follower(env, found))
        objective, chosen = min(
            (objective, chosen), (played.summary()["objective"], played.solution)
        )
        return Solved(plan=chosen, objective=objective, bound=bound)

    def act(self, observation: Observation) -> int:
        state = self.episode.state
        return row_towards(state, {(a, b) for a, b in self.solved.plan[state.slot]})


class _Model:
    def __init__(
        self, instance: InFlightInstance, slots: range, links: list[dict[Pair, float]], start: Plan
    ) -> None:
        self._instance = instance
        self._program = Program()
        self._start: dict[int, float] = {}
        self._start_plan = start[slots.start : slots.stop]
        self._raised: list[dict[Pair, int]] = []
        self._alone_ms = 0.0  # a bound with no solver: each request has its best links to itself
        for slot in slots:
            self._add_links(links[slot], set(start[slot]))
            for request in instance.slots[slot].requests:
                self._add_request(request, feeding(request, links[slot]))

    def solve(self, seconds: float) -> tuple[Plan, float]:
        answer = self._program.solve_from_relaxation(seconds, self._start)
        values, bound = answer.values, max(answer.bound, self._alone_ms)
        if values is None:
            return self._start_plan, bound
        return [[p for p, x in raised.items() if values[x] > 0.5] for raised in self._raised], bound

    def _add_links(self, rates_mbps: dict[Pair, float], start: set[Pair]) -> None:
        program, setup_ms = self._program, self._instance.setup_cost_ms
        before = self._raised[-1] if self._raised else {}
        raised, at_satellite = {}, defaultdict(list)
        for pair in rates_mbps:
            raised[pair] = up = program.variable(0.0 if pair in before else setup_ms)
            self._start[up] = float(pair in start)
            if pair in before:
                set_up = program.variable(setup_ms, whole=False)
                program.constrain([(set_up, 1), (up, -1), (before[pair], 1)], low=0)
                self._start[set_up] = max(self._start[up] - self._start[before[pair]], 0)
            for satellite in pair:
                at_satellite[satellite].append((up, 1.0))
        for terms in at_satellite.values():
            if len(terms) > self._instance.max_links:
                program.constrain(terms, high=self._instance.max_links)
        self._raised.append(raised)

    def _add_request(self, request: Request, rates_mbps: dict[Pair, float]) -> None:
        base_mbps = max(request.ground_mbps, self._instance.fallback_mbps)
        links = {self._raised[-1][pair]: rate_mbps for pair, rate_mbps in rates_mbps.items()}
        most = min(self._instance.max_links, len(links))
        fastest_mbps = base_mbps + sum(sorted(links.values(), reverse=True)[:most])
        self._alone_ms += request.size_kbit / fastest_mbps
        if sum(math.comb(len(links), size) for size in range(most + 1)) <= _MOST_SUBSETS:
            self._add_subsets(request.size_kbit, base_mbps, links, most)
        else:
            rates = np.geomspace(base_mbps + min(links.values()), fastest_mbps, _TANGENTS)
            self._add_lines(request.size_kbit, base_mbps, links, rates.tolist())

    def _add_subsets(
        self, size_kbit: float, base_mbps: float, links: dict[int, float], most: int
    ) -> None:
        program, weights = self._program, {}
        program.constant += size_kbit / base_mbps
        in_start = {link for link in links if self._start[link]}
        for size in range(1, most + 1):
            for subset in itertools.combinations(links, size):
                delay_ms = size_kbit / (base_mbps + sum(links[link] for link in subset))
                weights[subset] = program.variable(delay_ms - size_kbit / base_mbps, whole=False)
                self._start[weights[subset]] = float(in_start == set(subset))
        if weights:
            program.constrain(((weight, 1) for weight in weights.values()), high=1)
        for link in links:
            using = [(weight, 1.0) for subset, weight in weights.items() if link in subset]
            program.constrain([*using, (link, -1)], high=0)

    def _add_lines(
        self, size_kbit: float, base_mbps: float, links: dict[int, float], at_mbps: Sequence[float]
    ) -> None:
        unaided_ms = size_kbit / base_mbps
        delay = self._program.variable(1.0, high=unaided_ms, whole=False)
        start_mbps = base_mbps + sum(rate * self._start[link] for link, rate in links.items())
        self._start[delay] = size_kbit / start_mbps
        # No link saves more with others than alone.
        alone = ((link, unaided_ms - size_kbit / (base_mbps + r)) for link, r in links.items())
        self._program.constrain([(delay, 1), *alone], low=unaided_ms)
        for touching_mbps in at_mbps:
            slope = size_kbit / touching_mbps**2
            terms = [(delay, 1.0), *((link, slope * rate) for link, rate in links.items())]
            self._program.constrain(terms, low=slope * (2 * touching_mbps - base_mbps))
