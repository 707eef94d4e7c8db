"""Problems by name. Nothing heavy is imported until one is used."""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium
import pettingzoo

from satcache_env.support.messages import look_up

if TYPE_CHECKING:
    from satcache_env.core.multi_agent import ParallelTeamEnv, TurnTakingEnv
    from satcache_env.core.problem import Problem

ENV_IDS: dict[str, str] = {}


def register(name: str, env_id: str) -> None:
    """Offer the `PROBLEM` of the module `satcache_env.<name>.problem` under an id."""
    ENV_IDS[name] = env_id
    core, kwargs = "satcache_env.core", {"problem": name}
    gymnasium.register(
        env_id,
        entry_point=f"{core}.single:SingleEnv",
        vector_entry_point=f"{core}.vector:BatchEnv",
        kwargs=kwargs,
    )
    if hasattr(pettingzoo, "register"):  # from PettingZoo 1.27
        for kind, shell in (("parallel", "ParallelTeamEnv"), ("aec", "TurnTakingEnv")):
            pettingzoo.register(kind, env_id, f"{core}.multi_agent:{shell}", kwargs=kwargs)


def parallel_env(env_id: str, **settings: Any) -> "ParallelTeamEnv":
    """The team whose agents act at once, in any version of PettingZoo."""
    from satcache_env.core.multi_agent import ParallelTeamEnv

    return ParallelTeamEnv(_problem_name(env_id), **settings)


def aec_env(env_id: str, **settings: Any) -> "TurnTakingEnv":
    """The team whose agents take turns, in any version of PettingZoo."""
    from satcache_env.core.multi_agent import TurnTakingEnv

    return TurnTakingEnv(_problem_name(env_id), **settings)


def _problem_name(env_id: str) -> str:
    return look_up("environment", env_id, {each: name for name, each in ENV_IDS.items()})


def load_problem(name: str) -> "Problem":
    look_up("problem", name, ENV_IDS)
    problem: Problem = importlib.import_module(f"satcache_env.{name}.problem").PROBLEM
    return problem
