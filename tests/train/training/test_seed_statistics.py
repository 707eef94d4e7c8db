import numpy as np
import pytest
from scipy import stats

from satcache_env.train.training.seed_statistics import (
    interquartile_mean,
    probability_of_improvement,
)


@pytest.mark.parametrize("runs", [2, 5, 8])
def test_the_interquartile_mean_is_a_trimmed_mean_of_runs(runs):
    scores = np.random.default_rng(runs).lognormal(size=(runs, 7))
    estimate = interquartile_mean(scores)
    assert estimate.value == pytest.approx(stats.trim_mean(scores.mean(axis=1), 0.25))
    assert estimate.low < estimate.value < estimate.high


def test_the_probability_of_improvement_is_mann_and_whitneys_statistic():
    ours, theirs = [1, 4, 4, 9], [2, 4, 3]
    higher = stats.mannwhitneyu(ours, theirs).statistic / 12
    tables = np.c_[ours], np.c_[theirs]
    assert probability_of_improvement(*tables, sign=1).value == pytest.approx(higher)
    assert probability_of_improvement(*tables, sign=-1).value == pytest.approx(1 - higher)


def test_instances_stay_paired():
    luck = np.random.default_rng(0).normal(scale=100, size=(1, 20))
    chance = probability_of_improvement(luck + np.c_[[1, 2]], luck, sign=1)
    assert chance == pytest.approx((1, stats.binomtest(2, 2).proportion_ci().low, 1))


@pytest.mark.parametrize("runs", [3, 5, 10])
@pytest.mark.parametrize("instance_spread", [0.1, 3])
def test_intervals_hold_the_truth(runs, instance_spread):
    rng, held = np.random.default_rng(0), []
    for _ in range(600):
        luck = rng.normal(scale=instance_spread, size=5)
        ours, theirs = luck + rng.normal(size=(2, runs, 1)) + rng.normal(0, 0.3, (2, runs, 5))
        middle, chance = interquartile_mean(ours), probability_of_improvement(ours + 1, theirs, 1)
        truth = stats.norm.cdf(0.5**0.5)
        held.append((middle.low <= 0 <= middle.high, chance.low <= truth <= chance.high))
    assert np.mean(held, axis=0).min() >= 0.92
