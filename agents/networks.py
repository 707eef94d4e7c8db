"""Which network suits an observation."""

from collections.abc import Iterable

from satcache_env.agents.beam_network import BeamNetwork
from satcache_env.agents.candidate_network import CandidateNetwork
from satcache_env.agents.network import Network


def network_for(observation_keys: Iterable[str]) -> Network:
    keys = set(observation_keys)  # on a space, `in` asks about observations
    return BeamNetwork() if "beams" in keys else CandidateNetwork()
