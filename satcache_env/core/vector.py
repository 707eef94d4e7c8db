"""The native vector environment: many episodes, stepped in one compiled loop."""

import copy
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from satcache_env.core.episode import Episode
from satcache_env.core.observation_forms import DEFAULT_FORM, observation_form
from satcache_env.core.scenario import make_scenario
from satcache_env.core.simulator import Batch, BatchOutcome, Observation, put_row
from satcache_env.core.single import mask_of
from satcache_env.core.threads import RowSharer
from satcache_env.core.viewer import RENDER_METADATA, Viewer
from satcache_env.support.messages import InputError, look_up

Infos = dict[str, Any]

_MODES = {name: mode for mode in AutoresetMode for name in (mode.value, mode.name.lower())}


class _End(NamedTuple):
    info: dict[str, Any]
    last_seen: Any  # kept if a reset takes its place in the same step


class BatchEnv(VectorEnv[Any, Any, Any]):
    """Equal, step for step, to `SyncVectorEnv` over single environments."""

    metadata = {**RENDER_METADATA, "render_modes": ["rgb_array"]}  # noqa: RUF012

    def __init__(
        self,
        problem: str,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        threads: int | None = None,
        *,
        observation: str = DEFAULT_FORM,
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
        self.observation_name = observation
        self._form = observation_form(observation, self._simulator.observation_space)
        self.single_observation_space = self._form.space()
        self.single_action_space = copy.deepcopy(self._simulator.action_space)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.episodes = [Episode(self.scenario) for _ in range(self.num_envs)]
        self._rngs = [np.random.default_rng() for _ in range(self.num_envs)]
        self._sharer = RowSharer(self.num_envs, threads)
        self._ended = np.zeros(self.num_envs, bool)
        self._whole = False  # whether every episode is fit to step; not so after an interruption
        self._batch: Batch | None = None
        self._last_mask: Observation = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_batch": None}  # a copy's states have other addresses

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, Infos]:
        seeds = self._seeds(seed)
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if chosen.shape != (self.num_envs,) or chosen.dtype != bool:
            raise InputError(f"reset_mask must be {self.num_envs} booleans, one an environment.")
        if not (self._whole or chosen.all()):
            raise ResetNeeded("Not every episode has begun. First reset() with no reset_mask.")
        self.scenario.warn_of_settings_in(options)
        rngs = {
            r: seeding.np_random(s)[0] for r, s in enumerate(seeds) if chosen[r] and s is not None
        }
        observations, self._whole = self._blank_observations(), False
        for row, episode in enumerate(self.episodes):
            if chosen[row]:
                self._rngs[row] = rngs.get(row, self._rngs[row])
                episode.reset(self._rngs[row])
            put_row(observations, row, self._simulator.observe(episode.state))
        self._ended, self._whole = self._ended & ~chosen, True
        infos: Infos = {}
        return self._shown(observations, infos, chosen), infos

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, Infos]:
        if not self._whole:
            raise ResetNeeded("Not every episode has begun. Call reset() first.")
        actions = self._simulator.batch_actions(actions)
        if actions.shape != self.action_space.shape:
            raise InputError(f"Actions have shape {actions.shape}, not {self.action_space.shape}.")
        if self.autoreset_mode is AutoresetMode.DISABLED and self._ended.any():
            raise ResetNeeded(f"Environment {self._ended.argmax()} has ended. Give a reset_mask.")
        outcome, batch, stepping = self._blank_outcome(), self._states(), ~self._ended
        ends: dict[int, _End] = {}
        self._whole = False
        self._sharer.run(partial(self._advance, batch, actions, stepping, outcome, ends))
        if self.autoreset_mode is not AutoresetMode.SAME_STEP:
            self._ended = outcome.done.copy()
        self._whole = True
        infos = self._infos(outcome, stepping, ends)
        observations = self._shown(outcome.observations, infos)
        return observations, outcome.rewards, outcome.done, np.zeros(self.num_envs, bool), infos

    def action_masks(self) -> NDArray[np.bool_]:
        """(environment, action): which are legal now."""
        self.episodes[-1].require_started()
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
            states = [episode.state for episode in self.episodes]
            self._batch = Batch(states, np.array([state.address for state in states], np.intp))
        return self._batch

    def _blank_observations(self) -> Observation:
        spaces: Any = self._simulator.observation_space.spaces
        return {k: np.empty((self.num_envs, *s.shape), s.dtype) for k, s in spaces.items()}

    def _blank_outcome(self) -> BatchOutcome:
        done, illegal = np.zeros(self.num_envs, bool), np.zeros(self.num_envs, bool)
        return BatchOutcome(self._blank_observations(), np.zeros(self.num_envs), done, illegal)

    def _shown(self, observations: Observation, infos: Infos, rows: Any = True) -> Any:
        """Adds to `infos`, for these rows, what the form of observation leaves out."""
        if "action_mask" in observations:
            self._last_mask = {"action_mask": observations["action_mask"].copy()}
        for name, values in self._form.info(observations).items():
            infos[f"_{name}"] = np.full(self.num_envs, rows)
            infos[name] = values * infos[f"_{name}"][:, None]
        return self._form.shown(observations)

    def _advance(
        self,
        batch: Batch,
        actions: NDArray[Any],
        stepping: NDArray[np.bool_],
        outcome: BatchOutcome,
        ends: dict[int, _End],
        first: int,
        stop: int,
    ) -> None:
        """One thread's rows: step those that run, and reset those that are due."""
        rows = first + stepping[first:stop].nonzero()[0]
        self._simulator.step_batch(batch, rows, actions, outcome)
        for row in outcome.done[first:stop].nonzero()[0].tolist():
            self._end(first + row, outcome.observations, ends)
        if len(rows) < stop - first:
            for row in self._ended[first:stop].nonzero()[0].tolist():
                self._restart(first + row, outcome.observations)

    def _end(self, row: int, observations: Observation, ends: dict[int, _End]) -> None:
        info, last_seen = self.episodes[row].final_info(), None
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            seen = {key: values[row].copy() for key, values in observations.items()}
            info, last_seen = info | self._form.info(seen), self._form.shown(seen)
            self._restart(row, observations)
        ends[row] = _End(info, last_seen)

    def _restart(self, row: int, observations: Observation) -> None:
        episode = self.episodes[row]
        episode.reset(self._rngs[row])
        put_row(observations, row, self._simulator.observe(episode.state))

    def _infos(
        self, outcome: BatchOutcome, stepped: NDArray[np.bool_], ends: dict[int, _End]
    ) -> Infos:
        infos = _batched({row: end.info for row, end in ends.items()}, self.num_envs)
        if ends and self.autoreset_mode is AutoresetMode.SAME_STEP:
            done, last_seen = outcome.done, np.full(self.num_envs, None, object)
            for row, end in ends.items():
                last_seen[row] = end.last_seen
            infos.update(illegal_action=outcome.illegal & done, _illegal_action=done.copy())
            infos = {"final_info": infos, "_final_info": done.copy()}
            infos.update(final_obs=last_seen, _final_obs=done.copy())
            stepped = stepped & ~done
        if stepped.any():
            infos.update(illegal_action=outcome.illegal & stepped, _illegal_action=stepped)
        return infos


def _batched(by_row: dict[int, dict[str, Any]], size: int) -> Infos:
    infos: Infos = {}
    for row in sorted(by_row):
        for name, value in by_row[row].items():
            if name not in infos:
                infos[name] = np.zeros((size, *np.shape(value)), np.asarray(value).dtype)
                infos[f"_{name}"] = np.zeros(size, bool)
            infos[name][row], infos[f"_{name}"][row] = value, True
    return infos
