import math

import pytest
from hypothesis import given, settings

from satcache_env.baselines.broadcast.optimal import crossing_bound_s
from tests.broadcast.instances import brute_force_s, small_instances
from tests.helpers import make, outcome_of, samples

SMALL = samples("broadcast").SMALL


def assert_optimal_is_brute_force(seed=0, **given_settings):
    env = make("broadcast", **given_settings).unwrapped
    env.reset(seed=seed)
    least_s = brute_force_s(env.instance)
    outcome = outcome_of("broadcast", "optimal", seed, **given_settings)
    assert outcome.proven
    assert outcome.score.objective == pytest.approx(least_s, abs=1e-6)
    assert crossing_bound_s(env.episode.state, 2 * least_s + 1, math.inf) <= least_s + 1e-6


@settings(max_examples=25)
@given(small_instances(most_files=3, most_slots=3))
def test_optimal_equals_brute_force_on_awkward_instances(instance):
    assert_optimal_is_brute_force(instance=instance)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("mode", ["shared", "per-satellite"])
def test_optimal_equals_brute_force_on_generated_instances(mode, seed):
    few = {"files": 4, "files_per_station": 2, "region_columns": 1, "duration_s": 300}
    assert_optimal_is_brute_force(seed, **SMALL | few, mode=mode, file_size_mbit=(4000, 20_000))


def test_the_optimum_is_played_through_pages():
    paged = {"files": 150, "files_per_station": 20, "file_size_mbit": (300, 900), "duration_s": 99}
    best, heuristic = (
        outcome_of("broadcast", policy, solver_seconds=1, **SMALL | paged)
        for policy in ("optimal", "balance")
    )
    assert best.illegal_actions == 0
    assert best.score.objective <= heuristic.score.objective
