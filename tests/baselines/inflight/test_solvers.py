from types import SimpleNamespace

import clarabel
import cvxpy
import numpy as np
import pytest
from hypothesis import given

from satcache_env import InputError
from satcache_env.baselines.inflight.association import Association
from satcache_env.baselines.inflight.relaxation import Relaxation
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


@pytest.mark.parametrize("preset", ["paper", "benchmark"])
def test_epms_convex_step_finds_the_minimum_over_all_links(preset):
    env = make("inflight", preset=preset, slots=1, aircraft=200).unwrapped
    env.reset(seed=0)
    slot = Association(env.episode.state)
    links = [slot.links[pair] for pair in slot.useful]
    fed = np.array([[r in link.feeds for link in links] for r in range(len(slot.size_kbit))])
    speed_ups = fed * np.outer(1 / np.array(slot.rate_mbps), [link.rate_mbps for link in links])
    x = cvxpy.Variable(len(links), bounds=[0, 1])
    delays = cvxpy.inv_pos(1 + speed_ups @ x)
    if preset == "benchmark":
        delays = cvxpy.maximum(delays, 1 - (speed_ups / (1 + speed_ups)) @ x)
    v = np.random.default_rng(0).uniform(-1, 1, len(links))
    prices = np.array([link.cost_ms for link in links]) - 2 * 0.1 * v
    cost = np.divide(slot.size_kbit, slot.rate_mbps) @ delays + prices @ x
    ends = np.array([[end in pair for pair in slot.useful] for end in slot.links_at], float)
    least = cvxpy.Problem(cvxpy.Minimize(cost), [ends @ x <= 2]).solve(cvxpy.CLARABEL)
    x.value = Relaxation(slot, slot.useful).solve(0.1, v).clip(0, 1)
    assert cost.value == pytest.approx(least, rel=1e-5)
    assert (ends @ x.value).max() <= 2 + 1e-6


def test_epm_scores_what_it_did_when_it_gave_the_solver_every_link():
    scores = [objective("epm", seed=seed) for seed in range(2)]
    assert scores == pytest.approx([3197.067922, 2891.577901])


def test_epm_copes_with_set_up_costs():
    small = case_path("inflight", "small.json")
    assert objective("epm", instance=small) <= 1.1 * objective("marginal-greedy", instance=small)


def test_fully_connected_lifts_the_limit_of_an_instance_file():
    tiny = case_path("inflight", "tiny.json")
    assert objective("fully-connected", instance=tiny) == pytest.approx(1000 / 720 + 2000 / 370)


def test_a_solver_failure_is_reported(monkeypatch):
    failing = SimpleNamespace(solve=lambda: SimpleNamespace(status="NumericalError"))
    monkeypatch.setattr(clarabel, "DefaultSolver", lambda *_: failing)
    with pytest.raises(SolverError, match="NumericalError"):
        objective("epm", instance=case_path("inflight", "tiny.json"))


def test_exhaustive_refuses_a_large_instance():
    with pytest.raises(InputError, match="too many sets"):
        objective("exhaustive", preset="paper", slots=1)
