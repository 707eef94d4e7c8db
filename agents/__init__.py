"""Learned policies. Playing one needs only NumPy; `agents.sb3` needs the `train` extra."""

from satcache_env.agents.agent import load_agent
from satcache_env.agents.searching.choice import with_search

__all__ = ["load_agent", "with_search"]
