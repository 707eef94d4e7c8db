"""Problems by name. Nothing heavy is imported until one is used."""

import importlib
from typing import TYPE_CHECKING

import gymnasium
import pettingzoo

from satcache_env.support.messages import look_up

if TYPE_CHECKING:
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
    pettingzoo.register("parallel", env_id, f"{core}.multi_agent:ParallelTeamEnv", kwargs=kwargs)
    pettingzoo.register("aec", env_id, f"{core}.multi_agent:TurnTakingEnv", kwargs=kwargs)


def load_problem(name: str) -> "Problem":
    look_up("problem", name, ENV_IDS)
    problem: Problem = importlib.import_module(f"satcache_env.{name}.problem").PROBLEM
    return problem
