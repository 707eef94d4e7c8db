"""Several vector environments as one, for training on several scenarios at once."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnv

from satcache_env.agents.sb3.vec_env import FixedVecEnv

_BY_ROW = ("candidates", "action_mask")


class JoinedVecEnv(FixedVecEnv):
    """A part with fewer candidates gains illegal ones, before its fallback."""

    def __init__(self, parts: Sequence[VecEnv]) -> None:
        self._parts = parts
        edges = itertools.accumulate((part.num_envs for part in parts), initial=0)
        self._places = list(itertools.starmap(slice, itertools.pairwise(edges)))
        widest = max(parts, key=lambda part: spaces.flatdim(part.action_space))
        super().__init__(self._places[-1].stop, widest.observation_space, widest.action_space)

    def seed(self, seed: int | None = None) -> list[int | None]:
        return [
            each
            for part, place in zip(self._parts, self._places, strict=True)
            for each in part.seed(None if seed is None else seed + place.start)
        ]

    def reset(self) -> Any:
        return self._joined([part.reset() for part in self._parts])

    def step_async(self, actions: Any) -> None:
        for part, place in zip(self._parts, self._places, strict=True):
            is_choice = isinstance(space := part.action_space, spaces.Discrete)
            fallback = spaces.flatdim(space) - 1
            part.step_async(np.minimum(actions[place], fallback) if is_choice else actions[place])

    def step_wait(self) -> Any:
        seen, rewards, done, infos = zip(*(part.step_wait() for part in self._parts), strict=True)
        ended, all_infos = np.concatenate(done), [*itertools.chain(*infos)]
        for row in ended.nonzero()[0]:  # it has its part's shape, and no value is asked of it
            all_infos[row]["terminal_observation"] = None
        return self._joined(seen), np.concatenate(rewards), ended, all_infos

    def _joined(self, parts: Sequence[Any]) -> Any:
        space: Any = self.observation_space
        whole = {key: np.zeros((self.num_envs, *s.shape), s.dtype) for key, s in space.items()}
        for seen, place in zip(parts, self._places, strict=True):
            for key, values in seen.items():
                if key in _BY_ROW and values.shape[1] < whole[key].shape[1]:
                    whole[key][place, : values.shape[1] - 1] = values[:, :-1]
                    whole[key][place, -1] = values[:, -1]
                else:
                    whole[key][place] = values
        return whole
