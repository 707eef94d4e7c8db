"""What the rules share: from the option that a rule prefers to the row that stands for it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from satcache_env.baselines.policy import EpisodePolicy
from satcache_env.compiled.struct import Records
from satcache_env.core.simulator import Observation
from satcache_env.joint.rules import STOP, classic_choice, coupled_choice
from satcache_env.joint.state import FALLBACK_ROW, NEXT_PAGE_ROW, PAGE_ROWS, State


class Classic(EpisodePolicy):
    """A subclass changes the rule for its `kinds` of choice."""

    kinds: tuple[int, ...] = ()

    def pick(self, state: State, options: Records) -> int:
        """One of the options of the satellite `state.decider`, or STOP."""
        return classic_choice(state)

    def act(self, observation: Observation) -> int:
        state = self.episode.state
        if state.option_count and state.kind in self.kinds:
            return row_of(state, self.pick(state, state.options[: state.option_count]))
        return row_of(state, classic_choice(state))


class Coupled(EpisodePolicy):
    def act(self, observation: Observation) -> int:
        return row_of(self.episode.state, coupled_choice(self.episode.state))


def row_of(state: State, index: int) -> int:
    if index == STOP:
        return FALLBACK_ROW
    if state.option_count <= PAGE_ROWS:
        return index
    row = index - PAGE_ROWS * int(state.satellites["page"][state.decider])
    # An option is on an earlier page only if another policy has turned past it.
    return min(max(row, 0), NEXT_PAGE_ROW)


def lowest(options: Records, *keys: NDArray[Any]) -> int:
    """By each key in turn, and then by the satellite, cell or file."""
    return int(np.lexsort((options["target"], *keys[::-1]))[0])
