"""The parts of broadcast's reward."""

from satcache_env.broadcast.state import State
from satcache_env.compiled.kernel import inlined
from satcache_env.compiled.struct import Floats
from satcache_env.core.features import columns

TERM = columns(
    mean_relief="the fall in the regions' mean ground time",
    balancing="the fall in the largest ground time's excess over that mean",
    overrun="minus the rise in the time by which the last broadcast outlasts the ground",
    rescue="the penalties saved by reaching copies that have no backhaul",
)


@inlined
def paid_so_far(state: State, totals: Floats) -> None:
    relief_s = state.first_total_load_s
    for region in state.regions:
        relief_s -= region.load_s
    totals[TERM.mean_relief] = relief_s / len(state.regions)
    totals[TERM.balancing] = state.first_top_load_s - state.top_load_s - totals[TERM.mean_relief]
    totals[TERM.overrun] = min(state.top_load_s - state.last_end_s, 0.0)
    totals[TERM.rescue] = state.miss_penalty_s * (state.first_missed - state.missed)
