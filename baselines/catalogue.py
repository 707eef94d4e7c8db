"""Which baselines a problem has, and making one by name."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import gymnasium

from satcache_env.core.registry import ENV_IDS
from satcache_env.core.simulator import Observation
from satcache_env.core.single import SingleEnv
from satcache_env.support.messages import InputError, look_up

Policy = Callable[[Observation], Any]

DEFAULT_SOLVER_SECONDS = 10.0


@dataclass(frozen=True)
class Baseline:
    maker: str  # "module:name" within `baselines`; it is imported on use and given the env
    summary: str
    kind: Literal["online", "offline"] = "online"  # offline: plans the episode before acting
    quick: bool = True  # run by `evaluate` when no policy is named
    time_limited: bool = False  # its maker also takes the solver's seconds
    overrides: Mapping[str, Any] = field(default_factory=dict)  # settings that it needs
    feasible: bool = True  # False if the overrides lift one of the problem's limits


@dataclass(frozen=True)
class Catalogue:
    paper_methods: tuple[str, ...]  # for a problem with no paper, the usual practice
    heuristic: str  # the strongest simple one we know
    rival: str  # the strongest that knows no more than an agent does
    policies: Mapping[str, Baseline]


class MadeAs(NamedTuple):
    """What `make_policy` was asked for, so that the same can be made for another environment."""

    problem: str
    name: str
    solver_seconds: float


def catalogue_of(problem: str) -> Catalogue:
    look_up("problem", problem, ENV_IDS)
    catalogue: Catalogue = importlib.import_module(f"{__package__}.{problem}.catalogue").CATALOGUE
    return catalogue


def make_policy(
    name: str, env: gymnasium.Env[Any, Any], *, solver_seconds: float = DEFAULT_SOLVER_SECONDS
) -> Policy:
    """A callable from observation to action, for this environment only."""
    single = getattr(env, "unwrapped", None)
    if not isinstance(single, SingleEnv):
        raise InputError('A baseline plays one environment, made by gymnasium.make("satcache/…").')
    scenario = single.episode.scenario
    baseline = look_up("policy", name, catalogue_of(scenario.problem_name).policies)
    for setting, value in baseline.overrides.items():
        if getattr(scenario.settings, setting) != value:
            raise InputError(f"{name} needs an environment made with {setting}={value!r}.")
    if not 0 < solver_seconds < float("inf"):
        raise InputError(f"solver_seconds is {solver_seconds}. Give a time above 0.")
    module, _, attribute = baseline.maker.partition(":")
    maker = getattr(importlib.import_module(f"{__package__}.{module}"), attribute)
    policy: Any = maker(single, solver_seconds) if baseline.time_limited else maker(single)
    policy.made_as = MadeAs(scenario.problem_name, name, solver_seconds)
    return policy
