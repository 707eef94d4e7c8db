"""`classic`, with another rule for beams or for files."""

import numpy as np

from satcache_env.baselines.joint.rule import Classic, lowest
from satcache_env.compiled.struct import Records
from satcache_env.joint.state import BEAM, FILE, State


class OldestFirst(Classic):
    kinds = (FILE,)

    def pick(self, state: State, options: Records) -> int:
        return lowest(options, state.wants["oldest_slot"][options["entry"]])


class RoundRobin(Classic):
    """The cell that has gone longest without a beam."""

    kinds = (BEAM,)

    def begin(self) -> None:
        self._last_beam = np.full(len(self.episode.state.cells), -1)
        self._moves_seen = 0

    def pick(self, state: State, options: Records) -> int:
        moves, self._moves_seen = state.moves[self._moves_seen : state.move_count], state.move_count
        beams = moves[moves["kind"] == BEAM]
        np.maximum.at(self._last_beam, beams["target"], beams["slot"])
        return lowest(options, self._last_beam[options["target"]])
