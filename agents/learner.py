"""One way of improving an agent's weights, a short round at a time."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from satcache_env.agents.arena import Arena, training_seeds
from satcache_env.agents.network import Weights
from satcache_env.agents.networks import network_for
from satcache_env.core.scenario import Scenario, make_scenario
from satcache_env.core.simulator import Observation

_SAMPLE_EPISODES = 8
_SAMPLE_EVERY_STEPS = 3


@dataclass(frozen=True)
class Task:
    """What to train on."""

    problem: str
    settings: Mapping[str, Any]  # the arguments of `gymnasium.make`

    @property
    def scenario(self) -> Scenario:
        return make_scenario(self.problem, **self.settings)


class Learner(ABC):
    @abstractmethod
    def advance(self, progress: float) -> int:
        """Do one round, `progress` of the way through the stage; return the steps it played."""

    @abstractmethod
    def weights(self) -> Weights: ...

    @abstractmethod
    def snapshot(self) -> tuple[dict[str, Any], Any]:
        """All else that `restore` needs: named arrays, and anything that JSON can hold."""

    @abstractmethod
    def restore(self, arrays: Mapping[str, Any], rest: Any) -> None: ...


def untrained_weights(scenario: Scenario, width: int, rng: np.random.Generator) -> Weights:
    """Random weights, with a normaliser fitted to random play."""
    seen: list[Observation] = []
    shape = scenario.simulator.action_space.shape or ()

    def at_random(observations: Observation, running: Any) -> Any:
        seen.append({key: values[running] for key, values in observations.items()})
        if (mask := seen[-1].get("action_mask")) is None:
            return rng.uniform(-1, 1, (len(running), *shape))
        # The fallback often ends a decision early, and with it the sample's variety.
        odds = mask * (1 + rng.random(mask.shape))
        odds[:, -1] = 1
        return odds.argmax(axis=1)

    Arena(scenario, _SAMPLE_EPISODES).play(
        at_random, training_seeds(rng, _SAMPLE_EPISODES).tolist()
    )
    sample = {key: np.concatenate([s[key] for s in seen[::_SAMPLE_EVERY_STEPS]]) for key in seen[0]}
    return network_for(scenario.simulator.features).initial(sample, width, rng)
