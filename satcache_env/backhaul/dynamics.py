"""One step of backhaul: an image follows a plan, makes a single move, or is dropped."""

from satcache_env.backhaul.forecast import PUT_IN, count_demand, set_aside
from satcache_env.backhaul.ledger import NONE, book, has_arrived, withdraw
from satcache_env.backhaul.options import PLANS, list_options
from satcache_env.backhaul.state import State
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Ints


@kernel
def open_episode(state: State) -> None:
    ledger = state.ledger
    state.decided.fill(False)
    state.agent_image.fill(NONE)
    state.demand_kbit.fill(0)
    state.compute_demand_kbit.fill(0)
    state.undecided, state.first_undecided, state.decider = len(ledger.images), 0, 0
    state.searched_image = state.offered_image = state.aside_image = NONE
    total_mbit = 0.0
    for place in range(len(ledger.order) - 1, -1, -1):
        number = ledger.order[place]
        image = ledger.images[number]
        state.next_of_agent[number] = state.agent_image[image.agent]
        state.agent_image[image.agent], state.decider = number, image.agent
        total_mbit += image.size_mbit
        count_demand(state, image, PUT_IN)
    state.mean_size_mbit = total_mbit / max(len(ledger.images), 1)
    state.total_compute_mbit = 0
    for satellite in range(ledger.satellites):
        state.total_compute_mbit += ledger.capacity_mbit[satellite]


@kernel
def step(state: State, row: int) -> float:
    number, drop_row = state.agent_image[state.decider], len(state.options)
    if number == NONE:  # an episode with no images
        state.illegal_action, state.done = row != drop_row, True
        return 0.0
    length = 0
    if 0 <= row < drop_row:
        list_options(state, number)
        length = state.options[row].length
    moves = state.offered_routes[row if length else 0, : length if row < PLANS else min(length, 1)]
    reward = carry_out(state, number, moves)
    state.illegal_action = length == 0 and row != drop_row
    return reward


@kernel
def carry_out(state: State, number: int, moves: Ints) -> float:
    """No moves drop the image. So do moves that no longer fit, which are flagged."""
    fits = book(state.ledger, number, moves)
    state.illegal_action, state.offered_image = not fits, NONE
    if state.searched_image != number:
        state.searched_image = NONE
    if len(moves) == 0 or not fits:
        withdraw(state.ledger, number)
    elif not has_arrived(state.ledger.images[number]):
        _pass_turn(state)
        return 0.0
    _close(state, number)
    _pass_turn(state)
    return 1.0 if len(moves) > 0 and fits else 0.0


@inlined
def _close(state: State, number: int) -> None:
    image = state.ledger.images[number]
    set_aside(state, number)
    state.aside_image = NONE  # for good
    state.decided[number] = True
    state.undecided -= 1
    state.agent_image[image.agent] = state.next_of_agent[number]


@inlined
def _pass_turn(state: State) -> None:
    order = state.ledger.order
    state.done = state.undecided == 0
    if not state.done:
        while state.decided[order[state.first_undecided]]:
            state.first_undecided += 1
        state.decider = state.ledger.images[order[state.first_undecided]].agent
