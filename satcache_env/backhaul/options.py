"""The rows open to an image: four whole plans, its single moves, and dropping it."""

from satcache_env.backhaul.ledger import (
    compute_move,
    head_of,
    links_from,
    storage_move,
    wide,
)
from satcache_env.backhaul.plans import copy_moves, plan
from satcache_env.backhaul.refresh import refresh_earliest, refresh_lightest
from satcache_env.backhaul.search import (
    COMPRESSED,
    EARLIEST,
    LIGHTEST,
    NO_WAY,
    RAW,
    SLOT_COST,
    TO_COMPRESS,
    cost_from,
)
from satcache_env.backhaul.state import State
from satcache_env.backhaul.tracing import trace
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Record

EARLIEST_RAW, EARLIEST_COMPRESSED, LIGHTEST_RAW, LIGHTEST_COMPRESSED = range(4)
PLANS = 4
COMPRESS_ROW, STORE_ROW, DOWNLINK_ROW, FIRST_LINK_ROW = wide(range(PLANS, PLANS + 4))


@kernel
def list_options(state: State, number: int) -> None:
    if state.offered_image == number:
        return
    state.offered_image = number
    image = state.ledger.images[number]
    refresh_lightest(state, number)
    for row in range(len(state.options)):
        state.options[row].length = 0
    for row in range(PLANS - 1, -1, -1):  # the lightest first
        _offer_plan(state, image, row)
    _offer_moves(state, image)


@inlined
def _offer_plan(state: State, image: Record, row: int) -> None:
    offer, route = state.options[row], state.offered_routes[row]
    compressed = row in (EARLIEST_COMPRESSED, LIGHTEST_COMPRESSED)
    if row < LIGHTEST_RAW and _lightest_is_earliest(state, row + LIGHTEST_RAW):
        lightest = state.options[row + LIGHTEST_RAW]
        offer.length, cost = lightest.length, lightest.weight
        copy_moves(state.offered_routes[row + LIGHTEST_RAW, : offer.length], route)
    else:
        if row < LIGHTEST_RAW:
            refresh_earliest(state, image, compressed)
        goal = EARLIEST if row < LIGHTEST_RAW else LIGHTEST
        offer.length, cost = plan(state.ledger, state.search, image, goal, compressed, route)
    offer.weight = cost % SLOT_COST
    offer.raw_weight = NO_WAY if compressed else offer.weight
    offer.compressed_weight = offer.weight if compressed else NO_WAY


@inlined
def _lightest_is_earliest(state: State, row: int) -> bool:
    """It is if it never waits, and so it spares a search."""
    waits = False
    for n in range(state.options[row].length):
        waits |= state.offered_routes[row, n] >= state.ledger.first_storage
    return not (waits or state.search.tangled)


@inlined
def _offer_moves(state: State, image: Record) -> None:
    ledger = state.ledger
    if not image.compressed:
        _offer_move(state, image, compute_move(ledger, image.slot, image.node), COMPRESS_ROW)
    if image.slot < image.deadline_slot:
        _offer_move(state, image, storage_move(ledger, image.slot, image.node), STORE_ROW)
    row = FIRST_LINK_ROW
    for link in links_from(ledger, image.slot, image.node):
        move = link + ledger.link_shift
        head = head_of(ledger, move)
        if head == image.destination:
            _offer_move(state, image, move, DOWNLINK_ROW)
        elif head < ledger.satellites:
            if not state.search.passed[head]:
                _offer_move(state, image, move, row)
            row += 1


@kernel
def _offer_move(state: State, image: Record, move: int, row: int) -> None:
    """If it fits, and the station can still be reached in time."""
    ledger, search, offer = state.ledger, state.search, state.options[row]
    slot = image.slot + (row == STORE_ROW)
    node = head_of(ledger, move) if row >= DOWNLINK_ROW else image.node
    compressed = image.compressed or row == COMPRESS_ROW
    table = LIGHTEST + (COMPRESSED if compressed else TO_COMPRESS)
    if row == DOWNLINK_ROW:
        raw_cost, compressed_cost = (NO_WAY, 0) if compressed else (0, NO_WAY)
    else:
        raw_cost = NO_WAY if compressed else cost_from(search, LIGHTEST + RAW, slot, node)
        compressed_cost = cost_from(search, table, slot, node)
    own_weight = search.weights[COMPRESSED if image.compressed else RAW, move]
    offer.raw_weight = min(own_weight + raw_cost, NO_WAY)
    offer.compressed_weight = min(own_weight + compressed_cost, NO_WAY)
    offer.weight = min(offer.raw_weight, offer.compressed_weight)
    if offer.weight < NO_WAY:
        route = state.offered_routes[row]
        route[0] = move
        table = LIGHTEST + RAW if raw_cost < compressed_cost else table
        offer.length = 1 + trace(ledger, search, image, table, slot, node, route[1:])


def offered_moves(state: State, number: int) -> list[list[int]]:
    """What each row but the last would book. An illegal row's list is empty."""
    list_options(state, number)
    routes, lengths = state.offered_routes, state.options["length"].tolist()
    return [
        routes[row, : n if row < PLANS else min(n, 1)].tolist() for row, n in enumerate(lengths)
    ]
