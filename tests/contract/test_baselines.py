"""What every problem's baselines promise."""

import pytest

from satcache_env.baselines import make_policy
from satcache_env.baselines.catalogue import catalogue_of
from satcache_env.baselines.rollout import play
from satcache_env.core.registry import load_problem
from tests.helpers import each_problem, make_small, outcome_of, samples

pytestmark = [each_problem, pytest.mark.every_version]


def test_quick_baselines_play_legally_and_repeatably(problem):
    for name, baseline in catalogue_of(problem).policies.items():
        if baseline.quick:
            env = make_small(problem, **baseline.overrides).unwrapped
            policy = make_policy(name, env)
            first, _, again = (play(env, policy, seed) for seed in (0, 1, 0))
            assert first.illegal_actions == 0, name
            assert first.score.objective == again.score.objective, name


@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_replays_between_the_heuristic_and_its_bound(problem, seed):
    """`play` itself fails unless the solver's solution is what the environment scores."""
    small, sign = samples(problem).SMALL, load_problem(problem).objective.sign
    best = outcome_of(problem, "optimal", seed, solver_seconds=2, **small)
    heuristic = outcome_of(problem, catalogue_of(problem).heuristic, seed, **small)
    assert best.illegal_actions == 0
    assert sign * best.score.objective >= sign * heuristic.score.objective - 1e-6
    assert best.bound is None or sign * best.bound >= sign * best.score.objective - 1e-6
