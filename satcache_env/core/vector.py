"""The native vector environment: many episodes, stepped in one compiled loop."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from satcache_env.core.episode import Episode
from satcache_env.core.scenario import make_scenario
from satcache_env.core.simulator import Batch, BatchOutcome, Observation, put_row
from satcache_env.core.single import mask_of
from satcache_env.core.viewer import RENDER_METADATA, Viewer
from satcache_env.support.messages import InputError, look_up

Infos = dict[str, Any]

_MODES = {name: mode for mode in AutoresetMode for name in (mode.value, mode.name.lower())}


class BatchEnv(VectorEnv[Observation, Any, Any]):
    """Equal, step for step, to `SyncVectorEnv` over single environments."""

    metadata = {**RENDER_METADATA, "render_modes": ["rgb_array"]}  # noqa: RUF012

    def __init__(
        self,
        problem: str,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        if not isinstance(num_envs, int | np.integer) or num_envs < 1:
            raise InputError(f"num_envs is {num_envs!r}. Give a whole number, 1 or more.")
        if not isinstance(autoreset_mode, AutoresetMode):
            autoreset_mode = look_up("autoreset_mode", autoreset_mode, _MODES)
        self.num_envs = int(num_envs)
        self.autoreset_mode = autoreset_mode
        self.metadata = {**self.metadata, "autoreset_mode": autoreset_mode}
        self.render_mode = render_mode
        self._viewer = Viewer(render_mode, self.metadata["render_modes"])
        self.scenario = make_scenario(problem, **settings)
        self._simulator = self.scenario.simulator
        self.single_observation_space = copy.deepcopy(self._simulator.observation_space)
        self.single_action_space = copy.deepcopy(self._simulator.action_space)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.episodes = [Episode(self.scenario) for _ in range(self.num_envs)]
        self._rngs = [np.random.default_rng() for _ in range(self.num_envs)]
        self._every_row = np.arange(self.num_envs)
        self._ended = np.zeros(self.num_envs, bool)
        self._batch: Batch | None = None
        self._last_mask: Observation = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_batch": None}  # a copy's states have other addresses

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, Infos]:
        seeds = self._seeds(seed)
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if chosen.shape != (self.num_envs,) or chosen.dtype != bool:
            raise InputError(f"reset_mask must be {self.num_envs} booleans, one an environment.")
        observations = self._blank_observations()
        for row, episode in enumerate(self.episodes):
            if chosen[row]:
                if seeds[row] is not None:
                    self._rngs[row], _ = seeding.np_random(seeds[row])
                episode.reset(self._rngs[row])
            episode.require_started()
            put_row(observations, row, self._simulator.observe(episode.state))
        self._ended[chosen] = False
        return self._remembering_mask(observations), {}

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, Infos]:
        actions = self._simulator.batch_actions(actions)
        if actions.shape != self.action_space.shape:
            raise InputError(f"Actions have shape {actions.shape}, not {self.action_space.shape}.")
        stepping, rows = ~self._ended, self._every_row
        restarting = self._ended.nonzero()[0]
        if len(restarting):
            if self.autoreset_mode is AutoresetMode.DISABLED:
                raise ResetNeeded(f"Environment {restarting[0]} has ended. Reset it by reset_mask.")
            rows = stepping.nonzero()[0]
        outcome = self._blank_outcome()
        self._simulator.step_batch(self._states(), rows, actions, outcome)
        infos = self._infos(outcome, stepping)
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            restarting = outcome.done.nonzero()[0]
        else:
            self._ended = outcome.done.copy()
        for row in restarting.tolist():
            episode = self.episodes[row]
            episode.reset(self._rngs[row])
            put_row(outcome.observations, row, self._simulator.observe(episode.state))
        observations = self._remembering_mask(outcome.observations)
        return observations, outcome.rewards, outcome.done, np.zeros(self.num_envs, bool), infos

    def action_masks(self) -> NDArray[np.bool_]:
        """(environment, action): which are legal now."""
        self.episodes[0].require_started()
        return mask_of(self._last_mask)

    def render(self) -> Any:
        return tuple(self._viewer.render(episode) for episode in self.episodes)

    def _seeds(self, seed: int | Sequence[int | None] | None) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if isinstance(seed, int | np.integer):
            return [int(seed) + row for row in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"{len(seed)} seeds are given. Give one, or {self.num_envs}.")
        return [None if one is None else int(one) for one in seed]

    def _states(self) -> Batch:
        if self._batch is None:
            self.episodes[0].require_started()
            states = [episode.state for episode in self.episodes]
            self._batch = Batch(states, np.array([state.address for state in states], np.intp))
        return self._batch

    def _blank_observations(self) -> Observation:
        spaces = self.observation_space.spaces  # type: ignore[attr-defined]
        return {key: np.empty(space.shape, space.dtype) for key, space in spaces.items()}

    def _blank_outcome(self) -> BatchOutcome:
        done, illegal = np.zeros(self.num_envs, bool), np.zeros(self.num_envs, bool)
        return BatchOutcome(self._blank_observations(), np.zeros(self.num_envs), done, illegal)

    def _remembering_mask(self, observations: Observation) -> Observation:
        if "action_mask" in observations:
            self._last_mask = {"action_mask": observations["action_mask"].copy()}
        return observations

    def _infos(self, outcome: BatchOutcome, stepped: NDArray[np.bool_]) -> Infos:
        infos: Infos = {}
        ended = outcome.done.nonzero()[0]
        if self.autoreset_mode is not AutoresetMode.SAME_STEP:
            _add_summaries(infos, self.episodes, ended)
        elif len(ended):
            infos = self._final_infos(outcome)
            stepped = stepped & ~outcome.done
        if stepped.any():
            infos.update(illegal_action=outcome.illegal & stepped, _illegal_action=stepped)
        return infos

    def _final_infos(self, outcome: BatchOutcome) -> Infos:
        done, ended = outcome.done, outcome.done.nonzero()[0]
        final_info = {"illegal_action": outcome.illegal & done, "_illegal_action": done.copy()}
        _add_summaries(final_info, self.episodes, ended)
        final_obs = np.full(self.num_envs, None, object)
        for row in ended:
            final_obs[row] = {key: seen[row].copy() for key, seen in outcome.observations.items()}
        return {
            "final_obs": final_obs,
            "_final_obs": done.copy(),
            "final_info": final_info,
            "_final_info": done.copy(),
        }


def _add_summaries(infos: Infos, episodes: list[Episode], ended: NDArray[np.intp]) -> None:
    for row in ended:
        for name, value in episodes[row].summary().items():
            if name not in infos:
                infos[name] = np.zeros(len(episodes))
                infos[f"_{name}"] = np.zeros(len(episodes), bool)
            infos[name][row], infos[f"_{name}"][row] = value, True
