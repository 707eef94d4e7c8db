"""A trained policy: its weights, what they were trained on, and playing them in NumPy."""

import os
from pathlib import Path
from typing import Any

import pydantic

from satcache_env.agents.networks.choice import network_for
from satcache_env.agents.networks.network import Weights
from satcache_env.agents.networks.weight_checks import require_no_zeroed_tail, require_whole
from satcache_env.agents.tensor_files import CHECKSUM, read_tensors, write_tensors
from satcache_env.core.registry import ENV_IDS
from satcache_env.core.scenario import Scenario
from satcache_env.core.simulator import Observation
from satcache_env.core.validation import validated
from satcache_env.support.messages import InputError

PRETRAINED = "pretrained"
FIRST_RELEASED = "pretrained-v0"  # earlier weights stay, so that figures can be repeated
WITH_SEARCH = "pretrained-search"
SHIPPED_NAMES = (PRETRAINED, FIRST_RELEASED, WITH_SEARCH)
BEST_WEIGHTS = "best.safetensors"
_SHIPPED = Path(__file__).parent / "weights"


class AgentMetadata(pydantic.BaseModel):
    """Stored with the weights."""

    problem: str
    env_id: str
    features: dict[str, list[str]]  # for each key of the observation, its columns
    command: str = ""
    seed: int = 0
    steps: int = 0
    stages: list[str] = []
    validation: float | None = None  # the mean objective on the validation seeds
    versions: dict[str, str] = {}


class Agent:
    """Call it with one observation or a batch. It makes one forward pass, and uses no chance."""

    def __init__(self, weights: Weights, metadata: AgentMetadata) -> None:
        self.weights = weights
        self.metadata = metadata
        self._network = network_for(metadata.features)

    def __call__(self, observation: Observation) -> Any:
        if observation["context"].ndim > 1:
            return self._network.act(self.weights, observation)
        return self._network.act_once(self.weights, observation)

    def save(self, path: str | os.PathLike[str]) -> None:
        write_tensors(Path(path), self.weights, self.metadata.model_dump())


def features_of(scenario: Scenario) -> dict[str, list[str]]:
    return {key: list(columns) for key, columns in scenario.simulator.features.items()}


def shipped_path(problem: str, name: str = PRETRAINED) -> Path:
    version = "" if name == WITH_SEARCH else name.removeprefix(PRETRAINED)
    return _SHIPPED / f"{problem}{version}.safetensors"


def load_agent(source: str | os.PathLike[str], env: Any = None) -> Agent:
    """From a run folder, a weights file, or "pretrained" for the one shipped for `env`.

    Given an environment of any kind, weights that do not fit it are refused.
    """
    scenario = None if env is None else _scenario_of(env)
    if getattr(getattr(env, "unwrapped", env), "observation_name", None) == "flat":
        raise InputError('Our agents read named features. Leave out observation="flat".')
    if source == WITH_SEARCH:
        raise InputError(
            f"{WITH_SEARCH} is no set of weights. Use {PRETRAINED}, and to search from it, "
            f'with_search(load_agent("{PRETRAINED}", env), env).'
        )
    path = Path(source).expanduser()
    if source in SHIPPED_NAMES:
        if scenario is None:
            raise InputError('Say whose agent to load: load_agent("pretrained", env).')
        if not (path := shipped_path(scenario.problem_name, str(source))).exists():
            raise InputError(f"{scenario.problem_name} has no {source}. Train an agent for it.")
    elif path.is_dir():
        path = path / BEST_WEIGHTS
    weights, description = read_tensors(path)
    if "features" not in description:
        raise InputError(f"{path} holds no agent. Give a run folder or its {BEST_WEIGHTS}.")
    agent = Agent(weights, validated(AgentMetadata, description, str(path)))
    require_whole(weights, agent.metadata.features, path)
    if CHECKSUM not in description:
        require_no_zeroed_tail(weights, path)
    if scenario is not None:
        require_fit(agent, scenario, path)
    return agent


def require_fit(agent: Agent, scenario: Scenario, source: object) -> None:
    trained_on, env_id = agent.metadata.env_id, ENV_IDS[scenario.problem_name]
    if trained_on != env_id:
        raise InputError(f"{source} was trained on {trained_on}, not {env_id}. Use it there.")
    for key, columns in features_of(scenario).items():
        if agent.metadata.features.get(key) != columns:
            raise InputError(
                f"{source} was trained with other {key!r} features than this {env_id} shows. "
                "Use the settings it was trained with, or train again."
            )


def _scenario_of(env: Any) -> Scenario:
    bare = getattr(env, "unwrapped", env)
    scenario = getattr(getattr(bare, "episode", bare), "scenario", bare)
    if not isinstance(scenario, Scenario):
        raise InputError(f"{env} is not one of satcache-env's environments. Leave env out.")
    return scenario
