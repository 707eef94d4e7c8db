"""The route search: shortest paths to an image's station, from every satellite at once.

Time only runs forwards and compression only one way, so the time-expanded graph is solved a
slot and a layer at a time, from the last slot back. A table holds one kind of route: its form
(COMPRESSED, RAW or TO_COMPRESS), plus LIGHTEST or EARLIEST.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from satcache_env.backhaul.ledger import (
    NONE,
    Ledger,
    cell_of,
    compute_move,
    head_of,
    links_into,
    storage_move,
    wide,
)
from satcache_env.backhaul.network import Indices
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Flags, Ints, Ints3D, Record, Struct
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
    next_moves: Ints3D
    passed: Flags  # satellites that the image has been at, in its present slot and form
    queue: Indices
    queued: Flags
    spare_route: Ints
    trial_route: Ints

    def make_room(self, ledger: Ledger) -> None:
        """For any route that the ledger can hold."""
        satellites, most_moves = ledger.satellites, ledger.routes.shape[1]
        shape = 2 * FORMS, most_moves // satellites, satellites
        if self.costs.shape != shape:
            require_memory(12 * np.prod(shape, dtype=float), "Use fewer satellites or slots.")
            self.costs, self.next_moves = np.zeros(shape, np.int64), np.zeros(shape, np.int32)
            self.passed, self.queued = np.zeros((2, satellites), bool)
            self.queue = np.zeros(satellites + 1, np.uint32)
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
    """A move weighs the millionths that it takes of what its resource has left, rounded up."""
    for form in range(COMPRESSED, COMPRESSED + 1 if image.compressed else RAW + 1):
        mbit = image.size_mbit if form == RAW else image.compressed_mbit
        for start, stop in moves_in_slot(ledger, slot):
            free_mbit, weights = ledger.free_mbit[start:stop], search.weights[form, start:stop]
            for n in range(len(weights)):
                # Exact: with whole Mbit up to 10⁹, no quotient rounds to a whole number.
                weight = np.int32(np.ceil(float(WHOLE) * mbit / max(free_mbit[n], mbit)))
                weights[n] = weight if mbit <= free_mbit[n] else NO_WAY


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
def solve_slot(ledger: Ledger, search: Search, image: Record, slot: int, goal: int) -> None:
    """Fill in one slot of the LIGHTEST or the EARLIEST tables. Later slots must be ready."""
    for form in range(COMPRESSED + 1 if image.compressed else FORMS):
        _leave_slot_or_layer(ledger, search, slot, goal, form)
        if form != TO_COMPRESS:
            _go_down(ledger, search, image, slot, goal, form)
        here = slot == image.slot and (image.compressed or form != COMPRESSED)
        _cross_links(ledger, search, slot, goal + form, here)


@kernel
def solve(ledger: Ledger, search: Search, image: Record, goal: int) -> None:
    for slot in range(search.last_slot, image.slot - 1, -1):
        solve_slot(ledger, search, image, slot, goal)


@inlined
def copy_last_slot(search: Search) -> None:
    """In the last slot, the lightest routes are also the earliest."""
    for form in range(FORMS):
        for satellite in range(len(search.passed)):
            cost = search.costs[LIGHTEST + form, 0, satellite] + search.last_slot * SLOT_COST
            search.costs[EARLIEST + form, 0, satellite] = min(cost, NO_WAY)
            move = search.next_moves[LIGHTEST + form, 0, satellite]
            search.next_moves[EARLIEST + form, 0, satellite] = move


@inlined
def cost_from(search: Search, table: int, slot: int, satellite: int) -> int:
    return search.costs[table, search.last_slot - slot, satellite]


@kernel
def trace(ledger: Ledger, search: Search, table: int, slot: int, node: int, route: Ints) -> int:
    """Write the moves from a place that has a way to the station; return how many."""
    length = 0
    while node < ledger.satellites:
        move = search.next_moves[table, search.last_slot - slot, node]
        route[length] = move
        length += 1
        if move < ledger.first_link:
            table += COMPRESSED - TO_COMPRESS
        elif move >= ledger.first_storage:
            slot += 1
        else:
            node = head_of(ledger, move)
    return length


@inlined
def _leave_slot_or_layer(ledger: Ledger, search: Search, slot: int, goal: int, form: int) -> None:
    """Start each satellite at the cost of storing or compressing there."""
    left, satellites = search.last_slot - slot, ledger.satellites
    costs, next_moves = search.costs[goal + form, left], search.next_moves[goal + form, left]
    if left == 0:
        costs.fill(NO_WAY)
        next_moves.fill(NONE)
    else:
        first = storage_move(ledger, slot, 0)
        weights, later = search.weights[min(form, RAW), first:], search.costs[goal + form, left - 1]
        for satellite in range(satellites):
            costs[satellite] = min(weights[satellite] + later[satellite], NO_WAY)
            next_moves[satellite] = first + satellite
    if form == TO_COMPRESS:
        first = compute_move(ledger, slot, 0)
        weights, after = search.weights[RAW, first:], search.costs[goal + COMPRESSED, left]
        for satellite in range(satellites):
            if weights[satellite] + after[satellite] <= costs[satellite]:
                costs[satellite] = weights[satellite] + after[satellite]
                next_moves[satellite] = first + satellite


@inlined
def _go_down(
    ledger: Ledger, search: Search, image: Record, slot: int, goal: int, form: int
) -> None:
    table, left = goal + form, search.last_slot - slot
    for move in links_into(ledger, slot, image.destination):
        satellite = ledger.network.tail[move - ledger.link_shift]
        cost = search.weights[form, move] + (slot * SLOT_COST if goal == EARLIEST else 0)
        if cost <= search.costs[table, left, satellite]:
            search.costs[table, left, satellite] = cost
            search.next_moves[table, left, satellite] = move


@inlined
def _cross_links(ledger: Ledger, search: Search, slot: int, table: int, here: bool) -> None:
    """Bellman-Ford with a queue, which on a grid is quicker than Dijkstra with a heap.

    If the image is `here`, no route may come back through a satellite that it has passed.
    """
    left, shift = search.last_slot - slot, ledger.link_shift
    costs, next_moves = search.costs[table, left], search.next_moves[table, left]
    weights, tails = search.weights[min(table % FORMS, RAW)], ledger.network.tail
    in_starts = ledger.network.in_starts[cell_of(ledger, slot, 0) :]
    queue, queued = search.queue, search.queued
    front = back = 0
    for satellite in range(ledger.satellites):
        barred, has_way = here and search.passed[satellite], costs[satellite] < NO_WAY
        queued[satellite] = barred or has_way
        queue[back] = satellite
        back += has_way and not barred
    while front != back:
        head = queue[np.uint64(front)]
        front = front + 1 if front + 1 < len(queue) else 0
        queued[head] = False
        onward = costs[head]
        for link in range(in_starts[head], in_starts[head + 1]):
            tail, move = tails[np.uint64(link)], np.int64(link) + shift
            cost = onward + weights[np.uint64(move)]
            if cost < costs[tail]:
                costs[tail], next_moves[tail] = cost, move
                queue[np.uint64(back)] = tail
                back += not queued[tail]
                back = back if back < len(queue) else 0
                queued[tail] = True
            elif cost == costs[tail]:
                next_moves[tail] = min(next_moves[tail], move)
