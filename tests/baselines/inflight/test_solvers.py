import cvxpy
import pytest
from hypothesis import given

from satcache_env import InputError
from satcache_env.baselines.solvers.milp import SolverError
from tests.helpers import best_return_by_brute_force, case_path, make, outcome_of
from tests.inflight.instances import instance, instances, request


def objective(policy, **settings):
    return outcome_of("inflight", policy, **settings).score.objective


@given(instances())
def test_optimal_equals_exhaustive(small):
    best = outcome_of("inflight", "optimal", instance=small)
    assert best.proven
    assert best.score.objective == pytest.approx(objective("exhaustive", instance=small), abs=1e-6)


@given(instances(satellites=4, requests=2, slots=2))
def test_exhaustive_equals_the_best_play(small):
    best = best_return_by_brute_force(make("inflight", instance=small))
    played = outcome_of("inflight", "exhaustive", instance=small).score.episode_return
    assert played == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("policy", ["optimal", "exhaustive", "epm"])
def test_an_odd_cycle_gets_one_link(policy):
    """The relaxation gives each link a half."""
    links = dict.fromkeys([(0, 1), (0, 2), (1, 2)], 480)
    asked = [request(0, [1, 2]), request(1, [0, 2]), request(2, [0, 1])]
    assert objective(policy, instance=instance([(links, asked)], 3)) == pytest.approx(2 + 2 + 50)


def test_the_bound_holds_when_subsets_are_too_many():
    links = {(0, other): 40.0 * other for other in range(1, 13)}
    many = instance([(links, [request(0, [*range(1, 13)])])], 13, max_links=5)
    best = outcome_of("inflight", "optimal", instance=many)
    assert [best.score.objective, best.bound] == pytest.approx([1000 / (20 + 40 * 50)] * 2)


def test_epm_is_near_the_optimum_on_the_papers_setting():
    epm, best = (objective(policy, preset="paper", slots=8) for policy in ("epm", "optimal"))
    assert best <= epm <= 1.1 * best


def test_epm_copes_with_set_up_costs():
    small = case_path("inflight", "small.json")
    assert objective("epm", instance=small) <= 1.1 * objective("marginal-greedy", instance=small)


def test_fully_connected_lifts_the_limit_of_an_instance_file():
    tiny = case_path("inflight", "tiny.json")
    assert objective("fully-connected", instance=tiny) == pytest.approx(1000 / 720 + 2000 / 370)


def test_a_solver_failure_is_reported(monkeypatch):
    def fail(*_, **__):
        raise cvxpy.SolverError("numerical trouble")

    monkeypatch.setattr(cvxpy.Problem, "solve", fail)
    with pytest.raises(SolverError, match="numerical trouble"):
        objective("epm", instance=case_path("inflight", "tiny.json"))


def test_exhaustive_refuses_a_large_instance():
    with pytest.raises(InputError, match="too many sets"):
        objective("exhaustive", preset="paper", slots=1)
