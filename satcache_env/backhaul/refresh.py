"""Keeping the search's tables true for the deciding image, with as little solving as will do."""

from satcache_env.backhaul.ledger import Ledger, links_into
from satcache_env.backhaul.search import (
    COMPRESSED,
    EARLIEST,
    FORMS,
    LIGHTEST,
    RAW,
    Search,
    copy_last_slot,
    forms_of,
    is_in_layer,
    mark_passed,
    solve,
    solve_slot,
    weigh,
    weigh_moves,
)
from satcache_env.backhaul.state import State
from satcache_env.compiled.kernel import inlined
from satcache_env.compiled.struct import Record


@inlined
def refresh_lightest(state: State, number: int) -> None:
    ledger, search = state.ledger, state.search
    image = ledger.images[number]
    search.last_slot, search.tangled = image.deadline_slot, False
    mark_passed(ledger, search, number)
    if state.searched_image == number and image.moves:
        _follow_move(ledger, search, image, ledger.routes[number, image.moves - 1])
        for form in range(FORMS):
            state.earliest_from[form] = max(state.earliest_from[form], image.slot + 1)
        return
    for slot in range(image.slot, image.deadline_slot + 1):
        weigh(ledger, search, image, slot)
    solve(ledger, search, image, LIGHTEST)
    state.searched_image = number
    state.earliest_from.fill(image.deadline_slot + 1)


@inlined
def refresh_earliest(state: State, image: Record, compressed: bool) -> None:
    """Only the tables of routes that arrive `compressed`, or else raw."""
    for form in forms_of(image):
        if (form != RAW) == compressed:
            for slot in range(state.earliest_from[form] - 1, image.slot - 1, -1):
                if slot == image.deadline_slot:
                    copy_last_slot(state.search, form)
                else:
                    solve_slot(state.ledger, state.search, image, slot, EARLIEST, form)
            state.earliest_from[form] = image.slot


@inlined
def _follow_move(ledger: Ledger, search: Search, image: Record, move: int) -> None:
    """Nothing else has changed since the last search, and nothing at all in later slots."""
    compressed_spoilt = _is_spoilt(ledger, search, image, move, COMPRESSED)  # at its old weight
    weigh_moves(ledger, search, image, move, move + 1)
    for form in forms_of(image):
        if (compressed_spoilt and form != RAW) or _is_spoilt(ledger, search, image, move, form):
            solve_slot(ledger, search, image, image.slot, LIGHTEST, form)


@inlined
def _is_spoilt(ledger: Ledger, search: Search, image: Record, made: int, form: int) -> bool:
    """Whether some route leads back to the image, or in another layer takes the link just used."""
    costs, spoilt = search.costs[LIGHTEST + form, search.last_slot - image.slot], False
    for move in links_into(ledger, image.slot, image.node):
        tail = ledger.network.tail[move - ledger.link_shift]
        matters = not search.passed[tail] if is_in_layer(image, form) else move == made
        spoilt |= matters & (
            costs[tail] == search.weights[min(form, RAW), move] + costs[image.node]
        )
    return spoilt
