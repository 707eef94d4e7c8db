"""The links of the open slot: what each is worth, who may choose it, and raising it."""

from satcache_env.inflight.state import LINK_ROWS, NONE, State
from satcache_env.support.kernel import inlined, kernel
from satcache_env.support.struct import Record


@inlined
def far_end(link: Record, satellite: int) -> int:
    return link.b if link.a == satellite else link.a


@inlined
def next_link(link: Record, satellite: int) -> int:
    return link.next_at_a if link.a == satellite else link.next_at_b


@inlined
def is_free(state: State, link: Record) -> bool:
    """Whether it could still be raised."""
    terminals = min(state.satellites[link.a].terminals, state.satellites[link.b].terminals)
    return not link.up and terminals > 0


@inlined
def is_offered(state: State, link: Record, satellite: int) -> bool:
    offered = link.offered_to_a if link.a == satellite else link.offered_to_b
    return offered and is_free(state, link)


@inlined
def price(state: State, link: Record) -> None:
    """Bring the link's gains up to date with its requests' rates."""
    link.net_gain_ms = link.lasting_gain_ms = 0.0 if link.was_up else -state.setup_cost_ms
    feed = link.first_feed
    while feed != NONE:
        request = state.requests[state.feeds[feed].request]
        faster_mbps = request.rate_mbps + link.rate_mbps
        saved_ms = request.size_kbit * link.rate_mbps / (request.rate_mbps * faster_mbps)
        link.net_gain_ms += saved_ms
        lasting_slots = min(request.lasting_slots, state.lasting_slots[link.slots_in_view])
        link.lasting_gain_ms += saved_ms * lasting_slots
        feed = state.feeds[feed].next


@kernel
def raise_link(state: State, index: int) -> float:
    """Return the fall in the slot's cost."""
    link = state.links[index]
    price(state, link)
    link.up = True
    state.satellites[link.a].terminals -= 1
    state.satellites[link.b].terminals -= 1
    state.setups += not link.was_up
    state.delay_ms -= link.net_gain_ms + (0.0 if link.was_up else state.setup_cost_ms)
    feed = link.first_feed
    while feed != NONE:
        request = state.requests[state.feeds[feed].request]
        request.rate_mbps += link.rate_mbps
        request.links_up += 1
        feed = state.feeds[feed].next
    _price_links_at(state, link.a)
    _price_links_at(state, link.b)
    return link.net_gain_ms


@inlined
def _price_links_at(state: State, satellite: int) -> None:
    entry = state.satellites[satellite]
    index = entry.first_link if entry.terminals and entry.first_request != NONE else NONE
    while index != NONE:
        link = state.links[index]
        if not link.up:
            price(state, link)
        index = next_link(link, satellite)


@inlined
def _ranks_before(link: Record, other: Record) -> bool:
    if link.lasting_gain_ms != other.lasting_gain_ms:
        return link.lasting_gain_ms > other.lasting_gain_ms
    return link.a < other.a or (link.a == other.a and link.b < other.b)


@kernel
def rank_offers(state: State, satellite: int) -> int:
    """Count the satellite's offers, and put the best in `ranked`, to the end of its page."""
    wanted = (state.satellites[satellite].page + 1) * LINK_ROWS
    offers, index = 0, state.satellites[satellite].first_link
    while index != NONE:
        link = state.links[index]
        if is_offered(state, link, satellite):
            place = min(offers, wanted)
            while place and _ranks_before(link, state.links[state.ranked[place - 1]]):
                state.ranked[place] = state.ranked[place - 1]
                place -= 1
            state.ranked[place] = index
            offers += 1
        index = next_link(link, satellite)
    return offers


@kernel
def has_turn(state: State, satellite: int) -> bool:
    """A serving satellite with an offer, or another with more old links than terminals."""
    entry = state.satellites[satellite]
    if entry.passed or not entry.terminals:
        return False
    enough = 1 if entry.first_request != NONE else entry.terminals + 1
    offers, index = 0, entry.first_link
    while index != NONE and offers < enough:
        offers += is_offered(state, state.links[index], satellite)
        index = next_link(state.links[index], satellite)
    return offers == enough
