"""Statistics over training seeds, after Agarwal et al. (2021).

Scores are (run, instance), and a run counts by its mean. Intervals resample runs and instances
together, so they hold the luck of both.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from satcache_env.baselines.intervals import Estimate

_RESAMPLES = 2000


def interquartile_mean(scores: ArrayLike) -> Estimate:
    """The mean of the runs that are left when the best and worst quarters, rounded down, go."""

    def middle(means: Any) -> float:
        cut = len(means) // 4
        return np.sort(means)[cut : len(means) - cut].mean()

    return _bootstrap(middle, scores)


def probability_of_improvement(ours: ArrayLike, theirs: ArrayLike, sign: int) -> Estimate:
    """The chance that one of our runs has a better mean than one of theirs. A tie counts half."""

    def chance(our_means: Any, their_means: Any) -> float:
        return (1 + np.sign(sign * np.subtract.outer(our_means, their_means)).mean()) / 2

    return _bootstrap(chance, ours, theirs)


def _bootstrap(statistic: Callable[..., float], *scores: ArrayLike) -> Estimate:
    tables, rng = [np.asarray(table, float) for table in scores], np.random.default_rng(0)
    instances = tables[0].shape[1]

    def resampled() -> float:
        picks = rng.integers(instances, size=instances)  # the same for all, so they stay paired
        return statistic(*(rng.choice(t[:, picks].mean(axis=1), len(t)) for t in tables))

    low, high = np.percentile([resampled() for _ in range(_RESAMPLES)], [2.5, 97.5])
    return Estimate(float(statistic(*(t.mean(axis=1) for t in tables))), float(low), float(high))
