"""Planning routes on a copy of the ledger, and then playing them row by row."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from satcache_env.backhaul.ledger import NONE, Ledger, clear_ledger
from satcache_env.backhaul.options import LIGHTEST_COMPRESSED, LIGHTEST_RAW, PLANS, offered_moves
from satcache_env.backhaul.search import Search
from satcache_env.backhaul.simulator import next_image
from satcache_env.backhaul.state import State
from satcache_env.baselines.policy import EpisodePolicy
from satcache_env.compiled.struct import Ints
from satcache_env.core.simulator import Observation

Routes = dict[int, list[int]]  # the moves of each image that is delivered


class Draft(NamedTuple):
    """What a planner works on."""

    ledger: Ledger
    search: Search
    route: Ints  # room for a search's answer


def empty_draft(state: State, past_deadlines: bool = False) -> Draft:
    ledger, search = state.ledger.copy(), Search()
    clear_ledger(ledger)
    if past_deadlines:
        ledger.make_room(ledger.slots)
    search.make_room(ledger)
    return Draft(ledger, search, np.zeros(ledger.routes.shape[1], np.int32))


def delivered_routes(ledger: Ledger) -> Routes:
    return {number: ledger.moves_of(number) for number in np.flatnonzero(ledger.arrived()).tolist()}


class Planner(EpisodePolicy):
    @abstractmethod
    def plan(self) -> Routes: ...

    def begin(self) -> None:
        self._routes = self.plan()

    def act(self, observation: Observation) -> int:
        return row_along(self.episode.state, self._routes)


def present_image(state: State) -> int | None:
    number = next_image(state, state.decider)
    return None if number == NONE else number


def row_along(state: State, routes: Mapping[int, list[int]]) -> int:
    """A plan that is the rest of the image's route, or else its next move; or drop it."""
    number, drop_row = present_image(state), len(state.options)
    if number is None or not routes.get(number):
        return drop_row
    rest, offered = (
        routes[number][state.ledger.images["moves"][number] :],
        offered_moves(state, number),
    )
    # The lightest plans come first, so that `cheapest` is imitated on the rows marked as its own.
    plans = [
        row for row in (LIGHTEST_RAW, LIGHTEST_COMPRESSED, *range(PLANS)) if offered[row] == rest
    ]
    single_moves = [row for row in range(PLANS, drop_row) if offered[row] == rest[:1]]
    return [*plans, *single_moves, drop_row][0] if rest else drop_row
