"""Any legal file alike, on whichever page it is. `random` draws from pages of well-ranked files."""

from satcache_env.baselines.broadcast.rule import Rule
from satcache_env.broadcast.state import State
from satcache_env.compiled.struct import Floats


class RandomBlind(Rule):
    def begin(self) -> None:
        self._rng, self._drawn_at = self.episode_rng(), -1

    def scores(self, state: State) -> Floats:
        if self._drawn_at != state.sent:  # a draw stands while pages are turned to find its file
            self._drawn_at, self._scores = state.sent, self._rng.random(len(state.file_size_mbit))
        return self._scores
