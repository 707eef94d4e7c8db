"""What in-flight connectivity declares to the frame."""

from satcache_env.core.problem import Objective, Problem
from satcache_env.inflight.check import check
from satcache_env.inflight.instance import InFlightInstance
from satcache_env.inflight.settings import PRESETS, InFlightSettings
from satcache_env.inflight.simulator import InFlightSimulator

PROBLEM = Problem(
    name="inflight",
    summary="which inter-satellite link is raised",
    citation=(
        "Chen, Wu, Han, Meng and Quek, Exploiting Inter-Satellite Links for In-Flight "
        "Connectivity Scheme in Space-Air-Ground Integrated Networks"
    ),
    objective=Objective("delay", "ms", "lower"),
    metrics={
        "demand": "all requests, counting each again in every slot that it lasts",
        "uncovered": "the share of those with no satellite or station; the objective omits them",
        "requests": "those that involve a decision; the metrics below are of these alone",
        "delay_per_request_ms": "the mean delay in reaching the satellite, without set-up costs",
        "setups": "links that came up without having been up in the slot before",
        "starved_share": "the share of requests with no laser link and no ground station",
        "downlink_ms": "the mean time from satellite to aircraft, which no decision changes",
    },
    settings=InFlightSettings,
    presets=PRESETS,
    instance=InFlightInstance,
    simulator=InFlightSimulator,
    check=check,
)
