"""A `CandidateNetwork` in torch over the legal rows alone, packed end to end.

Most rows of an observation are padding, on which the plain forward pass spends most of its time.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from satcache_env.agents.networks.network import Tensors, folded, normalised
from satcache_env.compiled.kernel import kernel
from satcache_env.core.features import Features

Starts = NDArray[np.int64]  # each observation's first packed row, and the end of the last


class Packed(NamedTuple):
    rows: torch.Tensor
    context: torch.Tensor
    starts: Starts


def packed_scores(weights: Tensors, packed: Packed) -> torch.Tensor:
    """For each packed row. Within an observation they differ as those of `forward` do."""
    first_row, offset = folded(weights, "candidates", "first.row")
    context = normalised(weights, "context", packed.context)
    shared = torch.addmm(weights["first.bias"] + offset, context, weights["first.context"])
    first = _SharedRelu.apply(packed.rows @ first_row, shared, packed.starts)
    others = _Mean.apply(first, packed.starts)
    shared = torch.addmm(weights["second.bias"], others, weights["second.others"])
    second = _SharedRelu.apply(first @ weights["second.row"], shared, packed.starts)
    score_row, _ = folded(weights, "candidates", "score.row")
    return second @ weights["score.hidden"][:, 0] + packed.rows @ score_row[:, 0]


def choice_terms(scores: torch.Tensor, starts: Starts, chosen: Starts) -> Any:
    """Of each observation's softmax: the log probability of its `chosen` row, and the entropy."""
    return _Choice.apply(scores, starts, chosen)


def _array(tensor: torch.Tensor) -> Any:
    return tensor.detach().contiguous().numpy()


class _SharedRelu(torch.autograd.Function):
    """relu(values + their observation's row of `shared`), in place."""

    @staticmethod
    def forward(memory: Any, values: torch.Tensor, shared: torch.Tensor, starts: Starts) -> Any:
        _add_shared_and_cut(_array(values), _array(shared), starts)
        memory.mark_dirty(values)
        memory.save_for_backward(values)
        memory.starts = starts
        return values

    @staticmethod
    def backward(memory: Any, *gradients: torch.Tensor) -> Any:
        passed = torch.ops.aten.threshold_backward(gradients[0], memory.saved_tensors[0], 0)
        return passed, torch.from_numpy(_sums(_array(passed), memory.starts)), None


class _Mean(torch.autograd.Function):
    """Over each observation's rows."""

    @staticmethod
    def forward(memory: Any, values: torch.Tensor, starts: Starts) -> Any:
        memory.counts = np.diff(starts)
        memory.shares = (1 / memory.counts).astype(np.float32)[:, None]
        return torch.from_numpy(_sums(_array(values), starts) * memory.shares)

    @staticmethod
    def backward(memory: Any, *gradients: torch.Tensor) -> Any:
        each = _array(gradients[0]) * memory.shares
        return torch.from_numpy(each.repeat(memory.counts, axis=0)), None


class _Choice(torch.autograd.Function):
    @staticmethod
    def forward(memory: Any, scores: torch.Tensor, starts: Starts, chosen: Starts) -> Any:
        values, firsts, counts = _array(scores), starts[:-1], np.diff(starts)
        logs = values - np.maximum.reduceat(values, firsts).repeat(counts)
        logs -= np.log(np.add.reduceat(np.exp(logs), firsts)).repeat(counts)
        chances = np.exp(logs)
        entropy = -np.add.reduceat(chances * logs, firsts)
        memory.kept = logs, chances, entropy, counts, chosen
        return torch.from_numpy(logs[chosen]), torch.from_numpy(entropy)

    @staticmethod
    def backward(memory: Any, *gradients: torch.Tensor) -> Any:
        logs, chances, entropy, counts, chosen = memory.kept
        of_log, of_entropy = map(_array, gradients)
        common = (of_log + of_entropy * entropy).repeat(counts)
        of_scores = -chances * (common + of_entropy.repeat(counts) * logs)
        of_scores[chosen] += of_log
        return torch.from_numpy(of_scores), None, None


@kernel
def _add_shared_and_cut(values: Features, shared: Features, starts: Starts) -> None:
    for observation in range(len(shared)):
        for row in range(np.uint64(starts[observation]), np.uint64(starts[observation + 1])):
            for unit in range(values.shape[1]):
                values[row, unit] = max(
                    values[row, unit] + shared[observation, unit], np.float32(0)
                )


@kernel
def _sums(values: Features, starts: Starts) -> Features:
    sums = np.zeros((len(starts) - 1, values.shape[1]), np.float32)
    for observation in range(len(sums)):
        for row in range(np.uint64(starts[observation]), np.uint64(starts[observation + 1])):
            for unit in range(values.shape[1]):
                sums[observation, unit] += values[row, unit]
    return sums
