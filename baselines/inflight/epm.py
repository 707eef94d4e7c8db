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

import numpy as np
from numpy.typing import NDArray

from satcache_env.baselines.inflight.association import Association
from satcache_env.baselines.inflight.marginal_greedy import fill
from satcache_env.baselines.inflight.planner import SlotPlanner
from satcache_env.baselines.inflight.relaxation import Relaxation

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
        shares = _penalised_shares(Relaxation(slot, pairs), len(pairs))
        falling = np.argsort(-shares.round(6), kind="stable")
        slot.add_in_order(pairs[link] for link in falling if shares[link] > 0.5)  # line 8
        fill(slot, pairs)


class EpmLasting(Epm):
    """Ours: the paper's requests last one slot, so its method must be told that these go on."""

    lasting_power = 0.8  # chosen on validation seeds


def _penalised_shares(relaxation: Relaxation, links: int) -> NDArray[np.float64]:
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
