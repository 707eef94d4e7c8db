"""What `optimal` keeps never makes a later answer worse."""

import time

import pytest

from satcache_env.baselines import make_policy
from satcache_env.baselines.rollout import play
from satcache_env.baselines.solvers import optimum
from satcache_env.baselines.solvers.optimum import Optimum, Solved
from tests.helpers import case_path, make, read_case

pytestmark = pytest.mark.xdist_group("caching")


@pytest.fixture
def env():
    return make("caching", instance=case_path("caching", "small-dynamic.json")).unwrapped


def test_a_part_played_episode_is_not_kept_for_the_whole(env, fresh_bounds):
    seen, _ = env.reset(seed=0)
    for _ in range(6):
        seen, *_ = env.step(env.action_space.n - 1)
    make_policy("optimal", env)(seen)
    assert not fresh_bounds
    known = read_case("caching", "expected.json")["small-dynamic.json"]["optimal"]
    assert play(env, make_policy("optimal", env), 0).score.objective == pytest.approx(known)
    assert len(fresh_bounds) == 1


def answer_after(env, objective, bound, busy):
    """Of a solver that finds these, by working for its time or by waiting."""

    class Given(Optimum):
        act = None

        def solve(self):
            time.sleep(0 if busy else 0.02)
            return Solved(plan=objective, objective=objective, bound=bound)

    with pytest.MonkeyPatch.context() as patch:
        if busy:
            patch.setattr(optimum, "_FAIR_SHARE", 0.0)
        env.reset(seed=0)
        (solver := Given(env, 1.0)).begin()
    return solver.solved.plan, solver.solved.bound


def test_a_starved_solve_is_tried_again_and_the_best_of_both_is_kept(env):
    assert answer_after(env, 130, 105, busy=False) == (130, 105)
    assert answer_after(env, 120, 100, busy=True) == (120, 105)
    assert answer_after(env, 999, 0, busy=True) == (120, 105)


def test_another_version_of_a_solver_solves_afresh(env, monkeypatch):
    answer_after(env, 120, 100, busy=True)
    monkeypatch.setattr(optimum, "_code_digest", optimum._code_digest.__wrapped__)
    monkeypatch.setattr("importlib.metadata.version", lambda name: "99")
    assert answer_after(env, 125, 90, busy=True) == (125, 90)
