"""Whole routes that fit, read from the search's tables."""

import numpy as np

from satcache_env.backhaul.ledger import NONE, Ledger
from satcache_env.backhaul.search import (
    COMPRESSED,
    NO_WAY,
    RAW,
    TO_COMPRESS,
    Search,
    cost_from,
    mark_passed,
    solve,
    weigh,
)
from satcache_env.backhaul.tracing import trace
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Ints, Record

_MOST_RETRIES = 64


@kernel
def plan(
    ledger: Ledger,
    search: Search,
    image: Record,
    goal: int,
    compressed: bool | np.bool_,
    route: Ints,
) -> tuple[int, int]:
    """The length and cost of the best route that arrives `compressed`, or raw. 0 if none."""
    form = COMPRESSED if image.compressed else TO_COMPRESS if compressed else RAW
    if image.compressed and not compressed:
        return 0, NO_WAY
    cost = cost_from(search, goal + form, image.slot, image.node)
    if cost >= NO_WAY:
        return 0, NO_WAY
    length = trace(ledger, search, image, goal + form, image.slot, image.node, route)
    if form == TO_COMPRESS and _overloaded_link(ledger, image, route[:length]) != NONE:
        search.tangled = True
        return _untangled(ledger, search, image, goal, route)
    return length, cost


@kernel
def best_route(
    ledger: Ledger, search: Search, number: int, goal: int, last_slot: int, route: Ints
) -> int:
    """Search afresh, with compression allowed. Return the route's length, or 0 if none."""
    image, spare = ledger.images[number], search.spare_route
    search.last_slot = last_slot
    mark_passed(ledger, search, number)
    for slot in range(image.slot, last_slot + 1):
        weigh(ledger, search, image, slot)
    solve(ledger, search, image, goal)
    length, cost = plan(ledger, search, image, goal, np.bool_(True), route)
    raw_length, raw_cost = plan(ledger, search, image, goal, np.bool_(False), spare)
    if raw_cost < cost or (raw_length > 0 and raw_cost == cost and _comes_first(spare, route)):
        copy_moves(spare[:raw_length], route)
        return raw_length
    return length


@inlined
def copy_moves(moves: Ints, into: Ints) -> None:
    for n in range(len(moves)):
        into[n] = moves[n]


@inlined
def _comes_first(route: Ints, other: Ints) -> bool:
    """Of two different routes from one place."""
    n = 0
    while route[n] == other[n]:
        n += 1
    return route[n] < other[n]


@inlined
def _overloaded_link(ledger: Ledger, image: Record, route: Ints) -> int:
    """A link that the route crosses both raw and compressed, and that cannot take both."""
    turn = 0
    while route[turn] >= ledger.first_link:
        turn += 1
    for move in route[:turn]:
        if ledger.free_mbit[move] < image.size_mbit + image.compressed_mbit:
            for later in route[turn:]:
                if later == move:
                    return move
    return NONE


@kernel
def _untangled(
    ledger: Ledger, search: Search, image: Record, goal: int, route: Ints
) -> tuple[int, int]:
    """Branch and bound: close each overloaded link to the compressed image, and then to the raw."""
    links, forms = np.empty(_MOST_RETRIES, np.int64), np.empty(_MOST_RETRIES, np.int64)
    table, trial = goal + TO_COMPRESS, search.trial_route
    best_length, best_cost, depth = 0, NO_WAY, 0
    for _ in range(_MOST_RETRIES):
        link, cost = NONE, cost_from(search, table, image.slot, image.node)
        if cost < best_cost:
            length = trace(ledger, search, image, table, image.slot, image.node, trial)
            link = _overloaded_link(ledger, image, trial[:length])
            if link == NONE:
                best_length, best_cost = length, cost
                copy_moves(trial[:length], route)
        if link != NONE:
            links[depth], forms[depth] = link, COMPRESSED
            depth += 1
        else:
            while depth > 0 and forms[depth - 1] == RAW:
                depth -= 1
                search.weights[RAW, links[depth]] -= NO_WAY
            if depth == 0:
                break
            search.weights[COMPRESSED, links[depth - 1]] -= NO_WAY
            forms[depth - 1] = RAW
        search.weights[forms[depth - 1], links[depth - 1]] += NO_WAY
        solve(ledger, search, image, goal)
    for n in range(depth):
        search.weights[forms[n], links[n]] -= NO_WAY
    solve(ledger, search, image, goal)  # the tables are left as they were found
    return best_length, best_cost
