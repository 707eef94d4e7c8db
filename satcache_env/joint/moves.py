"""Carrying out one choice."""

from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Record
from satcache_env.joint.network import NONE
from satcache_env.joint.rules import STOP
from satcache_env.joint.state import (
    ABOARD,
    BEAM,
    CACHED,
    EVICT,
    FILE,
    FINISHED,
    FROM_GROUND,
    GROUND,
    LINK,
    NEIGHBOUR,
    NEIGHBOUR_CACHE,
    ON_BOARD,
    OWN_CACHE,
    PREFETCH,
    ROUTE,
    State,
)
from satcache_env.joint.supply import links_of, sending_beam, wants_of, was_linked
from satcache_env.joint.values import note_link
from satcache_env.joint.wants import recent_requests


@kernel
def take(state: State, index: int) -> None:
    """Take one of the listed options, or STOP."""
    number, kind = state.listed, state.kind
    satellite, option = state.satellites[number], state.options[max(index, 0)]
    satellite.page, file = 0, NONE
    if state.appraised != number:  # its neighbours' copies may change
        state.appraised = NONE
    if index == STOP:
        if kind == FILE and state.option_count:
            satellite.sending_beam += 1
        else:
            satellite.stage = EVICT if kind == PREFETCH else FINISHED
    elif kind == LINK:
        _raise_link(state, number, option)
    elif kind == BEAM:
        _point_beam(state, number, option)
    elif kind == ROUTE:
        file, satellite.unrouted = satellite.unrouted, NONE
        _pull(state, number, file, option)
    elif kind == EVICT:
        state.held[number, option.target] ^= ON_BOARD
        satellite.evicted += 1
        _record(state, EVICT, number, NONE, option.target)
    elif option.place == ABOARD:
        file = option.target
    else:
        satellite.unrouted = option.target
    if file != NONE and satellite.stage == FILE:
        _send(state, number, file)


@inlined
def _record(state: State, kind: int, satellite: int, target: int, file: int) -> None:
    move = state.moves[state.move_count]
    move.slot, move.kind, move.satellite = state.slot, kind, satellite
    move.target, move.file = target, file
    state.move_count += 1


@inlined
def _raise_link(state: State, satellite: int, option: Record) -> None:
    state.links_set_up += not was_linked(state, satellite, option.target)
    for end, other in ((satellite, option.target), (option.target, satellite)):
        first = end * state.terminals
        link, raised = first + state.satellites[end].links, state.raised
        while link > first and raised[link - 1].neighbour > other:
            raised[link].neighbour = raised[link - 1].neighbour
            raised[link].files_left = raised[link - 1].files_left
            link -= 1
        raised[link].neighbour, raised[link].files_left = other, option.files
        state.satellites[end].links += 1
        note_link(state, end, other)
    _record(state, LINK, satellite, option.target, NONE)


@inlined
def _point_beam(state: State, number: int, option: Record) -> None:
    satellite = state.satellites[number]
    beam = state.pointed[number * state.beams + satellite.beams]
    beam.cover, beam.cell, beam.files_left = option.entry, option.target, option.files
    satellite.beams += 1
    state.cells[option.target].beam_from = number
    _record(state, BEAM, number, option.target, NONE)


@inlined
def _pull(state: State, number: int, file: int, source: Record) -> None:
    satellite, giver = state.satellites[number], source.target % len(state.satellites)
    for link in links_of(state, number):
        state.raised[link].files_left -= state.raised[link].neighbour == giver
    from_ground = source.place != NEIGHBOUR_CACHE
    state.satellites[giver].feeder_left -= from_ground
    state.ground_files += from_ground
    state.held[number, file] = ON_BOARD | FROM_GROUND * from_ground
    state.board[number, satellite.boarded] = file
    satellite.boarded += 1
    _record(state, ROUTE, number, source.target, file)


@inlined
def _send(state: State, satellite: int, file: int) -> None:
    beam, held = sending_beam(state, satellite), state.held[satellite, file]
    origin = OWN_CACHE if held & CACHED else GROUND if held & FROM_GROUND else NEIGHBOUR
    for row in wants_of(state, beam.cell):
        want = state.wants[row]
        if want.file == file:
            state.saved_slots[origin] += want.saving
            state.cells[beam.cell].waiting -= want.count
            want.count, want.saving, want.worth = 0, 0, 0.0
    for row in recent_requests(state, beam.cell):
        if state.requests[row].file == file and state.served_slot[row] == NONE:
            state.served_slot[row] = state.slot
    beam.files_left -= 1
    state.sendings[origin] += 1
    state.last_sent[satellite, file] = state.slot + 1
    state.times_sent[satellite, file] += 1
    _record(state, FILE, satellite, beam.cell, file)
