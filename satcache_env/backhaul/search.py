"""The route search: shortest paths to an image's station, from every satellite at once.

Time only runs forwards and compression only one way, so the time-expanded graph is solved a
slot and a layer at a time, from the last slot back. A table holds one kind of route: its form
(COMPRESSED, RAW or TO_COMPRESS), plus LIGHTEST or EARLIEST.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from satcache_env.backhaul.ledger import (
    Ledger,
    cell_of,
    compute_move,
    links_into,
    storage_move,
    wide,
)
from satcache_env.backhaul.network import Indices
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.slices import run_of
from satcache_env.compiled.struct import Flags, Ints, Record, Struct
from satcache_env.support.limits import require_memory

Costs = NDArray[np.int64]

# The image is compressed already; it stays raw; it is raw and must be compressed on the way.
COMPRESSED, RAW, TO_COMPRESS = wide(range(3))
FORMS = 3
LIGHTEST, EARLIEST = wide([0, FORMS])

WHOLE = 1_000_000  # the weight of a move that takes all that its resource has left
SLOT_COST = 1 << 44  # in an EARLIEST table, more than any route weighs
NO_WAY = 1 << 60


class Search(Struct):
    last_slot: int
    weights: Annotated[Costs, 2]  # (COMPRESSED or RAW, move); NO_WAY or more if it does not fit
    costs: Annotated[Costs, 3]  # (table, last_slot - slot, satellite)
    passed: Flags  # satellites that the image has been at, in its present slot and form
    tangled: bool  # whether a plan has had to search round a link that it would cross twice
    queue: Indices  # a ring, whose length is a power of two
    queued: Flags
    spare_route: Ints
    trial_route: Ints

    def make_room(self, ledger: Ledger) -> None:
        """For any route that the ledger can hold."""
        satellites, most_moves = ledger.satellites, ledger.routes.shape[1]
        shape = 2 * FORMS, most_moves // satellites, satellites
        if self.costs.shape != shape:
            require_memory(8 * np.prod(shape, dtype=float), "Use fewer satellites or slots.")
            self.costs = np.zeros(shape, np.int64)
            self.passed, self.queued = np.zeros((2, satellites), bool)
            self.queue = np.zeros(1 << satellites.bit_length(), np.uint32)
            self.spare_route, self.trial_route = np.zeros((2, most_moves), np.int32)
        if self.weights.shape[1] < len(ledger.free_mbit):
            self.weights = np.zeros((2, len(ledger.free_mbit)), np.int64)


@inlined
def moves_in_slot(ledger: Ledger, slot: int) -> tuple[tuple[int, int], ...]:
    """The start and stop of the slot's computing, links and storage."""
    starts, shift = ledger.network.in_starts, ledger.link_shift
    return (
        (compute_move(ledger, slot, 0), compute_move(ledger, slot + 1, 0)),
        (starts[cell_of(ledger, slot, 0)] + shift, starts[cell_of(ledger, slot + 1, 0)] + shift),
        (storage_move(ledger, slot, 0), storage_move(ledger, slot + 1, 0)),
    )


@kernel
def weigh(ledger: Ledger, search: Search, image: Record, slot: int) -> None:
    for start, stop in moves_in_slot(ledger, slot):
        weigh_moves(ledger, search, image, start, stop)


@kernel
def weigh_moves(ledger: Ledger, search: Search, image: Record, start: int, stop: int) -> None:
    """A move weighs the millionths that it takes of what its resource has left, rounded up."""
    free_mbit = run_of(ledger.free_mbit, start, stop - start)
    for form in range(COMPRESSED, COMPRESSED + 1 if image.compressed else RAW + 1):
        mbit = float(image.size_mbit if form == RAW else image.compressed_mbit)
        weights = run_of(search.weights[form], start, stop - start)
        for n in range(len(weights)):
            # Exact: with whole Mbit up to 10⁹, no quotient rounds to a whole number.
            weight = np.int32(np.ceil(WHOLE * mbit / max(float(free_mbit[n]), mbit)))
            weights[n] = weight if mbit <= float(free_mbit[n]) else NO_WAY


@kernel
def mark_passed(ledger: Ledger, search: Search, number: int) -> None:
    image = ledger.images[number]
    search.passed.fill(False)
    search.passed[image.node] = True
    for n in range(image.moves - 1, -1, -1):
        move = ledger.routes[number, n]
        if not ledger.first_link <= move < ledger.first_storage:
            break
        search.passed[ledger.network.tail[move - ledger.link_shift]] = True


@kernel
def solve_slot(
    ledger: Ledger, search: Search, image: Record, slot: int, goal: int, form: int
) -> None:
    """Fill in one slot of one table. Later slots, and lower forms, must be ready."""
    _leave_slot_or_layer(ledger, search, slot, goal, form)
    if form != TO_COMPRESS:
        _go_down(ledger, search, image, slot, goal, form)
    here = slot == image.slot and is_in_layer(image, form)
    _cross_links(ledger, search, slot, goal + form, here)


@kernel
def solve(ledger: Ledger, search: Search, image: Record, goal: int) -> None:
    for slot in range(search.last_slot, image.slot - 1, -1):
        for form in forms_of(image):
            solve_slot(ledger, search, image, slot, goal, form)


@inlined
def forms_of(image: Record) -> range:
    return range(COMPRESSED + 1 if image.compressed else FORMS)


@inlined
def is_in_layer(image: Record, form: int) -> bool:
    """In its own slot and layer, no route may come back through where the image has been."""
    return image.compressed or form != COMPRESSED


@inlined
def copy_last_slot(search: Search, form: int) -> None:
    """In the last slot, the lightest routes are also the earliest."""
    for satellite in range(len(search.passed)):
        cost = search.costs[LIGHTEST + form, 0, satellite] + search.last_slot * SLOT_COST
        search.costs[EARLIEST + form, 0, satellite] = min(cost, NO_WAY)


@inlined
def cost_from(search: Search, table: int, slot: int, satellite: int) -> int:
    return search.costs[table, search.last_slot - slot, satellite]


@inlined
def arrival_cost(slot: int, goal: int) -> int:
    return slot * SLOT_COST if goal == EARLIEST else 0


@inlined
def _leave_slot_or_layer(ledger: Ledger, search: Search, slot: int, goal: int, form: int) -> None:
    """Start each satellite at the cost of storing or compressing there."""
    left, satellites = search.last_slot - slot, ledger.satellites
    costs = search.costs[goal + form, left]
    if left == 0:
        costs.fill(NO_WAY)
    else:
        first = storage_move(ledger, slot, 0)
        weights, later = search.weights[min(form, RAW)], search.costs[goal + form, left - 1]
        for satellite in range(satellites):
            costs[satellite] = min(weights[first + satellite] + later[satellite], NO_WAY)
    if form == TO_COMPRESS:
        first = compute_move(ledger, slot, 0)
        weights, after = search.weights[RAW], search.costs[goal + COMPRESSED, left]
        for satellite in range(satellites):
            costs[satellite] = min(costs[satellite], weights[first + satellite] + after[satellite])


@inlined
def _go_down(
    ledger: Ledger, search: Search, image: Record, slot: int, goal: int, form: int
) -> None:
    costs = search.costs[goal + form, search.last_slot - slot]
    for move in links_into(ledger, slot, image.destination):
        satellite = ledger.network.tail[move - ledger.link_shift]
        costs[satellite] = min(
            costs[satellite], search.weights[form, move] + arrival_cost(slot, goal)
        )


@inlined
def _cross_links(ledger: Ledger, search: Search, slot: int, table: int, here: bool) -> None:
    """Bellman-Ford with a queue, which on a grid is quicker than Dijkstra with a heap.

    Whether a link lowers a cost is too hard for the processor to guess, so nothing branches on it.
    """
    costs, shift = search.costs[table, search.last_slot - slot], ledger.link_shift
    weights, tails = search.weights[min(table % FORMS, RAW)], ledger.network.tail
    in_starts, cell = ledger.network.in_starts, cell_of(ledger, slot, 0)
    queue, queued, ring = search.queue, search.queued, len(search.queue) - 1
    front = back = 0
    for satellite in range(ledger.satellites):
        barred, has_way = here & search.passed[satellite], costs[satellite] < NO_WAY
        queued[satellite] = barred | has_way
        queue[back] = satellite
        back += has_way > barred
    while front != back:
        head = queue[front & ring]
        front += 1
        queued[head] = False
        onward = costs[head]
        for link in range(np.int64(in_starts[cell + head]), np.int64(in_starts[cell + head + 1])):
            tail, cost = tails[link], onward + weights[link + shift]
            lower = cost < costs[tail]
            costs[tail] = min(costs[tail], cost)
            queue[back & ring] = tail
            back += lower > queued[tail]
            queued[tail] |= lower
