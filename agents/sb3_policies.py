"""Where the policies once lay. Saved Stable-Baselines3 models name this module, so it stays."""

from satcache_env.agents.sb3.policies import *  # noqa: F403
