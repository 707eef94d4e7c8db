"""How the paper's three iterations converge, on the first slot of a few episodes."""

from collections.abc import Iterator, Sequence

import numpy as np

from satcache_env.baselines.beamforming.planner import fixed_centres, slot_cost_w
from satcache_env.baselines.beamforming.whales import hunt
from satcache_env.baselines.beamforming.woa import ALTERNATIONS, alternation
from satcache_env.baselines.claims.verdicts import Chart
from satcache_env.beamforming.delivery.sca import Sca
from satcache_env.beamforming.state import State
from satcache_env.core.single import SingleEnv

_TRIALS = 5  # as in Figure 4


def alternation_costs_w(episodes: int) -> list[list[float]]:
    """(episode, alternation): the cheapest delivery so far."""
    curves = []
    for state, rng in _first_slots(episodes):
        tried = alternation(state, fixed_centres(state), state.cached, rng)
        costs_w = [cost_w for cost_w, _ in tried]
        costs_w += costs_w[-1:] * (ALTERNATIONS + 1 - len(costs_w))
        curves.append(np.minimum.accumulate(costs_w).tolist())
    return curves


def charts() -> list[Chart]:
    rates_mbps, costs_w = [], []
    for state, rng in _first_slots(_TRIALS):
        centres = fixed_centres(state)
        slot_cost_w(state, state.slot, centres, state.cached)
        rates_mbps.append(hunt(state, centres, rng)[1].tolist())
        sca = Sca(state.work.task)
        sca.solve()
        costs_w.append(sca.costs_w)
    alternations = alternation_costs_w(_TRIALS)
    return [
        _chart("Convergence of the alternation (Figure 4)", "best cost, W", alternations),
        _chart("Convergence of the whale search", "best sum rate, Mbit/s", rates_mbps),
        _chart("Convergence of SCA", "cost, W", costs_w),
    ]


def _first_slots(episodes: int) -> Iterator[tuple[State, np.random.Generator]]:
    env = SingleEnv("beamforming", preset="paper")
    for seed in range(episodes):
        env.reset(seed=seed)
        yield env.episode.state, env.np_random


def _chart(title: str, y_label: str, curves: Sequence[Sequence[float]]) -> Chart:
    lines = {f"seed {seed}": (range(len(curve)), curve) for seed, curve in enumerate(curves)}
    return Chart(title, "iteration", y_label, lines)
