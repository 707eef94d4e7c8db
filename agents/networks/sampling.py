"""Drawing a batch's actions from a `CandidateNetwork`, in one compiled call."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satcache_env.agents.networks.compiled_play import Layers, room_to_work, score_rows
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.core.features import Features, Mask


@kernel
def sample_rows(
    layers: Layers,
    candidates: Features,
    contexts: Features,
    masks: Mask,
    uniforms: NDArray[np.float64],
    actions: NDArray[np.int64],
    log_probabilities: Features,
) -> None:
    work, scores = room_to_work(layers, masks.shape[1]), np.empty(masks.shape[1], np.float32)
    for env in range(len(masks)):
        best = score_rows(layers, candidates[env], contexts[env], masks[env], work, scores)
        actions[env], log_probabilities[env] = draw_row(scores, best, masks[env], uniforms[env])


@inlined
def draw_row(scores: Features, best: float, mask: Mask, uniform: Any) -> tuple[int, float]:
    """From the softmax of the legal scores, which it overwrites: a row and its log probability."""
    total, chosen = 0.0, len(mask) - 1
    for row in range(len(mask)):
        if mask[row]:
            scores[row] = math.exp(scores[row] - np.float32(best))
            total += scores[row]
    left = uniform * total
    for row in range(len(mask)):
        if mask[row] and scores[row] > 0 and left >= 0:
            chosen, left = row, left - scores[row]
    return chosen, math.log(scores[chosen] / total)
