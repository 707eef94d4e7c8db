"""Reinforcement-learning environments for satellite-terrestrial networks.

Importing the package only registers the environments with Gymnasium and PettingZoo.
"""

from satcache_env.core.registry import register
from satcache_env.support.messages import InputError, InputWarning

__all__ = ["InputError", "InputWarning", "__version__"]
__version__ = "0.1.0"

register("caching", "satcache/Caching-v0")
register("broadcast", "satcache/Broadcast-v0")
register("inflight", "satcache/InFlight-v0")
register("backhaul", "satcache/Backhaul-v0")
register("beamforming", "satcache/Beamforming-v0")
