"""The native batch behind Stable-Baselines3's own vector interface."""

import time
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from satcache_env.core.vector import BatchEnv
from satcache_env.support.messages import InputError


class FixedVecEnv(VecEnv):
    """One that holds no Gymnasium environments to be asked about or changed."""

    render_mode: str | None = None

    def close(self) -> None:
        pass

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError(f"Cannot set {attr_name}: settings are fixed when the batch is made.")

    def env_method(self, method_name: str, *arguments: Any, **named: Any) -> Any:
        raise AttributeError(method_name)

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


class BatchVecEnv(FixedVecEnv):
    """`BatchVecEnv("satcache/Caching-v0", num_envs=256, preset="paper")`."""

    def __init__(self, env_id: str, num_envs: int = 1, **settings: Any) -> None:
        batch = gymnasium.make_vec(
            env_id, num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **settings
        )
        assert isinstance(batch, BatchEnv)
        self.batch, self.episodes = batch, batch.episodes
        self._actions: Any = None
        self._returns, self._lengths = np.zeros(num_envs), np.zeros(num_envs, int)
        self._made_at_s = time.perf_counter()
        super().__init__(num_envs, batch.single_observation_space, batch.single_action_space)

    def reset(self) -> Any:
        observations, _ = self.batch.reset(seed=self._seeds)
        self._reset_seeds()
        self._returns[:] = self._lengths[:] = 0
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, done, _, batched = self.batch.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        illegal = batched.get("illegal_action", np.zeros(self.num_envs, bool)).tolist()
        infos = [{"illegal_action": flag, "TimeLimit.truncated": False} for flag in illegal]
        for info, mask in zip(infos, batched.get("action_mask", ()), strict=False):
            info["action_mask"] = mask
        if terms := batched.get("reward_terms"):
            for row, info in enumerate(infos):
                info["reward_terms"] = _of_row(terms, row)
        for row in np.flatnonzero(done).tolist():
            infos[row].update(_of_row(batched["final_info"], row))
            infos[row]["terminal_observation"] = batched["final_obs"][row]
            infos[row]["episode"] = self._close_episode(row)
        return observations, rewards.astype(np.float32), done, infos

    def _close_episode(self, row: int) -> dict[str, float]:
        """What SB3's `Monitor` reports, from which the reward curve is logged."""
        seconds = time.perf_counter() - self._made_at_s
        episode = {"r": float(self._returns[row]), "l": int(self._lengths[row]), "t": seconds}
        self._returns[row] = self._lengths[row] = 0
        return episode

    def close(self) -> None:
        self.batch.close()

    def get_images(self) -> Sequence[Any]:
        return self.batch.render()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.batch, attr_name) for _ in self._get_indices(indices)]

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **named: Any
    ) -> Any:
        """For methods that answer for every environment, such as `action_masks`."""
        answers = getattr(self.batch, method_name)(*arguments, **named)
        return answers if indices is None else [answers[i] for i in self._get_indices(indices)]


def _of_row(batched: dict[str, Any], row: int) -> dict[str, Any]:
    names = (name for name in batched if not name.startswith("_") and batched[f"_{name}"][row])
    return {name: _plain(batched[name], row) for name in names}


def _plain(values: Any, row: int) -> Any:
    if isinstance(values, dict):
        return _of_row(values, row)
    return values[row] if values.ndim > 1 else values[row].item()
