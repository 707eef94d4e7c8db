"""What the broadcast policies share: sending the legal file of highest score."""

from abc import abstractmethod

import numpy as np

from satcache_env.baselines.policy import EpisodePolicy
from satcache_env.broadcast.options import best_file, rank
from satcache_env.broadcast.pages import row_count
from satcache_env.broadcast.state import CLOSE, PAGE_FILES, State
from satcache_env.compiled.struct import Floats
from satcache_env.core.simulator import Observation


class Rule(EpisodePolicy):
    @abstractmethod
    def scores(self, state: State) -> Floats:
        """One for each file. Ties go to the lowest file, and minus infinity is never sent."""

    def act(self, observation: Observation) -> int:
        state = self.episode.state
        return row_towards(state, self.scores(state) if state.open_channels else None)


class Ranked(Rule):
    """Follows one of the rankings from which the environment deals its rows."""

    ranking: int

    def scores(self, state: State) -> Floats:
        scores = np.empty(len(state.file_size_mbit))
        rank(state, self.ranking, scores)
        return scores


def row_towards(state: State, scores: Floats | None) -> int:
    """The row of the best file, or else the next page. With no file to send, the fallback."""
    file = CLOSE if scores is None else best_file(state, scores)
    if file == CLOSE:
        return row_count(len(state.file_size_mbit)) - 1
    rows = np.flatnonzero(state.shown[state.regions["channel"][state.decider]] == file)
    return int(rows[0]) if len(rows) else PAGE_FILES
