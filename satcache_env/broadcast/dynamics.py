"""One step of broadcast: a channel sends a file, turns the page, or closes for this slot."""

import math

from satcache_env.broadcast.options import deciding_channel, is_legal, limits_s
from satcache_env.broadcast.pages import choice_of
from satcache_env.broadcast.slots import objective_s, open_next_slot, pass_turn, sum_load
from satcache_env.broadcast.state import ILLEGAL, NEXT_PAGE, State
from satcache_env.compiled.kernel import inlined, kernel

_CANCELLATION = 1e-3  # a load that has fallen to this share is added up afresh


@kernel
def step(state: State, row: int) -> float:
    return act(state, choice_of(state, deciding_channel(state), row))


@kernel
def act(state: State, choice: int) -> float:
    """Carry out the deciding channel's choice. A file need not be on the page shown."""
    state.illegal_action = choice == ILLEGAL
    if not state.open_channels:  # an episode with nothing to decide
        state.done = True
        return 0.0
    before_s, number = objective_s(state), deciding_channel(state)
    channel = state.channels[number]
    state.moves += 1
    if choice == NEXT_PAGE:
        channel.page += 1
    elif choice >= 0 and is_legal(state, number, choice, limits_s(state, number)):
        _send(state, number, choice)
    else:
        state.illegal_action |= choice >= 0
        channel.is_open = False
    pass_turn(state)
    if not state.open_channels:
        open_next_slot(state)
        state.done = not state.open_channels
    return before_s - objective_s(state)


@inlined
def _send(state: State, number: int, file: int) -> None:
    channel, entry = state.channels[number], state.broadcasts[state.sent]
    entry.slot, entry.channel, entry.file = state.slot, number, file
    state.sent += 1
    channel.used_s += state.airtime_s[number, file]
    channel.page = 0
    end_s = state.slots[state.slot].start_s + channel.used_s
    state.last_end_s = max(state.last_end_s, end_s)
    state.broadcast_copies += int(state.channel_copies[number, file])
    state.broadcast_wait_s += state.channel_copies[number, file] * end_s
    state.missed -= int(state.rescues[number, file])
    state.top_load_s = slowest_s = 0.0
    for region in range(len(state.regions)):
        if state.regions[region].channel == number:
            slowest_s = max(slowest_s, state.slowest_s[region, file])
            _deliver(state, region, file)
        state.top_load_s = max(state.top_load_s, state.regions[region].load_s)
    state.time_saved_s += slowest_s - state.airtime_s[number, file]
    state.airtime_s[number, file] = math.inf


@inlined
def _deliver(state: State, number: int, file: int) -> None:
    region = state.regions[number]
    region.load_s -= state.ground_s[number, file]
    for table in (state.copies, state.hops, state.ground_s, state.stranded, state.slowest_s):
        table[number, file] = 0
    if region.load_s < _CANCELLATION * region.summed_load_s:
        sum_load(state, number)
