"""The method of Yuan et al. (2024), on both time scales. `whales.py` holds its Algorithm 1.

Departures:
- The deliveries that it tries out are by the fast solver, in place of Algorithm 2.
- Neither alternation need descend, so each keeps the cheapest answer that it has met.
- The paper gives the caches of P1.3 to Gurobi. With the clustering held, as it is there, the best
  cache of each node is what it sent most, so we count.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from satcache_env.baselines.beamforming.planner import (
    Caches,
    Centres,
    Planner,
    fixed_centres,
    playable,
    slot_cost_w,
    top_contents,
)
from satcache_env.baselines.beamforming.whales import hunt
from satcache_env.beamforming.state import State

ALTERNATIONS = 5
_CACHE_ROUNDS = 5
_SENDING_SHARE = 0.1  # of a stream's power; a free link that carries less would not be paid for


class Woa(Planner):
    def start(self, state: State) -> Centres:
        return fixed_centres(state)

    def history(self, state: State) -> range:
        """The last period."""
        return range(state.slot - state.network.period_slots, state.slot)

    def centres(self, state: State, caches: Caches) -> Centres:
        tried = alternation(state, self.start(state), caches, self.rng)
        return min(tried, key=lambda entry: entry[0])[1]

    def caches(self, state: State) -> Caches:
        """Section V, on the requests and channels of past slots."""
        period, asked = self.history(state), state.asked.sum(axis=0)
        _, sent = _redeliver(state, period, np.zeros_like(state.cached))
        tried: list[tuple[float, Caches]] = []
        for _ in range(_CACHE_ROUNDS):
            caches = top_contents(state, sent + asked / (1 + asked.sum()))  # demand breaks ties
            if any(np.array_equal(caches, earlier) for _, earlier in tried):
                break
            cost_w, sent = _redeliver(state, period, caches)
            tried.append((cost_w, caches))
        return min(tried, key=lambda entry: entry[0])[1]


class WoaWarm(Woa):
    """The paper names no start, and has no reason to forget while popularity stands still."""

    def start(self, state: State) -> Centres:
        return playable(state.reference)

    def history(self, state: State) -> range:
        return range(state.slot)


def alternation(
    state: State, centres: Centres, caches: Caches, rng: np.random.Generator
) -> Iterator[tuple[float, Centres]]:
    """Section IV: deliver, then move the beams with the weights frozen. Yields each delivery."""
    yield slot_cost_w(state, state.slot, centres, caches), centres
    for _ in range(ALTERNATIONS):
        moved = playable(hunt(state, centres, rng)[0])
        if np.array_equal(moved, centres):
            return
        centres = moved
        yield slot_cost_w(state, state.slot, centres, caches), centres


def _redeliver(state: State, slots: range, caches: Caches) -> tuple[float, NDArray[np.float64]]:
    """The cost of past slots under these caches, and how often each node sent each content."""
    points, task = state.network.points, state.work.task
    costs_w, sent = [], np.zeros(caches.shape)
    for slot in slots:
        costs_w.append(slot_cost_w(state, slot, state.past_centres[slot], caches))
        antenna_w = np.abs(state.work.best.weights[: task.streams]) ** 2
        sent_w = np.add.reduceat(antenna_w, points["first_antenna"], axis=1)
        least_w = _SENDING_SHARE * task.free[: task.streams] * sent_w.sum(axis=1, keepdims=True)
        streams, senders = np.nonzero(sent_w > least_w)
        np.add.at(sent, (points["node"][senders], task.stream_content[streams]), 1)
    return math.fsum(costs_w), sent
