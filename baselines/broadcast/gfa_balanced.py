"""GFA, fitted to what this suite changed: a queue for each satellite, and the worst region's time.

- A vertex is a file on one channel of one slot. A path takes a file once, so several are laid in
  turn, each through the room and the demand that the earlier ones leave.
- A vertex weighs the ground time that it saves, each region at its own price. A region's price
  rises if the last paths left it above the others.
- Room that is left is filled by `balance`'s rule, whose own plan is a path too.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from satcache_env.baselines.broadcast.horizons import ON_PATH, Path, PathFollower, PathSearch
from satcache_env.baselines.broadcast.paths import find_path
from satcache_env.baselines.broadcast.queues import open_queues
from satcache_env.broadcast.options import BALANCE
from satcache_env.broadcast.state import NONE, TOLERANCE_S, State
from satcache_env.compiled.struct import Floats, Floats2D, Records

_ROUNDS = 12  # of prices, at each horizon
_PRICE_STEP = 2.0
_MOST_PATHS = 3


class _Search(PathSearch):
    filling = BALANCE

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._queues = open_queues(state, len(self.slots))
        self._prices = np.ones(len(state.regions))

    def paths(self, slots: Records, usable_s: Floats) -> Iterator[Path]:
        slot = self._queues.slot[self._queues.slot < len(slots)]
        room_s = (slots["start_s"] + usable_s)[slot] - self._queues.start_s[: len(slot)]
        for _ in range(_ROUNDS if len(slot) else 0):
            path = self._lay_paths(room_s.clip(TOLERANCE_S))
            yield path
            loads_s = self.last.loads_s
            self._prices *= np.exp(_PRICE_STEP * (loads_s / (loads_s.max() or 1) - 1))
            self._prices = (self._prices / self._prices.max()).clip(0.01)

    def _lay_paths(self, room_s: Floats) -> Path:
        state, queues = self.state, self._queues
        hears, airtime_s = queues.hears[: len(room_s)], queues.airtime_s[: len(room_s)]
        worth_s = self._prices[:, None] * state.ground_s + state.miss_penalty_s * state.stranded
        path = np.zeros((len(self.slots), len(state.channels), len(state.file_size_mbit)))
        for _ in range(1 if state.shared else _MOST_PATHS):
            weights = (hears @ worth_s) * (airtime_s <= room_s[:, None] + TOLERANCE_S)
            file, queue = _heaviest(weights.T, airtime_s.T, room_s)
            path[queues.slot[queue], queues.channel[queue], file] = ON_PATH
            worth_s[:, file] *= ~hears[queue].T
            sent_s = np.bincount(queue, airtime_s[queue, file], len(room_s))
            room_s = (room_s - sent_s).clip(TOLERANCE_S)
        return path


class GfaBalanced(PathFollower):
    search = _Search


def _heaviest(weights: Floats2D, airtime_s: Floats2D, room_s: Floats) -> tuple[Any, Any]:
    """The path's files and their queues. Files enter by their best weight for their airtime."""
    density = np.divide(weights, airtime_s, out=np.zeros_like(weights), where=weights > 0)
    order = np.argsort(-density.max(axis=1), kind="stable")
    queue = find_path(weights[order], airtime_s[order, :, None], room_s[:, None], priced=True)
    return order[queue != NONE], queue[queue != NONE]
