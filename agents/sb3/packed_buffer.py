"""A rollout buffer that keeps only the legal rows of each observation."""

from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import NDArray
from sb3_contrib.common.maskable.buffers import MaskableRolloutBufferSamples
from stable_baselines3.common.buffers import RolloutBuffer

from satcache_env.agents.networks.packed import Packed, Starts
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.slices import run_of
from satcache_env.core.features import Features, Mask
from satcache_env.core.simulator import Observation

# Where a step's legal rows lie in the store, and which of them was chosen.
_EXTENT = np.dtype([("first", np.int64), ("count", np.int64), ("chosen", np.int64)])


class PackedSteps(NamedTuple):
    """What `CandidatePolicy.evaluate_actions` takes in place of observations."""

    packed: Packed
    chosen: Starts  # each step's action, as a packed row
    pooled: torch.Tensor  # what the critic sees


class PackedBuffer(RolloutBuffer):
    """Its `observations` are what the critic sees, which begins with the context."""

    def __init__(self, model: Any) -> None:
        rows, features = model.observation_space["candidates"].shape
        pooled = spaces.Box(-np.inf, np.inf, (model.policy.vf_features_extractor.features_dim,))
        super().__init__(
            model.n_steps,
            pooled,
            model.action_space,
            "cpu",
            model.gae_lambda,
            model.gamma,
            model.n_envs,
        )
        self._context_width = model.observation_space["context"].shape[0]
        self._rows = np.empty((self.buffer_size * self.n_envs * rows, features), np.float32)
        self._extents = np.zeros((self.buffer_size, self.n_envs), _EXTENT)
        self._rows_used = 0

    def add_choices(
        self, seen: Observation, actions: NDArray[np.int64], log_probs: Features
    ) -> None:
        step, arrays = self.pos, (seen["candidates"], seen["context"], seen["action_mask"])
        _pool(*arrays[:2], self.observations[step])
        if "overview" in seen:
            self.observations[step, :, -seen["overview"].shape[1] :] = seen["overview"]
        self._rows_used = _pack(
            arrays[0],
            arrays[2],
            actions,
            self._rows,
            self._rows_used if step else 0,
            self._extents[step],
        )
        self.actions[step, :, 0], self.log_probs[step] = actions, log_probs

    def add_outcomes(self, rewards: Any, episode_starts: Any) -> None:
        self.rewards[self.pos], self.episode_starts[self.pos] = rewards, episode_starts
        self.pos += 1
        self.full = self.pos == self.buffer_size

    def _get_samples(self, batch_inds: NDArray[Any], env: Any = None) -> Any:
        envs, steps = np.divmod(batch_inds, self.buffer_size)  # as `get` has laid out the rest
        extents, pooled = (
            self._extents.ravel().take(steps * self.n_envs + envs),
            torch.from_numpy(self.observations.take(batch_inds, 0)),
        )
        starts = np.concatenate([[0], extents["count"].cumsum()])
        rows = np.empty((starts[-1], self._rows.shape[1]), np.float32)
        _gather(self._rows, extents, rows)
        packed = Packed(torch.from_numpy(rows), pooled[:, : self._context_width], starts)
        columns = (self.actions, self.values, self.log_probs, self.advantages, self.returns)
        samples: Any = MaskableRolloutBufferSamples
        return samples(
            PackedSteps(packed, starts[:-1] + extents["chosen"], pooled),
            *(torch.from_numpy(column.ravel()[batch_inds]) for column in columns),
            action_masks=None,
        )


@kernel
def _pool(candidates: Features, contexts: Features, pooled: Features) -> None:
    """As `PooledExtractor` does."""
    rows, features, first = candidates.shape[1], candidates.shape[2], contexts.shape[1]
    for env in range(len(pooled)):
        _copy(contexts[env], pooled[env])
        means, largest = pooled[env, first:], pooled[env, first + features :]
        _copy(candidates[env, 0], means)
        _copy(candidates[env, 0], largest)
        for row in range(1, rows):
            for feature in range(features):
                means[feature] += candidates[env, row, feature]
                largest[feature] = max(largest[feature], candidates[env, row, feature])
        for feature in range(features):
            means[feature] /= rows


@kernel
def _pack(
    candidates: Features, masks: Mask, actions: Any, store: Features, used: int, extents: Any
) -> int:
    for env in range(len(masks)):
        extent = extents[env]
        extent.first = used
        for row in range(masks.shape[1]):
            if row == actions[env]:
                extent.chosen = used - extent.first
            if masks[env, row]:
                _copy(candidates[env, row], store[used])
                used += 1
        extent.count = used - extent.first
    return used


@kernel
def _gather(store: Features, extents: Any, rows: Features) -> None:
    width, used = store.shape[1], 0
    stored, gathered = store.reshape(-1), rows.reshape(-1)
    for extent in extents:
        size = extent.count * width
        _copy(run_of(stored, extent.first * width, size), run_of(gathered, used, size))
        used += size


@inlined
def _copy(source: Features, target: Features) -> None:
    for index in range(len(source)):
        target[index] = source[index]
