"""What the next step will read. A batch asks for it, stage by stage, a few episodes ahead."""

from satcache_env.caching.slots import hub_entry, hub_of, routes_of, slot_entry
from satcache_env.caching.state import State
from satcache_env.compiled.kernel import inlined
from satcache_env.compiled.prefetch import prefetch


@inlined
def early(state: State) -> None:
    prefetch(state.requests, state.first_undecided)
    prefetch(state.requests, state.first_undecided + 2)
    prefetch(state.site_request, state.decider)
    prefetch(state.slot_starts, state.slot)
    prefetch(state.network.slots, state.first_slot + state.slot)
    prefetch(state.network.site_hub, state.first_slot + state.slot)
    prefetch(state.network.site_range_km, state.first_slot + state.slot)


@inlined
def middle(state: State) -> None:
    for index in range(state.first_undecided, min(state.first_undecided + 2, len(state.requests))):
        content = state.requests[index].content
        prefetch(state.contents, content)
        prefetch(state.content_size_mbit, content)
        prefetch(state.undecided, content)
    slot, hub = slot_entry(state), hub_of(state, state.decider)
    prefetch(state.network.hubs, slot.first_hub + hub)


@inlined
def late(state: State) -> None:
    if hub_of(state, state.decider) >= 0:
        hub = hub_entry(state, hub_of(state, state.decider))
        routes = routes_of(state, hub)
        for row in range(hub.cache_routes):
            prefetch(state.satellites, routes[row].source)
            prefetch(state.replica_content, routes[row].source)
            prefetch(state.outlooks, 3 * row)
        for row in range(hub.cache_routes, hub.routes):
            prefetch(state.network.hop_arcs, slot_entry(state).first_hop + routes[row].first_hop)
