"""Each paper's algorithm, our own heuristics, and the exact solvers."""

from satcache_env.baselines.catalogue import make_policy

__all__ = ["make_policy"]
