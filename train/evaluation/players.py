"""From what a user calls a policy to something that plays."""

import importlib
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from satcache_env.agents.agent import PRETRAINED, Agent, load_agent, require_fit, shipped_path
from satcache_env.baselines.catalogue import Baseline, Policy, catalogue_of, make_policy
from satcache_env.core.observation_forms import DEFAULT_FORM
from satcache_env.core.scenario import Scenario
from satcache_env.core.single import SingleEnv
from satcache_env.support.messages import InputError, import_extra, unknown


@dataclass(frozen=True)
class Entry:
    """`make(env)` is called after each reset, and returns a function from observation to action."""

    make: Callable[[Any], Policy]
    observation: str | None = None  # None for the evaluation's own


PolicySpec = str | os.PathLike[str] | Policy | Entry


def baseline_named(problem: str, spec: PolicySpec) -> Baseline | None:
    return catalogue_of(problem).policies.get(spec) if isinstance(spec, str) else None


def default_policies(problem: str) -> list[str]:
    quick = [name for name, baseline in catalogue_of(problem).policies.items() if baseline.quick]
    return [*quick, PRETRAINED] if shipped_path(problem).exists() else quick


def names_a_module(spec: PolicySpec) -> bool:
    if not isinstance(spec, str) or ":" not in spec:
        return False
    path = Path(spec).expanduser()
    return not (path.exists() or path.suffix.lower() in (".zip", ".safetensors"))


def loaded(spec: PolicySpec, scenario: Scenario) -> PolicySpec:
    """A baseline's name, or else an object that needs no file or module to be found."""
    if names_a_module(spec):
        spec = _imported(str(spec))
    if made_as := getattr(spec, "made_as", None):  # by `make_policy`, for another environment
        if made_as.problem != scenario.problem_name:
            raise InputError(f"{made_as.name} was made for {made_as.problem}. Use it there.")
        return made_as.name
    if isinstance(spec, Agent):
        require_fit(spec, scenario, "The agent")
    if isinstance(spec, Entry) or callable(spec) or baseline_named(scenario.problem_name, spec):
        return spec
    if not isinstance(spec, str | os.PathLike):
        raise InputError(f"{spec!r} is no policy. Give a name, a path or a function.")
    return _from_file(os.fspath(spec), scenario)


def ready_to_play(
    problem: str,
    spec: PolicySpec,
    settings: Mapping[str, Any],
    solver_seconds: float,
) -> tuple[SingleEnv, Policy]:
    """An environment under the rules that the policy needs, and the policy."""
    env = SingleEnv(problem, **settings)
    spec = loaded(spec, env.episode.scenario)
    named_features = {**settings, "observation": DEFAULT_FORM}
    if baseline := baseline_named(problem, spec):
        env = SingleEnv(problem, **{**named_features, **baseline.overrides})
        return env, make_policy(str(spec), env, solver_seconds=solver_seconds)
    if isinstance(spec, Agent):
        return SingleEnv(problem, **named_features), spec
    if isinstance(spec, Entry):
        env = SingleEnv(
            problem, **{**settings, "observation": spec.observation or env.observation_name}
        )
        return env, _MadeEachEpisode(spec.make, env)
    assert callable(spec)
    return env, spec


class _MadeEachEpisode:
    def __init__(self, make: Callable[[Any], Policy], env: SingleEnv) -> None:
        self._make, self._env, self._resets_seen = make, env, 0

    def __call__(self, observation: Any) -> Any:
        if self._resets_seen != self._env.episode.resets:
            self._policy, self._resets_seen = self._make(self._env), self._env.episode.resets
        return self._policy(observation)


def _from_file(name: str, scenario: Scenario) -> PolicySpec:
    path = Path(name).expanduser()
    if path.suffix.lower() == ".zip":
        import_extra("sb3_contrib", "train")
        from satcache_env.agents.sb3.archives import load_archive

        player = load_archive(path, scenario)
        return Entry(player.for_episode, observation=player.form)
    if name == PRETRAINED or path.exists() or path.suffix == ".safetensors":
        return load_agent(name, scenario)
    known = [*catalogue_of(scenario.problem_name).policies, PRETRAINED]
    raise InputError(
        f"{unknown('policy', name, known)} Or give a run folder, a weights file or module:callable."
    )


def _imported(name: str) -> PolicySpec:
    module_name, _, attribute = name.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # an installed command does not look there by itself
    try:
        module = importlib.import_module(module_name)
    except (ImportError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot import the policy {name!r}: {error}. Run from the folder that holds it."
        ) from None
    policy = getattr(module, attribute, None)
    if not (callable(policy) or isinstance(policy, Entry)):
        raise InputError(f"{module_name} has no function {attribute!r}. Write module:callable.")
    return policy
