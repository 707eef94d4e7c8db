"""The parts of the joint problem's reward, by where the file that was sent came from."""

from satcache_env.compiled.kernel import inlined
from satcache_env.compiled.struct import Floats
from satcache_env.core.features import columns
from satcache_env.joint.state import GROUND, NEIGHBOUR, OWN_CACHE, State

TERM = columns(
    own_cache="the waiting saved by files from the sender's own cache",
    neighbour_cache="the waiting saved by files pulled from a neighbour's cache",
    ground="the waiting saved by files that came up a feeder in the same slot",
)


@inlined
def paid_so_far(state: State, totals: Floats) -> None:
    totals[TERM.own_cache] = state.paid_slots[OWN_CACHE] / state.patience_slots
    totals[TERM.neighbour_cache] = state.paid_slots[NEIGHBOUR] / state.patience_slots
    totals[TERM.ground] = state.paid_slots[GROUND] / state.patience_slots
