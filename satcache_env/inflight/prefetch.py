"""What the next step will read. A batch asks for it, stage by stage, a few episodes ahead."""

from satcache_env.compiled.kernel import inlined
from satcache_env.compiled.prefetch import prefetch
from satcache_env.inflight.state import LINK_ROWS, State


@inlined
def early(state: State) -> None:
    prefetch(state.satellites, state.decider)
    prefetch(state.ranked, 0)
    prefetch(state.serving, state.turn)
    prefetch(state.choices, state.choice_count)
    prefetch(state.lasting_slots, len(state.lasting_slots) - 1)


@inlined
def middle(state: State) -> None:
    for place in range(min(state.offers, LINK_ROWS)):
        prefetch(state.links, state.ranked[place])
    prefetch(state.requests, state.satellites[state.decider].first_request)
    if state.turn + 1 < state.serving_count:
        prefetch(state.satellites, state.serving[state.turn + 1])


@inlined
def late(state: State) -> None:
    """The next satellite's links were added together, and its chain starts from the last."""
    if state.turn + 1 < state.serving_count:
        following = state.satellites[state.serving[state.turn + 1]]
        prefetch(state.requests, following.first_request)
        for back in range(LINK_ROWS):
            prefetch(state.links, following.first_link - back)
