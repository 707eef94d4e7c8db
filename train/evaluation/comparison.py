"""Comparing policies on the same instances."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from satcache_env.agents.agent import BEST_WEIGHTS, PRETRAINED, shipped_path
from satcache_env.baselines.catalogue import DEFAULT_SOLVER_SECONDS, catalogue_of
from satcache_env.baselines.rollout import Results
from satcache_env.core.problem import Problem, require
from satcache_env.core.registry import ENV_IDS
from satcache_env.core.scenario import DEFAULT_PRESET, Scenario, named_files, scenario_for
from satcache_env.support import intervals
from satcache_env.support.messages import InputError
from satcache_env.support.progress import progress_bars
from satcache_env.train import provenance
from satcache_env.train.evaluation.episodes import Job, player
from satcache_env.train.evaluation.players import (
    PolicySpec,
    baseline_named,
    default_policies,
    names_a_module,
    ready_to_play,
)
from satcache_env.train.evaluation.results import Difference, Evaluation, PolicyResult

_BOUND_SLACK = 1e-6


def evaluate(
    problem: str,
    policies: Mapping[str, PolicySpec] | Sequence[PolicySpec] | None = None,
    *,
    episodes: int = 100,
    seed: int = 0,
    preset: str = DEFAULT_PRESET,
    solver_seconds: float = DEFAULT_SOLVER_SECONDS,
    workers: int = 1,
    ray: str | None = None,
    progress: bool = False,
    **settings: Any,
) -> Evaluation:
    """Play each policy on `reset(seed=seed + i)`, and score it by the independent check.

    A policy is a baseline's name, "pretrained", a run folder, a weights file, "module:callable"
    or a function from observation to action. `settings` are those of `gymnasium.make`.
    `workers` local processes play the episodes, or else the cluster at the address `ray`.
    """
    if episodes < 1 or seed < 0:
        raise InputError("Give 1 or more episodes, and a seed of 0 or more.")
    scenario = scenario_for(problem, {"preset": preset, **settings})
    specs = _by_name(default_policies(problem) if policies is None else policies)
    jobs = {
        name: _loaded(Job(problem, spec, {"preset": preset, **settings}, solver_seconds))
        for name, spec in specs.items()
    }
    inputs = provenance.checksums(_input_paths(scenario, settings.get("instance"), specs))
    with player(workers, ray) as play, progress_bars(progress) as bars:
        tasks = {name: bars.add_task(name, total=episodes) for name in jobs}
        seeds = range(seed, seed + episodes)
        played = play(jobs, seeds, lambda name, more: bars.advance(tasks[name], more))
    return Evaluation(
        problem=problem,
        preset=preset,
        objective=scenario.problem.objective,
        policies=_compared(
            scenario.problem, {name: job.policy for name, job in jobs.items()}, played
        ),
        env_id=ENV_IDS[problem],
        seed=seed,
        solver_seconds=solver_seconds,
        command=provenance.command(),
        settings=_settings_used(scenario, settings.get("instance")),
        versions=provenance.versions(
            provenance.TRAINING_PACKAGES if "stable_baselines3" in sys.modules else ()
        ),
        inputs=inputs,
    )


def _loaded(job: Job) -> Job:
    """Before any play, so that a misspelt last policy does not waste the run.

    Files are read this once, because a run that is still training replaces its weights. A module
    is left for each worker to import, since what it holds may not pickle.
    """
    ready = job.loaded()
    ready_to_play(ready.problem, ready.policy, ready.settings, ready.solver_seconds)
    return job if names_a_module(job.policy) and not isinstance(ready.policy, str) else ready


def _by_name(policies: Mapping[str, PolicySpec] | Sequence[PolicySpec]) -> dict[str, PolicySpec]:
    if isinstance(policies, Mapping):
        named = dict(policies)
    else:
        named = {}
        for spec in [policies] if isinstance(policies, str) else policies:
            name = getattr(getattr(spec, "made_as", None), "name", None)
            name = name or getattr(spec, "__name__", str(spec))
            if named.setdefault(name, spec) != spec:
                raise InputError(f"Two policies are called {name}. Name them in a dictionary.")
    if not named:
        raise InputError("No policy is given. Name one or more.")
    return named


def _settings_used(scenario: Scenario, instance: Any) -> dict[str, Any]:
    settings = scenario.settings
    if instance is None:
        return settings.model_dump(mode="json", exclude=set(settings.without_effect()))
    source = os.fspath(instance) if isinstance(instance, str | os.PathLike) else "in memory"
    rules = settings.model_dump(mode="json", include=set(settings.apply_to_instances))
    return {"instance": source, **rules}


def _input_paths(scenario: Scenario, instance: Any, specs: Mapping[str, PolicySpec]) -> list[str]:
    files = [getattr(scenario.settings, name) for name in named_files(scenario.settings)]
    others = (instance, *(_policy_file(scenario.problem_name, spec) for spec in specs.values()))
    return files + [os.fspath(path) for path in others if isinstance(path, str | os.PathLike)]


def _policy_file(problem: str, spec: PolicySpec) -> Path | str | None:
    if not isinstance(spec, str | os.PathLike) or baseline_named(problem, spec):
        return None
    name = os.fspath(spec)
    if name == PRETRAINED:
        return shipped_path(problem)
    if Path(name).expanduser().is_dir():
        return Path(name) / BEST_WEIGHTS
    module = sys.modules.get(name.partition(":")[0]) if ":" in name else None
    return getattr(module, "__file__", name)


def _compared(
    problem: Problem, specs: Mapping[str, PolicySpec], played: Mapping[str, Results]
) -> dict[str, PolicyResult]:
    bounds = _best_bounds(played)
    paper_methods = catalogue_of(problem.name).paper_methods
    reference = next((name for name in specs if specs[name] in paper_methods), next(iter(specs)))
    compared = {}
    for name, results in played.items():
        result = _summarised(problem, specs[name], results)
        if bounds is not None and result.feasible:
            result.gap = _gap(result.mean, float(bounds.mean()))
            if not result.overrides:
                _require_within_bounds(problem, name, results, bounds)
        if name != reference:
            change = intervals.mean(results.objective - played[reference].objective)
            result.difference = Difference(
                against=reference, mean=change.value, interval=change.interval
            )
        compared[name] = result
    return compared


def _summarised(problem: Problem, spec: PolicySpec, results: Results) -> PolicyResult:
    estimate, outcomes = intervals.mean(results.objective), results.outcomes
    result = PolicyResult(
        mean=estimate.value,
        interval=estimate.interval,
        episodes=results.objective.tolist(),
        seconds=results.seconds.mean(),
        seconds_per_decision=results.seconds.sum() / sum(outcome.steps for outcome in outcomes),
        decisions=sum(outcome.steps for outcome in outcomes),
        illegal_actions=sum(outcome.illegal_actions for outcome in outcomes),
        metrics={name: _mean_where_defined(results.metric(name)) for name in problem.metrics},
    )
    if baseline := baseline_named(problem.name, spec):
        result.kind, result.feasible = baseline.kind, baseline.feasible
        result.overrides = dict(baseline.overrides)
    if spec == "optimal":
        bounds = _best_bounds({"optimal": results})
        result.bound = None if bounds is None else float(bounds.mean())
        result.proven = all(outcome.proven for outcome in outcomes)
    return result


def _mean_where_defined(values: np.typing.NDArray[np.float64]) -> float | None:
    return None if np.isnan(values).all() else float(np.nanmean(values))


def _best_bounds(played: Mapping[str, Results]) -> np.typing.NDArray[np.float64] | None:
    """Each episode's bound, if a solver gave one for every episode."""
    for results in played.values():
        bounds = [outcome.bound for outcome in results.outcomes]
        if None not in bounds:
            return np.array(bounds)
    return None


def _gap(mean: float, bound: float) -> float | None:
    if bound == 0:
        return 0.0 if mean == 0 else None
    return abs(mean - bound) / abs(bound)


def _require_within_bounds(
    problem: Problem, name: str, results: Results, bounds: np.typing.NDArray[np.float64]
) -> None:
    scale = np.abs([bounds, results.objective]).max(axis=0)
    beyond = problem.objective.sign * (results.objective - bounds) / np.where(scale, scale, 1)
    require(beyond.max() <= _BOUND_SLACK, f"{name} beats the bound in episode {beyond.argmax()}")
