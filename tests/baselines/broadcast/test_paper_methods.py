import numpy as np
import pytest
from hypothesis import given

from satcache_env.baselines import make_policy
from satcache_env.baselines.broadcast.paths import heaviest_path
from satcache_env.baselines.broadcast.sfa import suitability_in
from satcache_env.baselines.rollout import play
from tests.broadcast.instances import instance_of, small_instances
from tests.helpers import case_path, make, outcome_of


def test_suitability_worked_by_hand():
    env = make("broadcast", instance=case_path("broadcast", "tiny.json")).unwrapped
    env.reset(seed=0)
    participation = np.array([1, 0.5, 1, 0.5])
    for as_printed, hops in ((False, [1, 4, 3, 3]), (True, [1, 2, 2.25, 1.5])):
        superiority = (np.array(hops) - 1) / (max(hops) - 1)
        ours = suitability_in(env.episode.state, 0, as_printed)
        assert ours == pytest.approx(np.sqrt(participation * superiority))


def test_beta_weighs_participation_among_the_footprints_chosen():
    stations = [(0, 1, 10, [0, 1]), (1, 1, 10, [0]), (1, 5, 10, [2])]
    instance = instance_of([100] * 3, stations, [(10, [7, 7], [100, 100])]) | {"beta": 1}
    for footprint, participation in (("satellite", [1, 1, 1]), ("region", [1, 0.5, 0.5])):
        env = make("broadcast", instance=instance | {"footprint": footprint}).unwrapped
        env.reset(seed=0)
        assert suitability_in(env.episode.state, 0) == pytest.approx(participation)


def test_a_path_gives_up_its_best_first_step_for_a_heavier_whole():
    weights, path = np.array([[3.0, 2.0], [3.0, 0.5]]), np.full(2, -1, np.int32)
    heaviest_path(weights, np.ones((2, 2, 1)), np.ones((2, 1)), path)
    assert path.tolist() == [1, 0]


def test_gfa_saves_each_file_for_the_slot_that_sends_it_fastest():
    # Region 0's file suits broadcast more, but goes at 10 Mbit/s in the first slot.
    stations = [(0, 3, 0, [0]), (1, 1, 0, [1])]
    slots = [(10, [0, 0], [10, 10]), (10, [1, 1], [100, 5]), (50, [2, 2], [10, 10])]
    instance = instance_of([100, 100], stations, slots)
    sfa, gfa = (outcome_of("broadcast", policy, instance=instance) for policy in ("sfa", "gfa"))
    assert (sfa.score.objective, gfa.score.objective) == (30, 11)


@given(small_instances())
def test_gfa_is_never_slower_than_sfa(instance):
    sfa, gfa = (outcome_of("broadcast", policy, instance=instance) for policy in ("sfa", "gfa"))
    assert gfa.illegal_actions == 0
    assert gfa.score.objective <= sfa.score.objective + 1e-9


def test_the_papers_methods_save_30_per_cent_on_its_preset():
    tnp, sfa, gfa = (
        sum(
            outcome_of("broadcast", policy, seed, preset="paper").score.objective for seed in (0, 1)
        )
        for policy in ("tnp", "sfa", "gfa")
    )
    assert gfa < sfa < 0.7 * tnp


def test_tnp_area_ranks_by_the_copies_wanted_everywhere():
    stations = [(0, 1, 1, [0, 1]), (1, 1, 1, [1])]
    instance = instance_of([100, 100], stations, [(1, [0, 0], [100, 100])])
    tnp, area = (outcome_of("broadcast", p, instance=instance) for p in ("tnp", "tnp-area"))
    assert [each.score.metrics["hit_ratio"] for each in (tnp, area)] == [1 / 3, 2 / 3]


def test_random_blind_reaches_past_the_first_page():
    """One file fits, and all rankings put the highest-numbered last."""
    instance = instance_of([100] * 128, [(0, 1, 1, list(range(128)))], [(1, [0], [100])])
    env = make("broadcast", instance=instance).unwrapped
    blind, files = make_policy("random-blind", env), []
    for seed in range(40):
        play(env, blind, seed)
        files += [broadcast.file for broadcast in env.episode.solution]
    assert 10 <= sum(file >= 64 for file in files) <= 30


def test_gfa_as_printed_keeps_the_files_in_order_where_gfa_does_not():
    """One file fits. File 1 saves more, but a label that has taken file 0 cannot give it back."""
    stations = [(0, 1, 1, [0, 1]), (0, 3, 1, [1]), (0, 1, 1, [2])]
    instance = instance_of([100] * 3, stations, [(1, [0], [100])])
    printed, gfa = (
        outcome_of("broadcast", p, instance=instance) for p in ("gfa-as-printed", "gfa")
    )
    assert (printed.score.objective, gfa.score.objective) == (300, 200)


@given(small_instances())
def test_the_planners_are_never_slower_than_balance(instance):
    policies = ("balance", "gfa-balanced", "anneal")
    balance, *planners = (outcome_of("broadcast", p, instance=instance) for p in policies)
    for planner in planners:
        assert planner.illegal_actions == 0
        assert planner.score.objective <= balance.score.objective + 1e-9


def test_on_the_benchmark_each_planner_gains_on_the_last():
    policies = ("gfa", "balance", "gfa-balanced", "anneal")
    times_s = [outcome_of("broadcast", policy).score.objective for policy in policies]
    assert np.diff(times_s).max() < 0
