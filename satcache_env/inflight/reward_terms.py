"""The parts of in-flight connectivity's reward."""

from satcache_env.compiled.kernel import inlined
from satcache_env.compiled.struct import Floats
from satcache_env.core.features import columns
from satcache_env.inflight.state import State

TERM = columns(
    delay="the ms of delay saved, by the link raised and by old links that stay as a slot closes",
    setup="minus the set-up cost of a link that was not up",
)


@inlined
def paid_so_far(state: State, totals: Floats) -> None:
    totals[TERM.delay] = state.saved_ms
    totals[TERM.setup] = -state.setup_cost_ms * state.setups
