"""EPM: the exact penalty method of Chen et al., Algorithm 1.

Each link x is relaxed to [0, 1] and written π = 2x − 1. With n links, π is ±1 throughout exactly
when ⟨π, v⟩ = n for some ‖v‖² ≤ n, so n − ⟨π, v⟩ is added to the delay with a growing weight ε.

Departures:
- The delay is the paper's best split of a file among parallel paths, in closed form.
- Equation (14) divides by ‖π‖², which would not put v on the sphere. It is ‖π‖ here.
- A set-up cost, which the paper does not have, is added to the relaxation. Left at that, it buys
  small fractions of links, which round to nothing. So a fraction of a link may then save at most
  that fraction of what the whole link saves. This changes no delay where links are 0 or 1.
- After rounding, links that still pay are added.
"""

import warnings

import cvxpy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from satcache_env.baselines.inflight.association import Association
from satcache_env.baselines.inflight.marginal_greedy import fill
from satcache_env.baselines.inflight.planner import SlotPlanner
from satcache_env.baselines.solvers.milp import SolverError
from satcache_env.inflight.instance import Pair

# Table I
_FIRST_PENALTY = 1e-4
_PENALTY_GROWTH = 5
_THRESHOLD = 1e-5
_MOST_ROUNDS = 20


class Epm(SlotPlanner):
    def associate(self, slot: Association) -> None:
        pairs = slot.useful
        if not pairs:
            return
        shares = _penalised_shares(_Relaxation(slot, pairs), len(pairs))
        falling = np.argsort(-shares.round(6), kind="stable")
        slot.add_in_order(pairs[link] for link in falling if shares[link] > 0.5)  # line 8
        fill(slot, pairs)


def _penalised_shares(relaxation: "_Relaxation", links: int) -> NDArray[np.float64]:
    v, penalty = np.zeros(links), _FIRST_PENALTY  # line 1
    for _ in range(_MOST_ROUNDS):
        shares = relaxation.solve(penalty, v)  # line 3
        pi = 2 * shares - 1
        if length := np.linalg.norm(pi):
            v = np.sqrt(links) * pi / length  # line 4, equation (14)
        penalty *= _PENALTY_GROWTH  # line 5
        if abs(links - pi @ v) <= _THRESHOLD:  # line 7
            break
    return shares


class _Relaxation:
    """Problem P4-1, built once a slot and solved again with other parameters."""

    def __init__(self, slot: Association, pairs: list[Pair]) -> None:
        links = [slot.links[pair] for pair in pairs]
        base_mbps, size_kbit = np.array(slot.rate_mbps), np.array(slot.size_kbit)
        speed_ups = sparse.dok_array((len(base_mbps), len(links)))
        rows = {satellite: row for row, satellite in enumerate(slot.links_at)}
        terminals = sparse.dok_array((len(rows), len(links)))
        for column, (pair, link) in enumerate(zip(pairs, links, strict=True)):
            for request in link.feeds:
                speed_ups[request, column] = link.rate_mbps / base_mbps[request]
            for satellite in pair:
                terminals[rows[satellite], column] = 1
        self._shares = shares = cvxpy.Variable(len(links), bounds=[0, 1])
        self._weight, self._pull = cvxpy.Parameter(nonneg=True), cvxpy.Parameter(len(links))
        delay_shares = cvxpy.inv_pos(1 + speed_ups.tocsr() @ shares)
        setup_ms = np.array([link.cost_ms for link in links])
        if setup_ms.any():
            savings = speed_ups.tocsr()
            savings.data /= 1 + savings.data
            delay_shares = cvxpy.maximum(delay_shares, 1 - savings @ shares)
        cost_ms = (size_kbit / base_mbps) @ delay_shares + setup_ms @ shares
        self._problem = cvxpy.Problem(
            cvxpy.Minimize(self._weight * cost_ms - self._pull @ shares),
            [terminals.tocsr() @ shares <= slot.max_links],
        )

    def solve(self, penalty: float, v: NDArray[np.float64]) -> NDArray[np.float64]:
        # Dividing by 1 + ε moves no minimum, and keeps the numbers sane when ε is huge.
        self._weight.value, self._pull.value = 1 / (1 + penalty), 2 * v * penalty / (1 + penalty)
        try:
            with warnings.catch_warnings(action="ignore"):  # the status is read below
                self._problem.solve(solver=cvxpy.CLARABEL)
        except cvxpy.SolverError as error:
            raise SolverError(f"EPM's convex step failed: {error}") from None
        if self._problem.status not in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
            raise SolverError(f"EPM's convex step ended as {self._problem.status}.")
        return self._shares.value
