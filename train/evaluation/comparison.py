"""Comparing policies on the same instances."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from satcache_env.baselines.catalogue import DEFAULT_SOLVER_SECONDS, catalogue_of
from satcache_env.baselines.rollout import Results
from satcache_env.core.registry import ENV_IDS, load_problem
from satcache_env.core.scenario import DEFAULT_PRESET, scenario_for
from satcache_env.support.messages import InputError, notify, warn
from satcache_env.support.progress import progress_bars
from satcache_env.train import provenance
from satcache_env.train.evaluation import scores
from satcache_env.train.evaluation.conditions import input_paths, settings_used
from satcache_env.train.evaluation.episodes import Job, player
from satcache_env.train.evaluation.load import load_of
from satcache_env.train.evaluation.players import (
    PolicySpec,
    by_name,
    default_policies,
    kind_of,
    names_a_module,
    ready_to_play,
)
from satcache_env.train.evaluation.policy_result import Gain, Kind, PolicyResult, gain_on
from satcache_env.train.evaluation.results import Evaluation, chosen_metric

Policies = Mapping[str, PolicySpec] | Sequence[PolicySpec] | None


def evaluate(
    problem: str,
    policies: Policies = None,
    *,
    episodes: int = 100,
    seed: int = 0,
    preset: str = DEFAULT_PRESET,
    solver_seconds: float = DEFAULT_SOLVER_SECONDS,
    workers: int = 1,
    ray: str | None = None,
    progress: bool = False,
    metric: str | None = None,
    rivals: bool = True,
    **settings: Any,
) -> Evaluation:
    """Play each policy on `reset(seed=seed + i)`, and score it by the independent check.

    A policy is a baseline's name, "pretrained", a run folder, a weights file, "module:callable",
    a function from observation to action, a Stable-Baselines3 model or an `Entry`. `settings` are
    those of `gymnasium.make`. `workers` local processes play the episodes, or else the cluster at
    the address `ray`. `metric` is shown in place of the objective. With `rivals`, the strongest
    rival and the paper's method play too, so that every policy has its gain on them.
    """
    settings = {"preset": preset, **settings}
    seeds = seeds_from(seed, episodes)
    comparison = Comparison(problem, policies, settings, seeds, solver_seconds, metric, rivals)
    with player(workers, ray) as play, progress_bars(progress) as bars:
        tasks = {name: bars.add_task(name, total=episodes) for name in comparison.jobs}
        played = play(comparison.jobs, seeds, lambda name, more: bars.advance(tasks[name], more))
    return comparison.result(played)


def seeds_from(seed: int, episodes: int) -> range:
    if episodes < 1 or seed < 0:
        raise InputError("Give 1 or more episodes, and a seed of 0 or more.")
    return range(seed, seed + episodes)


class Comparison:
    """All is checked and read on making one, so that a misspelt last policy wastes no run."""

    def __init__(
        self,
        problem: str,
        policies: Policies,
        settings: Mapping[str, Any],
        seeds: range,
        solver_seconds: float,
        metric: str | None,
        rivals: bool,
    ) -> None:
        scenario, instance = scenario_for(problem, settings), settings.get("instance")
        metric = chosen_metric(metric, list(scenario.problem.metrics))
        specs = by_name(default_policies(problem) if policies is None else policies)
        self.named = list(specs)
        self.jobs: dict[str, Job] = {}
        self._kinds: dict[str, Kind] = {}
        for name, spec in specs.items():
            self._add(name, Job(problem, spec, settings, solver_seconds))
        catalogue = catalogue_of(problem)
        self._rival, self._paper_method = catalogue.rival, catalogue.paper_methods[0]
        self._compared_with: dict[str, str] = {}
        for baseline in dict.fromkeys((self._rival, self._paper_method)):
            self._compare_with(Job(problem, baseline, settings, solver_seconds), rivals)
        self.conditions: dict[str, Any] = {
            "problem": problem,
            "preset": scenario.preset,
            "seed": seeds.start,
            "solver_seconds": solver_seconds,
            "settings": settings_used(scenario, instance),
            "inputs": provenance.checksums(input_paths(scenario, instance, specs)),
        }
        self.metric, self._sites = metric, scenario.understood.sites
        self._load = load_of(scenario, settings, seeds)

    def _add(self, name: str, job: Job) -> None:
        """Files are read this once, because a run that is still training replaces its weights.

        A module is left for each worker to import, since what it holds may not pickle.
        """
        ready = job.loaded()
        ready_to_play(ready.problem, ready.policy, ready.settings, ready.solver_seconds)
        stays = names_a_module(job.policy) and not isinstance(ready.policy, str)
        self.jobs[name] = job if stays else ready
        self._kinds[name] = kind_of(job.problem, ready.policy)

    def _compare_with(self, job: Job, may_add: bool) -> None:
        baseline = str(job.policy)
        row = next((name for name, other in self.jobs.items() if other.policy == baseline), None)
        if row is None and may_add:
            row = baseline
            while row in self.jobs:
                row += " (baseline)"
            try:
                self._add(row, job)
            except InputError as error:
                warn(f"There are no gains on {baseline}, which cannot play here. {error}")
                return
            notify(f"{baseline} plays too, for the gains. --no-rivals or rivals=False stops that.")
        if row is not None:
            self._compared_with[baseline] = row

    def result(self, played: Mapping[str, Results]) -> Evaluation:
        problem = load_problem(self.conditions["problem"])
        results = {
            n: scores.summarised(problem, job.policy, played[n]) for n, job in self.jobs.items()
        }
        scores.add_gaps(problem, results, played)
        for name, result in results.items():
            result.kind = self._kinds[name]
            result.gain_on_rival = self._gain(name, self._rival, results, problem.objective.sign)
            result.gain_on_paper = self._gain(
                name, self._paper_method, results, problem.objective.sign
            )
        named = {name: results.pop(name) for name in self.named}
        methods = catalogue_of(problem.name).paper_methods
        scores.add_differences(
            named, next((n for n in named if self.jobs[n].policy in methods), self.named[0])
        )
        uses_sb3 = "stable_baselines3" in sys.modules
        return Evaluation(
            **self.conditions,
            objective=problem.objective,
            policies=named,
            references=results,
            rival=self._rival,
            paper_method=self._paper_method,
            compared_with=self._compared_with,
            metric=self.metric,
            load=self._load,
            env_id=ENV_IDS[problem.name],
            command=provenance.command(),
            sites=list(self._sites),
            versions=provenance.versions(provenance.TRAINING_PACKAGES if uses_sb3 else ()),
        )

    def _gain(
        self, name: str, baseline: str, results: Mapping[str, PolicyResult], sign: int
    ) -> Gain | None:
        row = self._compared_with.get(baseline, name)
        if row == name:
            return None
        return gain_on(baseline, results[name].episodes, results[row].episodes, sign)
