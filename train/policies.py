"""From what a user calls a policy to something that plays."""

import importlib
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from satcache_env.agents.agent import PRETRAINED, load_agent, shipped_path
from satcache_env.baselines.catalogue import Baseline, Policy, catalogue_of, make_policy
from satcache_env.core.single import SingleEnv
from satcache_env.support.messages import InputError, import_extra, unknown

PolicySpec = str | os.PathLike[str] | Policy


def baseline_named(problem: str, spec: PolicySpec) -> Baseline | None:
    return catalogue_of(problem).policies.get(spec) if isinstance(spec, str) else None


def default_policies(problem: str) -> list[str]:
    quick = [name for name, baseline in catalogue_of(problem).policies.items() if baseline.quick]
    return [*quick, PRETRAINED] if shipped_path(problem).exists() else quick


def ready_to_play(
    problem: str,
    spec: PolicySpec,
    settings: Mapping[str, Any],
    solver_seconds: float,
) -> tuple[SingleEnv, Policy]:
    """An environment under the rules that the policy needs, and the policy."""
    if baseline := baseline_named(problem, spec):
        env = SingleEnv(problem, **{**settings, **baseline.overrides})
        return env, make_policy(str(spec), env, solver_seconds=solver_seconds)
    env = SingleEnv(problem, **settings)
    if callable(spec):
        return env, spec
    if not isinstance(spec, str | os.PathLike):
        raise InputError(f"{spec!r} is no policy. Give a name, a path or a function.")
    name = os.fspath(spec)
    path = Path(name).expanduser()
    if path.suffix.lower() == ".zip":
        import_extra("sb3_contrib", "train")
        from satcache_env.agents.sb3_archives import load_archive

        return env, load_archive(path, env)
    if name == PRETRAINED or path.exists() or path.suffix == ".safetensors":
        return env, load_agent(name, env)
    if ":" in name:
        return env, _imported(name)
    raise InputError(
        f"{unknown('policy', name, [*catalogue_of(problem).policies, PRETRAINED])} "
        "Or give a run folder, a weights file or module:callable."
    )


def _imported(name: str) -> Policy:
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
    if not callable(policy):
        raise InputError(f"{module_name} has no function {attribute!r}. Write module:callable.")
    return policy
