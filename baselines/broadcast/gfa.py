"""GFA: global file assignment. Wang et al., Algorithms 2 and 3.

Where the paper leaves a choice, or its own would weaken the method, we read it as follows.

- Suitability sums the hops under each satellite, as in `Sfa`.
- Files enter the graph by falling mean suitability, since a label cannot take back a file.
- A vertex weighs 1 + μ, so that a path with every file is heaviest, or μ alone, as in (15).
  Either is multiplied by the file's size, which changes nothing when sizes are equal.
- Paths are sought as printed, and also with a price on airtime, which saves a slot's room for
  the files that it sends fastest.
- Some slots suffice if satellites and ground together finish within them. The search on their
  number goes on into the last slot, whose length counts towards the placement time.
- With a queue for each satellite, a vertex sends its file on each channel that wants it.
- Room that a path leaves is filled by SFA's rule. SFA's own plan is a path too (Remark 4).
- Of all the paths found, the one that finishes first is played.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from satcache_env.baselines.broadcast.paths import adjust_prices, heaviest_path
from satcache_env.baselines.broadcast.rule import Rule
from satcache_env.baselines.broadcast.sfa import suitability_in
from satcache_env.broadcast.dynamics import act
from satcache_env.broadcast.options import best_file
from satcache_env.broadcast.slots import measure_airtimes, objective_s
from satcache_env.broadcast.state import NONE, TOLERANCE_S, State
from satcache_env.compiled.kernel import kernel
from satcache_env.compiled.struct import Floats, Floats2D, Floats3D, Ints
from satcache_env.support.limits import require_memory

_BASE_WEIGHTS = (1.0, 0.0)
_LAST_SLOT_HALVINGS = 6
_ON_PATH = 2.0  # more than any suitability


class Gfa(Rule):
    def begin(self) -> None:
        state = self.episode.state
        self._scores = np.empty(len(state.file_size_mbit))
        if state.open_channels:
            self._path = _Search(state).best_path()

    def scores(self, state: State) -> Floats:
        _prioritise(state, self._path, self._scores)
        return self._scores


class _Graph(NamedTuple):
    """Algorithm 2. Edges are implied: each vertex leads to every vertex of a later file."""

    files: Ints  # in the graph's order, which the other arrays follow
    suitability: Floats2D  # (file, slot)
    airtime_s: Floats3D  # (file, slot, channel)


class _Played(NamedTuple):
    objective_s: float
    finish_s: float
    missed: int
    path: Ints  # each file's slot, or NONE


class _Search:
    def __init__(self, state: State) -> None:
        self._state = state
        self._best = self._play(np.full(len(state.file_size_mbit), NONE, np.int32))
        # Remark 4: the slots within which SFA finishes are enough.
        slots = state.slots[: state.slot_count]
        self._slots = slots if self._best.missed else slots[slots["start_s"] < self._best.finish_s]
        self._graph = _build_graph(state, len(self._slots))

    def best_path(self) -> Ints:
        ends_s = self._slots["start_s"] + self._slots["duration_s"]
        fewest = _fewest(lambda slots: self._suffices(ends_s[slots - 1]), len(ends_s))
        low_s, high_s = self._slots["start_s"][fewest - 1], ends_s[fewest - 1]
        for _ in range(_LAST_SLOT_HALVINGS):
            middle_s = (low_s + min(high_s, max(low_s, self._best.finish_s))) / 2
            low_s, high_s = (low_s, middle_s) if self._suffices(middle_s) else (middle_s, high_s)
        return self._best.path

    def _suffices(self, horizon_s: float) -> bool:
        played = [self._play(path) for path in self._paths(horizon_s)]
        self._best = min(self._best, *played, key=lambda each: each.objective_s)
        return not self._best.missed and self._best.finish_s <= horizon_s + TOLERANCE_S

    def _paths(self, horizon_s: float) -> Iterator[Ints]:
        graph = self._graph
        slots = self._slots[: max(1, np.searchsorted(self._slots["start_s"], horizon_s))]
        airtime_s = np.ascontiguousarray(graph.airtime_s[:, : len(slots)])
        usable_s = np.minimum(slots["duration_s"], horizon_s - slots["start_s"]).clip(TOLERANCE_S)
        room_s = np.repeat(usable_s[:, None], airtime_s.shape[2], axis=1)
        fits = np.all(airtime_s <= room_s + TOLERANCE_S, axis=2)
        is_vertex = fits & airtime_s.any(axis=2)
        sizes = self._state.file_size_mbit[graph.files, None] * is_vertex
        for base in _BASE_WEIGHTS:
            weights = sizes * (base + graph.suitability[:, : len(slots)])
            for priced in (False, True):
                path = np.full(len(self._state.file_size_mbit), NONE, np.int32)
                path[graph.files] = _find_path(weights, airtime_s, room_s, priced)
                yield path

    def _play(self, path: Ints) -> _Played:
        state = self._state.copy()
        _follow(state, path, np.empty(len(path)))
        finish_s = max(state.last_end_s, state.top_load_s)
        return _Played(objective_s(state), finish_s, state.missed, path)


def _build_graph(state: State, slots: int) -> _Graph:
    channels = max(1, int(state.slots["channels"][:slots].max()))
    files = len(state.file_size_mbit)
    require_memory(32 * (files + slots) * slots * channels, "Give gfa fewer regions or files.")
    airtime_s = np.zeros((slots, channels, files))
    for slot in range(slots):
        for channel in range(state.slots["channels"][slot]):
            measure_airtimes(state, slot, channel, airtime_s[slot, channel])
    suitability = np.array([suitability_in(state, slot) for slot in range(slots)])
    totals = suitability.sum(axis=1, keepdims=True)
    suitability /= np.where(totals > 0, totals, 1)  # the divisor of (12)
    order = np.argsort(-suitability.mean(axis=0), kind="stable").astype(np.int32)
    order = order[state.copies.sum(axis=0)[order] > 0]
    return _Graph(order, suitability.T[order], airtime_s.transpose(2, 0, 1)[order])


def _find_path(weights: Floats2D, airtime_s: Floats3D, room_s: Floats2D, priced: bool) -> Ints:
    path, weights = np.full(len(weights), NONE, np.int32), np.ascontiguousarray(weights)
    if priced and weights.any():
        prices = np.full(room_s.shape, weights.sum() / airtime_s[weights > 0].sum())
        adjust_prices(weights, airtime_s, room_s, prices)
        heaviest_path(weights - (airtime_s * prices).sum(axis=2), airtime_s, room_s, path)
        # The files that were priced out compete for the room that is left.
        placed, room_s = np.flatnonzero(path != NONE), room_s.copy()
        np.subtract.at(room_s, path[placed], airtime_s[placed, path[placed]])
        weights = weights * (path == NONE)[:, None]
    heaviest_path(weights, airtime_s, room_s, path)
    return path


def _fewest(suffices: Callable[[int], bool], most: int) -> int:
    """Lines 1 to 24: double the number of slots until they suffice, then bisect."""
    low, high = 0, 1
    while not suffices(high) and high < most:
        low, high = high, min(2 * high, most)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high


@kernel
def _prioritise(state: State, path: Ints, scores: Floats) -> None:
    for file in range(len(path)):
        scores[file] = state.suitability[file] + _ON_PATH * (path[file] == state.slot)


@kernel
def _follow(state: State, path: Ints, scores: Floats) -> None:
    """Play the rest of the episode as `Gfa` would with this path."""
    slot = NONE
    while not state.done:
        if slot != state.slot:
            slot = state.slot
            _prioritise(state, path, scores)
        act(state, best_file(state, scores))
