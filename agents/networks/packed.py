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
    later = (
        weights[name] for name in ("second.row", "second.others", "second.bias", "score.hidden")
    )
    hidden = _Hidden.apply(packed.starts, packed.rows @ first_row, shared, *later)
    score_row, _ = folded(weights, "candidates", "score.row")
    return hidden + packed.rows @ score_row[:, 0]


def choice_terms(scores: torch.Tensor, starts: Starts, chosen: Starts) -> Any:
    """Of each observation's softmax: the log probability of its `chosen` row, and the entropy."""
    return _Choice.apply(scores, starts, chosen)


def _array(tensor: torch.Tensor) -> Any:
    return tensor.detach().contiguous().numpy()


class _Hidden(torch.autograd.Function):
    """The hidden layers' part of each score, from the first layer's two products.

    Its arrays outgrow the processor's cache, so it works in place, and allows one backward pass.
    """

    @staticmethod
    def forward(memory: Any, starts: Starts, first: torch.Tensor, *inputs: torch.Tensor) -> Any:
        shared, second_row, second_others, second_bias, score_hidden = inputs
        _add_shared_and_cut(_array(first), _array(shared), starts)
        shares = torch.from_numpy((1 / np.diff(starts)).astype(np.float32)[:, None])
        others = torch.from_numpy(_sums(_array(first), starts)) * shares
        second, shared = first @ second_row, torch.addmm(second_bias, others, second_others)
        _add_shared_and_cut(_array(second), _array(shared), starts)
        memory.save_for_backward(first, second, second_row, second_others, score_hidden)
        memory.kept = starts, shares, others
        return second @ score_hidden[:, 0]

    @staticmethod
    def backward(memory: Any, *gradients: torch.Tensor) -> Any:
        first, second, second_row, second_others, score_hidden = memory.saved_tensors
        (starts, shares, others), (of_scores,) = memory.kept, gradients
        of_score_hidden = (of_scores @ second)[:, None]
        of_second = second
        _spread_over_units(_array(of_second), _array(of_scores), _array(score_hidden[:, 0]))
        of_shared = torch.from_numpy(_sums(_array(of_second), starts))
        of_first, of_others = of_second @ second_row.T, of_shared @ second_others.T * shares
        _add_shared_where_active(_array(of_first), _array(of_others), starts, _array(first))
        return (
            None,
            of_first,
            torch.from_numpy(_sums(_array(of_first), starts)),
            first.T @ of_second,
            others.T @ of_shared,
            of_shared.sum(dim=0, keepdim=True),
            of_score_hidden,
        )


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
def _add_shared_where_active(
    gradients: Features, shared: Features, starts: Starts, outputs: Features
) -> None:
    """The gradients of units that were cut become zero."""
    for observation in range(len(shared)):
        for row in range(np.uint64(starts[observation]), np.uint64(starts[observation + 1])):
            for unit in range(gradients.shape[1]):
                total = gradients[row, unit] + shared[observation, unit]
                gradients[row, unit] = total * np.float32(outputs[row, unit] > 0)


@kernel
def _spread_over_units(outputs: Features, of_scores: Features, weights: Features) -> None:
    """Replace the last layer's outputs by their gradients."""
    for row in range(len(outputs)):
        of_score = of_scores[row]
        for unit in range(len(weights)):
            outputs[row, unit] = of_score * weights[unit] * np.float32(outputs[row, unit] > 0)


@kernel
def _sums(values: Features, starts: Starts) -> Features:
    sums = np.zeros((len(starts) - 1, values.shape[1]), np.float32)
    for observation in range(len(sums)):
        for row in range(np.uint64(starts[observation]), np.uint64(starts[observation + 1])):
            for unit in range(values.shape[1]):
                sums[observation, unit] += values[row, unit]
    return sums
