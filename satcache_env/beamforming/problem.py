"""What beamforming declares to the frame."""

from satcache_env.beamforming.check import check
from satcache_env.beamforming.instance import BeamformingInstance
from satcache_env.beamforming.settings import PRESETS, BeamformingSettings
from satcache_env.beamforming.simulator import BeamformingSimulator
from satcache_env.core.problem import Objective, Problem

PROBLEM = Problem(
    name="beamforming",
    summary="where beams point, and what is cached",
    citation=(
        "Yuan, Sun and Peng, Cache-Aware Cooperative Multicast Beamforming in Dynamic "
        "Satellite-Terrestrial Networks, 2024"
    ),
    objective=Objective("cost", "W", "lower"),
    metrics={
        "power_w": "the power sent by all beams and base stations, as a mean over slots",
        "backhaul_mbps": "the traffic fetched by all nodes, as a mean over slots",
        "unserved": "users below their SINR target, as a mean over slots",
    },
    settings=BeamformingSettings,
    presets=PRESETS,
    instance=BeamformingInstance,
    simulator=BeamformingSimulator,
    check=check,
)
