import copy
import itertools

import pytest
from hypothesis import given, settings

from satcache_env.baselines import make_policy
from tests.caching.instances import instances
from tests.helpers import best_return_by_brute_force, make, make_small, outcome_of


@settings(max_examples=60)
@given(instances(satellites=3, requests=2, slots=3))
def test_optimal_equals_brute_force(instance):
    best = -best_return_by_brute_force(make("caching", instance=instance))
    outcome = outcome_of("caching", "optimal", instance=instance)
    assert outcome.proven
    assert outcome.score.objective == pytest.approx(best, abs=1e-6)


def test_a_solver_out_of_time_is_not_called_proven():
    outcome = outcome_of("caching", "optimal", solver_seconds=0.01)
    assert not outcome.proven
    assert outcome.score.objective <= outcome_of("caching", "amortised").score.objective


def test_a_short_episode_is_proven_and_beats_the_rolling_horizon():
    five_slots = {"slots": 5, "requests_per_slot": 40}
    best = outcome_of("caching", "optimal", **five_slots)
    quick = outcome_of("caching", "rolling-horizon", **five_slots)
    assert best.proven
    assert best.score.objective < quick.score.objective


@pytest.mark.parametrize("played", [3, 10])
def test_a_part_played_episode_is_finished_at_its_best(played):
    """Replicas, users and links that are already spent all count."""
    env = make_small("caching", slots=3, requests_per_slot=4, max_latency_ms=45_000).unwrapped
    env.reset(seed=1)
    earned = sum(env.step(0)[1] for _ in range(played))
    optimal = make_policy("optimal", env)
    optimal.begin()
    assert optimal.solved.proven
    if played == 10:
        ends = (copy.deepcopy(env) for _ in range(100))
        rows = itertools.product(range(10), repeat=2)
        rest = max(e.step(a)[1] + e.step(b)[1] for e, (a, b) in zip(ends, rows, strict=True))
        assert optimal.solved.objective == pytest.approx(-earned - rest)


@pytest.mark.parametrize(("scale", "penalty"), [(1e-8, 1e-6), (1e-8, 100), (1e9, 1e11), (1, 1e12)])
@settings(max_examples=15)
@given(instances(satellites=3, requests=2, slots=3))
def test_optimal_equals_brute_force_at_any_scale(scale, penalty, instance):
    weights = {key: scale * instance[key] for key in ("storage_weight", "bandwidth_weight")}
    instance = {**instance, **weights, "reject_penalty": penalty}
    best = -best_return_by_brute_force(make("caching", instance=instance))
    outcome = outcome_of("caching", "optimal", instance=instance)
    assert outcome.proven
    assert outcome.score.objective == pytest.approx(best, rel=1e-6, abs=0)
