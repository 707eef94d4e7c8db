"""What the shipped agents are meant to reach, and whether they do."""

from typing import NamedTuple

from measurements import BENCHMARK, CACHES_ONLY, Measurements, Setting

from satcache_env.agents.agent import PRETRAINED, WITH_SEARCH
from satcache_env.baselines.catalogue import catalogue_of
from satcache_env.core.registry import ENV_IDS
from satcache_env.support.grids import Grid
from satcache_env.train.evaluation.policy_result import Gain
from satcache_env.train.reporting.tables import markdown


class Aim(NamedTuple):
    problem: str
    rival: str
    margin_percent: float = 0.0
    policy: str = PRETRAINED
    setting: Setting = BENCHMARK


_AIMS = (
    Aim("caching", "rolling-horizon"),
    Aim("caching", "amortised", 3),
    Aim("broadcast", "anneal"),
    Aim("broadcast", "balance", 4),
    Aim("inflight", "rolling-horizon"),
    Aim("inflight", "epm-lasting"),
    Aim("backhaul", "anneal", policy=WITH_SEARCH),
    Aim("backhaul", "rebuild", policy=WITH_SEARCH),
    Aim("backhaul", "rebuild"),
    Aim("beamforming", "search", policy=WITH_SEARCH),
    Aim("joint", "coupled"),
    Aim("joint", "coupled", setting=CACHES_ONLY),
)
_METHOD = """\
These are the aims that we set for the agents. An agent is ahead or behind where the interval
excludes zero, and otherwise level. `pretrained-search` uses the rival's search, so only its gain on
the rival is learned."""


def standing(gain: Gain) -> str:
    low, high = gain.interval or (0, 0)
    return "ahead" if low > 0 else "behind" if high < 0 else "level"


def aims_section(measurements: Measurements) -> list[str]:
    rows = [_row(aim, measurements) for aim in _AIMS]
    table = Grid(["problem", "agent", "aim", "gain", "verdict"], rows)
    return ["## Aims, met and missed", _METHOD, markdown(table), _elsewhere(measurements)]


def _row(aim: Aim, measurements: Measurements) -> list[str]:
    ours = measurements.result(aim.problem, aim.policy, aim.setting).episodes
    gain = measurements.gain(aim.problem, ours, aim.rival, aim.setting)
    is_met = standing(gain) == "ahead" and gain.percent >= aim.margin_percent
    margin = f" by {aim.margin_percent:g}%" if aim.margin_percent else ""
    where = "" if aim.setting is BENCHMARK else f" with {aim.setting.title}"
    verdict = "met" if is_met else f"missed: {standing(gain).replace('ahead', 'ahead by less')}"
    return [aim.problem + where, aim.policy, f"ahead of {aim.rival}{margin}", str(gain), verdict]


def _elsewhere(measurements: Measurements) -> str:
    standings: dict[str, list[str]] = {"ahead": [], "level": [], "behind": []}
    for problem in ENV_IDS:
        for setting in measurements.elsewhere(problem):
            ours = measurements.result(problem, PRETRAINED, setting).episodes
            gain = measurements.gain(problem, ours, catalogue_of(problem).heuristic, setting)
            standings[standing(gain)].append(f"{problem}: {setting.key}")
    ahead, level, behind = map(len, standings.values())
    named = f" ({'; '.join(standings['behind'])})" if behind else ""
    return (
        "An agent should also never be behind our heuristic away from `benchmark`. Of the "
        f"{ahead + level + behind} such cases below, it is ahead in {ahead}, level in {level} and "
        f"behind in {behind or 'none'}{named}."
    )
