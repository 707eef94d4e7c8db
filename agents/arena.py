"""Whole episodes of many networks at once, for validation and for evolution strategies."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.vector.utils import create_empty_array
from numpy.typing import NDArray

from satcache_env.agents.network import Tensors
from satcache_env.agents.networks import network_for
from satcache_env.core.episode import Episode
from satcache_env.core.scenario import Scenario
from satcache_env.core.simulator import Batch, BatchOutcome, Observation, put_row

# Seeds below these are for evaluation, and never seen by training or model selection.
FIRST_VALIDATION_SEED = 100_000
FIRST_TRAINING_SEED = 1_000_000


def training_seeds(rng: np.random.Generator, count: int) -> NDArray[np.int64]:
    return rng.integers(FIRST_TRAINING_SEED, 2**62, count)


class Arena:
    """Unlike the vector environment, it leaves an episode alone once it has ended."""

    def __init__(self, scenario: Scenario, size: int) -> None:
        self._simulator = simulator = scenario.simulator
        self._network = network_for(simulator.features)
        self._episodes = [Episode(scenario) for _ in range(size)]
        states = [episode.state for episode in self._episodes]
        self._batch = Batch(states, np.array([state.address for state in states], np.intp))
        observations: Any = create_empty_array(simulator.observation_space, size)
        flags = (np.zeros(size, bool) for _ in range(2))
        self._outcome = BatchOutcome(observations, np.zeros(size), *flags)
        self.steps = 0

    def objectives(self, weights: Tensors, seeds: Sequence[int], members: int = 0) -> Any:
        """With `members`, the weights are a population and each takes an equal run of seeds."""

        def one(observations: Observation, running: NDArray[np.intp]) -> Any:
            return self._network.act(weights, {k: v[running] for k, v in observations.items()})

        def population(observations: Observation, running: NDArray[np.intp]) -> Any:
            shared_out = {k: v.reshape(members, -1, *v.shape[1:]) for k, v in observations.items()}
            actions = self._network.act(weights, shared_out)
            return actions.reshape(len(seeds), *actions.shape[2:])[running]

        self.play(population if members else one, seeds)
        return np.array([episode.summary()["objective"] for episode in self._episodes])

    def play(
        self, act: Callable[[Observation, NDArray[np.intp]], Any], seeds: Sequence[int]
    ) -> None:
        """`act` sees every row, and answers for those still running."""
        simulator, outcome = self._simulator, self._outcome
        for row, (episode, seed) in enumerate(zip(self._episodes, seeds, strict=True)):
            episode.reset(np.random.default_rng(seed))
            put_row(outcome.observations, row, simulator.observe(episode.state))
        outcome.done[:] = False
        actions = create_empty_array(simulator.action_space, len(seeds))
        while len(running := np.flatnonzero(~outcome.done)):
            actions[running] = act(outcome.observations, running)  # type: ignore[index]
            simulator.step_batch(self._batch, running, simulator.batch_actions(actions), outcome)
            self.steps += len(running)
