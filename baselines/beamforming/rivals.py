"""The three baselines of section VI of Yuan et al. (2024). Each lacks a part of its method."""

import numpy as np

from satcache_env.baselines.beamforming.planner import Caches, Centres, playable, top_contents
from satcache_env.baselines.beamforming.woa import Woa
from satcache_env.beamforming.state import State


class Pac(Woa):
    """Popularity-aware caching, which knows the true popularity."""

    def caches(self, state: State) -> Caches:
        return top_contents(state, state.scene.popularity)


class Fbd(Woa):
    """Fixed beam direction: straight down, or as near to it as the area allows."""

    def centres(self, state: State, caches: Caches) -> Centres:
        below = state.scene.satellite_km[state.slot, :2] / state.network.steer_km
        return playable(np.tile(below, (len(state.centres), 1)))


class Ucd(Woa):
    """Unicast content delivery. The environment's `multicast=False` gives the streams."""

    def caches(self, state: State) -> Caches:
        # The first to ring of clocks that run at the popularities: a draw without replacement.
        clocks = self.rng.exponential(size=state.cached.shape)
        return top_contents(state, state.scene.popularity / clocks)
