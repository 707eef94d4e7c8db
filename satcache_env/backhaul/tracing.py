"""Reading a route out of the search's tables, which hold only costs."""

from satcache_env.backhaul.ledger import Ledger, compute_move, head_of, links_from, storage_move
from satcache_env.backhaul.search import (
    COMPRESSED,
    EARLIEST,
    RAW,
    TO_COMPRESS,
    Search,
    arrival_cost,
    cost_from,
    is_in_layer,
)
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Ints, Record


@kernel
def trace(
    ledger: Ledger, search: Search, image: Record, table: int, slot: int, node: int, route: Ints
) -> int:
    """Write the moves from a place that has a way to the station; return how many."""
    length = 0
    while node < ledger.satellites:
        route[length] = move = _next_move(ledger, search, image, table, slot, node)
        length += 1
        if move < ledger.first_link:
            table += COMPRESSED - TO_COMPRESS
        elif move >= ledger.first_storage:
            slot += 1
        else:
            node = head_of(ledger, move)
    return length


@inlined
def _next_move(
    ledger: Ledger, search: Search, image: Record, table: int, slot: int, node: int
) -> int:
    """The lowest move that accounts for the place's cost."""
    form = table - EARLIEST if table >= EARLIEST else table
    goal, cost, layer = table - form, cost_from(search, table, slot, node), min(form, RAW)
    compress = compute_move(ledger, slot, node)
    if form == TO_COMPRESS:
        after = cost_from(search, goal + COMPRESSED, slot, node)
        if search.weights[RAW, compress] + after == cost:
            return compress
    for link in links_from(ledger, slot, node):
        move, head = link + ledger.link_shift, ledger.network.head[link]
        onward = cost - search.weights[layer, move]
        if head < ledger.satellites:
            if onward == cost_from(search, table, slot, head) and not (
                search.passed[head] and slot == image.slot and is_in_layer(image, form)
            ):
                return move
        elif (
            head == image.destination and form != TO_COMPRESS and onward == arrival_cost(slot, goal)
        ):
            return move
    return storage_move(ledger, slot, node)
