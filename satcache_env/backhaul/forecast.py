"""A rough forecast of what the undecided images will ask of each resource.

An image is spread evenly over the slots of its window. In each it is spread raw over the links
within two hops of its source and over all computing, and compressed over its station's
downlinks. The sums are whole kbit, so taking an image out exactly undoes putting it in.
"""

from satcache_env.backhaul.ledger import (
    NONE,
    Ledger,
    compute_move,
    head_of,
    links_from,
    links_into,
    storage_move,
    wide,
)
from satcache_env.backhaul.state import State
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Record

KBIT_PER_MBIT = 1000
PUT_IN, TAKE_OUT = wide([1, -1])


@inlined
def set_aside(state: State, number: int) -> None:
    """Make the forecast one of the other images, until another is set aside."""
    if state.aside_image != number:
        if state.aside_image != NONE:
            count_demand(state, state.ledger.images[state.aside_image], PUT_IN)
        count_demand(state, state.ledger.images[number], TAKE_OUT)
        state.aside_image = number


@kernel
def count_demand(state: State, image: Record, sign: int) -> None:
    """`sign` is PUT_IN or TAKE_OUT."""
    ledger, slots = state.ledger, image.deadline_slot - image.release_slot + 1
    raw_kbit = _part(KBIT_PER_MBIT * image.size_mbit * sign, slots)
    compressed_kbit = _part(KBIT_PER_MBIT * image.compressed_mbit * sign, slots)
    for slot in range(image.release_slot, image.deadline_slot + 1):
        state.compute_demand_kbit[slot] += raw_kbit
        stored_kbit = raw_kbit * (image.deadline_slot - slot)
        state.demand_kbit[storage_move(ledger, slot, image.source)] += stored_kbit
        downlinks = links_into(ledger, slot, image.destination)
        for move in downlinks:
            state.demand_kbit[move] += _part(compressed_kbit, len(downlinks))
        first_hop_kbit = _fan_out(state, slot, image.source, raw_kbit)
        for link in links_from(ledger, slot, image.source):
            neighbour = head_of(ledger, link + ledger.link_shift)
            if neighbour < ledger.satellites:
                _fan_out(state, slot, neighbour, first_hop_kbit)


@inlined
def demand_mbit(state: State, move: int, slot: int) -> float:
    ledger: Ledger = state.ledger
    kbit = float(state.demand_kbit[move])
    if move < ledger.first_link:
        part = ledger.capacity_mbit[move] / max(state.total_compute_mbit, 1)
        kbit += state.compute_demand_kbit[slot] * part
    return kbit / KBIT_PER_MBIT


@inlined
def _fan_out(state: State, slot: int, satellite: int, kbit: int) -> int:
    """Share `kbit` among the satellite's links in space, and the computing that they reach."""
    ledger = state.ledger
    links = links_from(ledger, slot, satellite)
    each_kbit = _part(kbit, max(len(links), 1))
    for link in links:
        head = head_of(ledger, link + ledger.link_shift)
        if head < ledger.satellites:
            state.demand_kbit[link + ledger.link_shift] += each_kbit
            state.demand_kbit[compute_move(ledger, slot, head)] += each_kbit
    return each_kbit


@inlined
def _part(kbit: int, parts: int) -> int:
    """Rounded towards zero, so that it is the same for either sign."""
    return int(kbit / parts)
