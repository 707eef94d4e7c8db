"""Which network suits an observation."""

from collections.abc import Iterable

from satcache_env.agents.candidate_network import CandidateNetwork
from satcache_env.agents.network import Network


def network_for(observation_keys: Iterable[str]) -> Network:
    return CandidateNetwork()
