import itertools
import math
import time

import pytest
from hypothesis import given

from satcache_env import InputError
from satcache_env.baselines.backhaul.arc_flow import ArcFlow
from satcache_env.baselines.backhaul.columns import RoutePool, whole_bound
from satcache_env.baselines.backhaul.departures import source_limits
from satcache_env.baselines.backhaul.following import empty_draft
from satcache_env.baselines.backhaul.pricing import ROWS_PER_RESOURCE, row_share
from tests.backhaul.reference import image, instance_of, instances, most_deliverable
from tests.helpers import make, outcome_of


def opened(instance):
    env = make("backhaul", instance=instance).unwrapped
    env.reset(seed=0)
    return env


@given(instances(most_satellites=3, most_slots=2, most_images=7))
def test_the_solvers_agree_with_brute_force(instance):
    env = opened(instance)
    most, draft = most_deliverable(env.instance), empty_draft(env.episode.state)
    outcome = outcome_of("backhaul", "optimal", instance=instance)
    assert (outcome.score.objective, outcome.bound) == (most, most)

    # `optimal` often stops before it needs these, so each is also tried alone.
    routes, bound = ArcFlow(draft.ledger).solve(30)
    assert (len(routes), bound) == (most, pytest.approx(most))
    pool = RoutePool(draft, source_limits(draft.ledger, {}, time.perf_counter() + 30))
    pool.generate(math.inf, known=-1)
    assert most <= whole_bound(pool.bound)
    assert outcome_of("backhaul", "esalr", instance=instance).score.objective == most


def test_no_row_cuts_off_a_load_that_fits():
    for sizes in itertools.combinations_with_replacement(range(1, 13), 3):
        for capacity, row in itertools.product(range(sum(sizes), 15), range(ROWS_PER_RESOURCE)):
            assert sum(row_share(row, size, capacity) for size in sizes) <= 1 + 1e-12


def test_counting_cuts_tighten_the_bound():
    """By Mbit alone, two links of 100 would take 3⅓ images of 60."""
    links = [(0, 0, 2, 100), (0, 1, 2, 100)]
    instance = instance_of([0, 0], [0, 0], links, [image(0, 2, 60), image(1, 2, 60)] * 3)
    pool = RoutePool(empty_draft(opened(instance).episode.state), [3, 3])
    pool.generate(math.inf, known=-1)
    assert pool.bound == pytest.approx(2)


def test_a_sources_limit_is_that_of_its_bin_packing():
    """The sizes add up to the two links' 400, but nothing fits beside the 140."""
    links = [(0, 0, 1, 200), (0, 0, 2, 200), (0, 1, 2, 999)]
    instance = instance_of([0, 0], [0, 0], links, [image(0, 2, mbit) for mbit in (140, 90, 90, 80)])
    assert source_limits(opened(instance).episode.state.ledger, {}, time.perf_counter() + 30) == [3]


def test_on_a_benchmark_episode_each_method_improves_on_its_start():
    policies = ("cheapest", "rebuild", "anneal", "optimal")
    *starts, best = (outcome_of("backhaul", policy, solver_seconds=1) for policy in policies)
    cheapest, rebuild, anneal = (start.score.objective for start in starts)
    assert cheapest < rebuild < anneal <= best.score.objective <= best.bound <= 160


def test_esalr_refuses_a_large_instance():
    with pytest.raises(InputError, match="esalr would need"):
        outcome_of("backhaul", "esalr")
