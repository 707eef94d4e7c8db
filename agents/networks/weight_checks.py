"""Refusing weights that are not those of a whole network, before anything plays them."""

from collections.abc import Mapping, Sequence

import numpy as np

from satcache_env.agents.networks.choice import network_for
from satcache_env.agents.networks.network import Weights
from satcache_env.support.messages import InputError, listed

_TELLING_ZEROS = 2


def require_whole(weights: Weights, features: Mapping[str, Sequence[str]], source: object) -> None:
    if fault := _fault(weights, features):
        raise InputError(f"{source} {fault}. Use another copy, or train the agent again.")


def require_no_zeroed_tail(weights: Weights, source: object) -> None:
    """For files with no checksum. A write that was cut short leaves zeros where its end was."""
    last = weights[max(weights)].ravel()  # tensors are stored by name, and this one is never blank
    if not last[-_TELLING_ZEROS:].any():
        raise InputError(f"{source} ends in zeros, so it is damaged. Use another copy.")


def _fault(weights: Weights, features: Mapping[str, Sequence[str]]) -> str | None:
    widths = (array.size for name, array in weights.items() if name.endswith("first.bias"))
    sample = {key: np.ones((1, 1, len(columns)), np.float32) for key, columns in features.items()}
    sample["action_mask"] = np.ones((1, 1), np.float32)
    try:
        expected = network_for(features).initial(sample, next(widths, 1), np.random.default_rng(0))
    except (KeyError, IndexError):
        return "describes features that no network here reads"
    if odd := sorted(expected.keys() ^ weights.keys()):
        return f"lacks or has unknown tensors: {listed(odd)}"
    for name, array in weights.items():
        if (array.shape, array.dtype) != (expected[name].shape, expected[name].dtype):
            return (
                f"holds {name} as {array.dtype} {array.shape}, not float32 {expected[name].shape}"
            )
        if not np.isfinite(array).all() or (name.endswith(".spread") and array.min() <= 0):
            return f"holds weights that are not finite or not usable, in {name}"
    return None
