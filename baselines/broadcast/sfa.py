"""SFA: sequential file assignment. Wang et al., Algorithm 1.

The environment computes the indicators as each slot opens (lines 2 to 7), and leaves out the
files that break (8a) or (8b). What remains is to send files by falling suitability (lines 8 to 11).

Departures: equation (10) averages the hops saved over the stations under a satellite, and so
ignores how many want a file. `Sfa` sums them, which gives the gain that the paper reports;
`SfaAsPrinted` averages. A file that does not fit is passed over, and does not end the slot.
"""

import numpy as np

from satcache_env.baselines.broadcast.rule import Ranked, Rule
from satcache_env.broadcast.indicators import indicators
from satcache_env.broadcast.options import SUITABILITY
from satcache_env.broadcast.state import NONE, State
from satcache_env.compiled.struct import Floats


class Sfa(Ranked):
    ranking = SUITABILITY


class SfaAsPrinted(Rule):
    def begin(self) -> None:
        self._slot = NONE

    def scores(self, state: State) -> Floats:
        if self._slot != state.slot:
            self._slot, self._suitability = state.slot, suitability_in(state, state.slot, True)
        return self._suitability


def suitability_in(state: State, slot: int, as_printed: bool = False) -> Floats:
    participation, suitability = np.empty((2, len(state.file_size_mbit)))
    indicators(state, slot, as_printed, participation, suitability)
    return suitability
