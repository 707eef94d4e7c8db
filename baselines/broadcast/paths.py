"""Heavy paths through GFA's graph of (file, slot) that fit the slots: Problem 3 of Wang et al."""

import math

import numpy as np
from numpy.typing import NDArray

from satcache_env.broadcast.state import NONE, TOLERANCE_S
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Floats2D, Floats3D, Ints

_PRICE_ROUNDS = 80
_FIRST_PRICE_STEP, _PRICE_STEP_DECAY = 0.5, 0.94


def find_path(weights: Floats2D, airtime_s: Floats3D, room_s: Floats2D, priced: bool) -> Ints:
    """Each file's slot, or NONE. If `priced`, a file pays for its airtime."""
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


@kernel
def heaviest_path(weights: Floats2D, airtime_s: Floats3D, room_s: Floats2D, path: Ints) -> None:
    """Lines 4 to 15 of Algorithm 3: write each file's slot into `path`, where it has one.

    `weights` is (file, slot), `airtime_s` (file, slot, channel) and `room_s` (slot, channel).
    The graph is acyclic, so one sweep in file order does what Bellman-Ford's many do. Each slot
    keeps a label: the heaviest path so far that ends in it, with the room which that path leaves.
    """
    files, slots = weights.shape
    sums, ends = np.zeros(slots), np.full(slots, NONE)  # a vertex is file × slots + slot
    rooms_s = np.empty((slots, *room_s.shape))
    for label in range(slots):
        _copy(room_s, rooms_s[label])
    next_sums, next_rooms_s = sums.copy(), rooms_s.copy()
    pre, extended = np.full(files * slots, NONE), np.zeros(slots, np.bool_)
    for file in range(files):
        for slot in range(slots):
            label = _best_label(sums, rooms_s, slot, airtime_s[file, slot], weights[file, slot])
            extended[slot] = label != NONE
            if extended[slot]:  # line 11
                next_sums[slot] = sums[label] + weights[file, slot]
                pre[file * slots + slot] = ends[label]
                _copy(rooms_s[label], next_rooms_s[slot])
                for channel in range(room_s.shape[1]):
                    next_rooms_s[slot, slot, channel] -= airtime_s[file, slot, channel]
        for slot in range(slots):
            if extended[slot]:
                sums[slot], ends[slot] = next_sums[slot], file * slots + slot
                _copy(next_rooms_s[slot], rooms_s[slot])
    vertex = ends[sums.argmax()]
    while vertex != NONE:  # line 15
        path[vertex // slots], vertex = vertex % slots, pre[vertex]


@inlined
def _copy(source: Floats2D, target: Floats2D) -> None:
    source_values, target_values = source.reshape(-1), target.reshape(-1)
    for index in range(len(source_values)):
        target_values[index] = source_values[index]


@inlined
def _best_label(
    sums: NDArray[np.float64],
    rooms_s: Floats3D,
    slot: int,
    airtime_s: NDArray[np.float64],
    weight: float,
) -> int:
    """Line 10: the heaviest label that meets (16c) and would improve on the slot's own."""
    best, to_beat = NONE, sums[slot] - weight
    for label in range(len(sums) if weight > 0 else 0):
        if sums[label] > to_beat:
            fits = True
            for channel in range(len(airtime_s)):
                fits &= airtime_s[channel] <= rooms_s[label, slot, channel] + TOLERANCE_S
            if fits:
                best, to_beat = label, sums[label]
    return best


@kernel
def adjust_prices(
    weights: Floats2D, airtime_s: Floats3D, room_s: Floats2D, prices: Floats2D
) -> None:
    """Lagrange multipliers for (16c): prices of airtime at which each channel is about full."""
    asked_s, step = np.empty_like(room_s), _FIRST_PRICE_STEP
    slots, channels = room_s.shape
    for _ in range(_PRICE_ROUNDS):
        asked_s.fill(0)
        for file in range(len(weights)):
            slot = _best_buy(weights[file], airtime_s[file], prices)
            for channel in range(channels if slot != NONE else 0):
                asked_s[slot, channel] += airtime_s[file, slot, channel]
        for slot in range(slots):
            for channel in range(channels):
                excess = min(asked_s[slot, channel] / room_s[slot, channel] - 1, 1.0)
                prices[slot, channel] *= math.exp(step * excess)
        step *= _PRICE_STEP_DECAY


@inlined
def _best_buy(weights: NDArray[np.float64], airtime_s: Floats2D, prices: Floats2D) -> int:
    best, most = NONE, 0.0
    for slot in range(len(weights)):
        profit = weights[slot]
        for channel in range(prices.shape[1]):
            profit -= prices[slot, channel] * airtime_s[slot, channel]
        if profit > most:
            best, most = slot, profit
    return best
