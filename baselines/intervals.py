"""Estimates with 95% bootstrap intervals. The same samples always give the same interval."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_RESAMPLES = 4000
_DRAWS_AT_ONCE = 2_000_000


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def bootstrap(statistic: Callable[..., Any], *samples: ArrayLike) -> Estimate:
    """Resample instances, keeping samples paired.

    Each sample has its instances on the last axis, and `statistic` reduces that axis.
    """
    arrays = [np.asarray(sample, float) for sample in samples]
    instances, rng = arrays[0].shape[-1], np.random.default_rng(0)
    chunks = -(-_RESAMPLES * arrays[0].size // _DRAWS_AT_ONCE)
    picks = (
        rng.integers(instances, size=(-(-_RESAMPLES // chunks), instances)) for _ in range(chunks)
    )
    resampled = np.concatenate([statistic(*(a[..., pick] for a in arrays)) for pick in picks])
    low, high = np.percentile(resampled, [2.5, 97.5])
    return Estimate(float(statistic(*arrays)), float(low), float(high))


def mean(sample: ArrayLike) -> Estimate:
    return bootstrap(lambda values: values.mean(axis=-1), sample)


def saving_percent(ours: ArrayLike, reference: ArrayLike) -> Estimate:
    """How far our mean lies below the reference's, on the same instances."""
    return bootstrap(lambda a, b: 100 * (1 - a.mean(axis=-1) / b.mean(axis=-1)), ours, reference)


def gain_percent(ours: ArrayLike, reference: ArrayLike) -> Estimate:
    """How far our mean lies above the reference's, on the same instances."""
    saving = saving_percent(ours, reference)
    return Estimate(-saving.value, -saving.high, -saving.low)
