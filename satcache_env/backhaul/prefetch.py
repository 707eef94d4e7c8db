"""What the next step will read. A batch asks for it, stage by stage, a few episodes ahead."""

from satcache_env.backhaul.ledger import cell_of
from satcache_env.backhaul.search import moves_in_slot
from satcache_env.backhaul.state import State
from satcache_env.compiled.kernel import inlined
from satcache_env.compiled.prefetch import prefetch, prefetch_header, prefetch_run


@inlined
def early(state: State) -> None:
    prefetch_header(state.ledger)
    prefetch_header(state.search)
    prefetch(state.agent_image, state.decider)
    prefetch_run(state.options, 0, len(state.options))
    for row in range(len(state.options)):
        prefetch(state.offered_routes, row)


@inlined
def middle(state: State) -> None:
    ledger, number = state.ledger, state.agent_image[state.decider]
    prefetch(ledger.images, number)
    prefetch(ledger.routes, number)
    prefetch(ledger.order, state.first_undecided)
    last = state.search.last_slot
    first, stop = cell_of(ledger, max(last - 1, 0), 0), cell_of(ledger, last + 1, 0)
    prefetch_run(ledger.network.in_starts, first, stop)
    prefetch_run(ledger.network.out_starts, first, stop)


@inlined
def late(state: State) -> None:
    """The next image's last slots are most often those of the last one searched."""
    ledger, search = state.ledger, state.search
    network, shift = ledger.network, ledger.link_shift
    for slot in range(max(search.last_slot - 1, 0), search.last_slot + 1):
        computing, links, storage = moves_in_slot(ledger, slot)
        for start, stop in (computing, links, storage):
            prefetch_run(ledger.free_mbit, start, stop)
        start, stop = links
        for table in (network.tail, network.head, network.out_links):
            prefetch_run(table, start - shift, stop - shift)
