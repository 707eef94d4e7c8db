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

`GfaAsPrinted` takes none of these readings, but that satellites and ground finish together.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from satcache_env.baselines.broadcast.horizons import (
    NO_FILLING,
    ON_PATH,
    Path,
    PathFollower,
    PathSearch,
)
from satcache_env.baselines.broadcast.paths import find_path
from satcache_env.baselines.broadcast.queues import airtimes_s
from satcache_env.baselines.broadcast.sfa import suitability_in
from satcache_env.broadcast.options import SUITABILITY
from satcache_env.broadcast.state import NONE, TOLERANCE_S, State
from satcache_env.compiled.struct import Floats, Floats2D, Floats3D, Ints, Records

_BASE_WEIGHTS = (1.0, 0.0)
_LEAST_WEIGHT = 1e-12  # (11) gives one file no weight, and a path must still take it


class _Graph(NamedTuple):
    """Algorithm 2. Edges are implied: each vertex leads to every vertex of a later file."""

    files: Ints  # in the graph's order, which the other arrays follow
    suitability: Floats2D  # (file, slot)
    airtime_s: Floats3D  # (file, slot, channel)


class _Search(PathSearch):
    filling = SUITABILITY
    as_printed = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._graph = _build_graph(state, len(self.slots), self.as_printed)

    def paths(self, slots: Records, usable_s: Floats) -> Iterator[Path]:
        files, suitability = self._graph.files, self._graph.suitability[:, : len(slots)]
        airtime_s = np.ascontiguousarray(self._graph.airtime_s[:, : len(slots)])
        room_s = np.repeat(usable_s[:, None], airtime_s.shape[2], axis=1)
        is_vertex = np.all(airtime_s <= room_s + TOLERANCE_S, axis=2) & airtime_s.any(axis=2)
        for weights, priced in self._weights(suitability):
            slot_of = find_path(weights * is_vertex, airtime_s, room_s, priced)
            on = np.flatnonzero(slot_of != NONE)
            path = np.zeros((*room_s.shape, len(self.state.file_size_mbit)))
            order = self.as_printed * suitability[on, slot_of[on], None]
            path[slot_of[on], :, files[on]] = ON_PATH + order
            yield path

    def _weights(self, suitability: Floats2D) -> list[tuple[Floats2D, bool]]:
        """Those of each path to seek, and whether airtime has a price on it."""
        sizes = self.state.file_size_mbit[self._graph.files, None]
        return [
            (sizes * (b + suitability), priced) for b in _BASE_WEIGHTS for priced in (False, True)
        ]


class _PrintedSearch(_Search):
    filling = NO_FILLING
    last_slot_halvings = 0
    as_printed = True

    def _weights(self, suitability: Floats2D) -> list[tuple[Floats2D, bool]]:
        return [(suitability + _LEAST_WEIGHT, False)]


class Gfa(PathFollower):
    search = _Search


class GfaAsPrinted(PathFollower):
    search = _PrintedSearch


def _build_graph(state: State, slots: int, as_printed: bool) -> _Graph:
    airtime_s = airtimes_s(state, slots)
    suitability = np.array([suitability_in(state, slot, as_printed) for slot in range(slots)])
    totals = suitability.sum(axis=1, keepdims=True)
    suitability /= np.where(totals > 0, totals, 1)  # the divisor of (12)
    order = np.flatnonzero(state.copies.any(axis=0)).astype(np.int32)
    if not as_printed:
        order = order[np.argsort(-suitability.mean(axis=0)[order], kind="stable")]
    return _Graph(order, suitability.T[order], airtime_s.transpose(2, 0, 1)[order])
