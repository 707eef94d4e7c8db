"""Which network suits an observation."""

from collections.abc import Iterable

from satcache_env.agents.networks.beams import BeamNetwork
from satcache_env.agents.networks.candidates import CandidateNetwork
from satcache_env.agents.networks.network import Network


def network_for(observation_keys: Iterable[str]) -> Network:
    keys = set(observation_keys)  # on a space, `in` asks about observations
    return BeamNetwork() if "beams" in keys else CandidateNetwork()
