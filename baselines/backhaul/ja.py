"""JA: joint allocation of links and storage. Cai et al. (2025), Section V-A2."""

from satcache_env.backhaul.offers import EARLIEST_RAW
from satcache_env.baselines.policy import EpisodePolicy
from satcache_env.core.simulator import Observation


class Ja(EpisodePolicy):
    def act(self, observation: Observation) -> int:
        mask = observation["action_mask"]
        return EARLIEST_RAW if mask[EARLIEST_RAW] else len(mask) - 1
