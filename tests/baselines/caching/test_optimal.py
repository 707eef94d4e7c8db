import pytest
from hypothesis import given, settings

from tests.caching.instances import instances
from tests.helpers import best_return_by_brute_force, make, outcome_of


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
