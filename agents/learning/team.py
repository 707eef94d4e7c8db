"""One network, shared by every agent of the PettingZoo Parallel environment."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from satcache_env.agents.agent import Agent, load_agent
from satcache_env.agents.networks.choice import network_for
from satcache_env.agents.networks.network import Weights
from satcache_env.core.multi_agent import ParallelTeamEnv
from satcache_env.core.problem import require
from satcache_env.core.scenario import Scenario
from satcache_env.core.simulator import Observation
from satcache_env.support.messages import InputError

_AGREEMENT = 1e-6

BatchPolicy = Callable[[Observation], Any]


class TeamResults(NamedTuple):
    """One of each for every seed."""

    objectives: list[float]
    conflicts: list[int]  # choices that another agent's, made in the same step, had spoilt


class _Tally(NamedTuple):
    episode_return: float
    decisions: int
    conflicts: int


class TeamRollouts:
    """As `Rollouts`, with all that have a decision acting at once. A step is one such decision."""

    def __init__(self, problem: str, settings: Mapping[str, Any]) -> None:
        self._env = _team_env(problem, settings)
        self._network = network_for(self._env.episode.simulator.features)
        self.steps = 0

    def objective(self, weights: Weights, seed: int) -> float:
        tally = _play(self._env, partial(self._network.act, weights), seed)
        self.steps += max(tally.decisions, 1)  # or a stage with nothing to decide would never end
        return self._env.episode.summary()["objective"]


def play_team(
    problem: str, agent: Agent | str | os.PathLike[str], seeds: Iterable[int], **settings: Any
) -> TeamResults:
    """Play an agent, or what `load_agent` takes, in every seat. The check gives the objectives."""
    env, results = _team_env(problem, settings), TeamResults([], [])
    if not isinstance(agent, Agent):
        agent = load_agent(agent, env)
    if agent.metadata.problem != problem:
        raise InputError(f"The agent was trained on {agent.metadata.problem}. Play it there.")
    for seed in seeds:
        tally, score = _play(env, agent, seed), env.episode.check()
        played, checked = tally.episode_return, score.episode_return
        require(
            math.isclose(played, checked, rel_tol=_AGREEMENT, abs_tol=_AGREEMENT),
            f"{problem}, seed {seed}: return is {played} in play, {checked} in the check",
        )
        results.objectives.append(score.objective)
        results.conflicts.append(tally.conflicts)
    return results


def require_team(scenario: Scenario) -> None:
    if not isinstance(scenario.simulator.agent_action_space, spaces.Discrete):
        raise InputError(
            f"{scenario.problem_name}'s agents all see the same and never conflict, so a shared "
            "policy is the single agent. Train and evaluate that, without --multi-agent."
        )


def _team_env(problem: str, settings: Mapping[str, Any]) -> ParallelTeamEnv:
    env = ParallelTeamEnv(problem, **settings)
    require_team(env.episode.scenario)
    return env


def _play(env: ParallelTeamEnv, policy: BatchPolicy, seed: int) -> _Tally:
    observations, _ = env.reset(seed=seed)
    anyone = env.agents[0]
    fallback = len(observations[anyone]["action_mask"]) - 1
    idle = dict.fromkeys(env.agents, fallback)
    episode_return, decisions, conflicts = 0.0, 0, 0
    while env.agents:
        chosen = _choices(policy, observations, fallback)
        observations, rewards, _, _, infos = env.step(idle | chosen)
        episode_return += rewards[anyone]
        decisions += len(chosen)
        conflicts += sum(infos[agent]["conflict"] for agent in chosen)
    return _Tally(episode_return, decisions, conflicts)


def _choices(
    policy: BatchPolicy, observations: Mapping[str, Observation], fallback: int
) -> dict[str, int]:
    """One forward pass, over only the agents that may do something other than the fallback."""
    busy = {a: seen for a, seen in observations.items() if seen["action_mask"].argmax() != fallback}
    if not busy:
        return {}
    views = list(busy.values())
    batch = {key: np.array([view[key] for view in views]) for key in views[0]}
    return dict(zip(busy, policy(batch).tolist(), strict=True))
