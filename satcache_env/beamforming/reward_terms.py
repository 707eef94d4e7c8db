"""The parts of beamforming's reward."""

from satcache_env.beamforming.state import State
from satcache_env.compiled.kernel import inlined
from satcache_env.compiled.struct import Floats
from satcache_env.core.features import columns

TERM = columns(
    power="minus the watts sent",
    backhaul="minus the price of the fetches",
    outage="minus the price of the unserved users",
)


@inlined
def paid_so_far(state: State, totals: Floats) -> None:
    scale = -1 / len(state.past_centres)
    totals[TERM.power] = scale * state.power_w
    totals[TERM.backhaul] = scale * state.network.fetch_cost_w * state.fetches
    totals[TERM.outage] = scale * state.network.outage_cost_w * state.unserved
