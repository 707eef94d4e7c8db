"""What Stable-Baselines3 users need: the native batch, our policy and a fast PPO."""

from satcache_env.support.messages import import_extra

import_extra("sb3_contrib", "train")

from satcache_env.agents.sb3.fast_ppo import FastMaskablePPO  # noqa: E402
from satcache_env.agents.sb3.policies import CandidatePolicy  # noqa: E402
from satcache_env.agents.sb3.vec_env import BatchVecEnv  # noqa: E402

__all__ = ["BatchVecEnv", "CandidatePolicy", "FastMaskablePPO"]
