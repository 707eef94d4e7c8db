import numpy as np
import pytest
from scipy import stats

from satcache_env.train.reporting.seed_statistics import (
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


def test_instances_stay_paired_when_resampled():
    luck = np.random.default_rng(0).normal(scale=100, size=(1, 20))
    assert probability_of_improvement(luck + np.c_[[1, 2]], luck, sign=1) == (1, 1, 1)
