"""The best plan for a whole episode with its future known, as a mixed-integer program.

There is a binary for each request and route, and for each replica's use in each slot. A replica
is held while it has been used within `idle_slots`, and paid for when used but not yet held.
"""

import itertools
import math
import time
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from satcache_env.baselines.caching.amortised import Amortised
from satcache_env.baselines.solvers.milp import Program
from satcache_env.baselines.solvers.optimum import Optimum, Solved
from satcache_env.caching.check import check
from satcache_env.caching.instance import CachingInstance, Route, Solution
from satcache_env.caching.simulator import offered_routes
from satcache_env.caching.state import REJECTED, State
from satcache_env.core.simulator import Observation

Terms = list[tuple[int, float]]


class _Request(NamedTuple):
    slot: int
    position: int
    routes: list[Route]
    choices: list[int]  # a variable for each route


class Optimal(Optimum):
    def solve(self) -> Solved:
        deadline = time.perf_counter() + self.solver_seconds
        heuristic = self.rehearse(Amortised)
        plan, objective = heuristic.state.requests["row"].tolist(), heuristic.check().objective
        model = _Model(self.episode.instance, self.episode.state)
        seconds = deadline - time.perf_counter()
        answer = model.program.solve_from_relaxation(seconds, model.values_of(plan))
        if answer.values is not None:
            found = model.plan_of(answer.values)
            found_objective = check(self.episode.instance, model.solution_of(found)).objective
            objective, plan = min((objective, plan), (found_objective, found))
        bound = model.true_bound(answer.bound) / max(len(plan), 1)
        return Solved(plan=plan, objective=objective, bound=bound if bound > -np.inf else None)

    def act(self, observation: Observation) -> int:
        state = self.episode.state
        row: int = self.solved.plan[state.first_undecided] if self.solved.plan else REJECTED
        return state.reject_row if row == REJECTED else row


def _cost_ceiling(instance: CachingInstance, state: State) -> float:
    """No plan pays more for storage and bandwidth: each request's own replica and longest route."""
    ceiling = 0.0
    for number, slot in enumerate(instance.slots):
        hops = {
            site: max((len(path) - 1 for _, path in offered_routes(state, number, site)), default=0)
            for site in set(slot.request_site)
        }
        for position, site in enumerate(slot.request_site):
            size_mbit = instance.content_size_mbit[slot.request_content[position]]
            ceiling += instance.storage_weight * size_mbit
            ceiling += instance.bandwidth_weight * slot.request_rate_mbps[position] * hops[site]
    return ceiling


class _Model:
    def __init__(self, instance: CachingInstance, state: State) -> None:
        self._instance = instance
        # Any penalty above the cost of every plan ranks plans alike, and a huge one would drown
        # the costs in rounding.
        self._ceiling = _cost_ceiling(instance, state)
        self._penalty = min(instance.reject_penalty, 2 * self._ceiling or math.inf)
        # Every request starts out rejected, and a route refunds the penalty.
        self.program = Program(constant=self._penalty * len(state.requests))
        self._requests: list[_Request] = []
        # For each (satellite, content), each slot's choices that would use that replica
        self._users: dict[tuple[int, int], dict[int, list[int]]] = defaultdict(dict)
        # Variables that follow from others: 1 if any of the first list is, and none of the second
        self._derived: list[tuple[int, list[int], list[int]]] = []
        for slot in range(len(instance.slots)):
            self._add_slot(state, slot)
        self._add_replicas()

    def true_bound(self, bound: float) -> float:
        """Add the rest of the penalty, for the rejections that the program's bound proves."""
        if bound == -math.inf:
            return bound
        bound, rest = max(bound, 0.0), self._instance.reject_penalty - self._penalty
        return bound + rest * math.floor(bound / self._penalty + 0.25) if rest else bound

    def values_of(self, plan: list[int]) -> dict[int, float]:
        ones = {r.choices[row] for r, row in zip(self._requests, plan, strict=True) if row >= 0}
        for variable, any_of, none_of in self._derived:
            if not ones.isdisjoint(any_of) and ones.isdisjoint(none_of):
                ones.add(variable)
        return dict.fromkeys(ones, 1.0)

    def plan_of(self, values: np.typing.NDArray[np.float64]) -> list[int]:
        return [
            next((row for row, choice in enumerate(r.choices) if values[choice] > 0.5), REJECTED)
            for r in self._requests
        ]

    def solution_of(self, plan: list[int]) -> Solution:
        solution: Solution = [{} for _ in self._instance.slots]
        for request, row in zip(self._requests, plan, strict=True):
            solution[request.slot][request.position] = request.routes[row] if row >= 0 else None
        return solution

    def _add_slot(self, state: State, number: int) -> None:
        instance, slot = self._instance, self._instance.slots[number]
        offered = {site: offered_routes(state, number, site) for site in set(slot.request_site)}
        loads: dict[tuple[int, int], Terms] = defaultdict(list)
        served: dict[int, Terms] = defaultdict(list)
        for position, site in enumerate(slot.request_site):
            rate_mbps, content = slot.request_rate_mbps[position], slot.request_content[position]
            request = _Request(number, position, offered[site], [])
            for from_cloud, path in request.routes:
                cost = instance.bandwidth_weight * rate_mbps * (len(path) - 1)
                choice = self.program.variable(cost - self._penalty)
                request.choices.append(choice)
                for hop in itertools.pairwise(path):
                    loads[hop].append((choice, rate_mbps))
                if not from_cloud:
                    served[path[0]].append((choice, 1))
                    self._users[path[0], content].setdefault(number, []).append(choice)
            self._limit([(choice, 1) for choice in request.choices], 1)
            self._requests.append(request)
        for (a, b), capacity_mbps in zip(slot.link_ends, slot.link_capacity_mbps, strict=True):
            self._limit(loads[a, b], capacity_mbps)
            self._limit(loads[b, a], capacity_mbps)
        for satellite, terms in served.items():
            self._limit(terms, instance.max_users[satellite])

    def _add_replicas(self) -> None:
        instance = self._instance
        stored: dict[tuple[int, int], Terms] = defaultdict(list)
        for (satellite, content), users in self._users.items():
            size_mbit = instance.content_size_mbit[content]
            used = {slot: self._use(choices, satellite) for slot, choices in users.items()}
            for slot in range(min(used), len(instance.slots)):
                earlier = [used[s] for s in used if slot - instance.idle_slots <= s < slot]
                if slot in used:
                    self._pay_unless_held(used[slot], earlier, instance.storage_weight * size_mbit)
                if uses := earlier + ([used[slot]] if slot in used else []):
                    held = uses[0] if len(uses) == 1 else self._at_least_each(uses, whole=False)
                    stored[satellite, slot].append((held, size_mbit))
        for (satellite, _), terms in stored.items():
            self._limit(terms, instance.storage_mbit[satellite])

    def _use(self, choices: list[int], satellite: int) -> int:
        """1 exactly when a request is served from the replica: an idle one cannot be kept."""
        used = self._at_least_each(choices, whole=True)
        served: Terms = [(choice, 1) for choice in choices]
        self.program.constrain([*served, (used, -1)], low=0)
        if len(choices) > (max_users := self._instance.max_users[satellite]):
            self.program.constrain([*served, (used, -max_users)], high=0)  # tightens the bound
        return used

    def _pay_unless_held(self, used: int, earlier: list[int], price: float) -> None:
        made = self.program.variable(price, whole=False)
        self.program.constrain([(made, 1), (used, -1), *((use, 1) for use in earlier)], low=0)
        self._derived.append((made, [used], earlier))

    def _at_least_each(self, variables: list[int], whole: bool) -> int:
        largest = self.program.variable(whole=whole)
        for variable in variables:
            self.program.constrain([(largest, 1), (variable, -1)], low=0)
        self._derived.append((largest, variables, []))
        return largest

    def _limit(self, terms: Terms, limit: float) -> None:
        if sum(factor for _, factor in terms) > limit:
            self.program.constrain(terms, high=limit)
