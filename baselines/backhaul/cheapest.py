"""Ours: the route that takes the least of what is left, compressed or not."""

from satcache_env.backhaul.offers import LIGHTEST_COMPRESSED, LIGHTEST_RAW
from satcache_env.baselines.policy import EpisodePolicy
from satcache_env.core.simulator import Observation


class Cheapest(EpisodePolicy):
    def act(self, observation: Observation) -> int:
        state, mask = self.episode.state, observation["action_mask"]
        legal = [row for row in (LIGHTEST_RAW, LIGHTEST_COMPRESSED) if mask[row]]

        def weight_and_moves(row: int) -> tuple[int, list[int]]:
            offer = state.offers[row]
            return offer["weight"], state.offered_routes[row, : offer["length"]].tolist()

        return min(legal, key=weight_and_moves, default=len(mask) - 1)
