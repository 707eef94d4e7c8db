"""SA-TN, from section V-B of Wang et al.: the terrestrial network stands alone."""

from satcache_env.baselines.policy import EpisodePolicy
from satcache_env.core.simulator import Observation


class SaTn(EpisodePolicy):
    def act(self, observation: Observation) -> int:
        return len(observation["action_mask"]) - 1
