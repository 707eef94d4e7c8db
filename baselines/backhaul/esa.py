"""ESA: the efficient solution algorithm. Cai et al. (2025), Section IV-B, from its prose.

It books one slot at a time. A route through later slots only says which way to go now, and is
planned again when that slot comes, beside the other images that are waiting then (Figure 5).

Departure: the paper plans with the raw size. Here the plan may count on compressing, so that
ESA also finds the routes that only a compressed image fits.
"""

from satcache_env.backhaul.ledger import Ledger, Longs, book, compute_move, has_arrived
from satcache_env.backhaul.plans import best_route
from satcache_env.backhaul.search import EARLIEST, Search
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Ints


@kernel
def esa(ledger: Ledger, search: Search, route: Ints, numbers: Longs, last_slot: int) -> None:
    """Advance these images, in this order within each slot, whatever their deadlines."""
    for slot in range(last_slot + 1):
        for number in numbers:
            image = ledger.images[number]
            # One that finds no route stays behind in its slot, and is not taken up again.
            if image.slot == slot and not has_arrived(image):
                _cross_slot(ledger, search, route, number, last_slot)


@inlined
def _cross_slot(ledger: Ledger, search: Search, route: Ints, number: int, last_slot: int) -> None:
    image = ledger.images[number]
    slot = image.slot
    while image.slot == slot and not has_arrived(image):
        length = _earliest_route(ledger, search, route, number, last_slot)
        if length == 0:
            return
        for n in range(length):
            # IV-B1: compress at the first chance, and plan the rest afresh.
            compress = compute_move(ledger, slot, image.node)
            if not image.compressed and ledger.free_mbit[compress] >= image.size_mbit:
                route[n] = compress
            book(ledger, number, route[n : n + 1])
            # IV-B2: otherwise keep the route up to its last hop in this slot.
            if route[n] == compress or image.slot > slot:
                break


@inlined
def _earliest_route(
    ledger: Ledger, search: Search, route: Ints, number: int, last_slot: int
) -> int:
    """Equation (33): widen the search until it holds a route. Doubling finds the same one."""
    slot, slots = ledger.images[number].slot, 1
    while True:
        horizon = min(slot + slots - 1, last_slot)
        length = best_route(ledger, search, number, EARLIEST, horizon, route)
        if length > 0 or horizon == last_slot:
            return length
        slots *= 2
