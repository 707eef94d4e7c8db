"""The parts of backhaul's reward."""

from satcache_env.backhaul.ledger import has_arrived
from satcache_env.backhaul.state import State
from satcache_env.compiled.kernel import inlined
from satcache_env.compiled.struct import Floats
from satcache_env.core.features import columns

TERM = columns(
    raw="1 for an image that arrives raw",
    compressed="1 for an image that arrives compressed",
)


@inlined
def paid_so_far(state: State, totals: Floats) -> None:
    for image in state.ledger.images:
        totals[TERM.compressed if image.compressed else TERM.raw] += has_arrived(image)
