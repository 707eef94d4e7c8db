import numpy as np
import pytest
from scipy import stats

from satcache_env.baselines import claims, intervals
from satcache_env.baselines.intervals import Estimate


def test_the_interval_of_a_mean_is_close_to_students():
    sample = np.random.default_rng(0).normal(10, 2, 200)
    expected = stats.ttest_1samp(sample, 0).confidence_interval()
    assert intervals.mean(sample)[1:] == pytest.approx(expected, abs=0.02)


def test_a_saving_is_paired_by_instance():
    reference = np.random.default_rng(0).uniform(1, 100, 30)
    assert intervals.saving_percent(0.8 * reference, reference) == pytest.approx([20, 20, 20])
    assert intervals.gain_percent(0.8 * reference, reference) == pytest.approx([-20, -20, -20])


@pytest.mark.parametrize(
    ("paper", "ours", "verdict"),
    [
        (20, (16, 14, 18), "reproduced"),
        (-20, (-24, -30, -2), "reproduced"),
        (None, (1, 0.5, 2), "reproduced"),
        (20, (14, 12, 16), "same direction"),
        (20, (19, -1, 40), "not reproduced"),
        (-20, (20, 18, 22), "not reproduced"),
    ],
)
def test_the_verdict_on_an_effect(paper, ours, verdict):
    assert claims.effect("", paper, Estimate(*ours)).verdict == verdict
