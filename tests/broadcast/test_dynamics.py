import numpy as np
import pettingzoo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satcache_env.baselines.rollout import play
from satcache_env.broadcast.observation import CONTEXT, ROW
from satcache_env.broadcast.state import PAGE_FILES
from tests.broadcast.instances import instance_of, small_instances
from tests.helpers import make, make_small, outcome_of, random_action, read_case

TINY = read_case("broadcast", "tiny.json")
PAGED = {"files": 150, "files_per_station": 40, "file_size_mbit": (50, 500)}


def started(instance):
    env = make("broadcast", instance=instance).unwrapped
    return env, env.reset(seed=0)[0]


@given(small_instances(), st.integers(0, 100), st.booleans())
def test_random_play_agrees_with_the_check(instance, seed, legal):
    env, rng = started(instance)[0], np.random.default_rng(seed)

    def policy(observation):
        assert observation in env.observation_space
        return random_action(env.action_space, observation, rng, legal)

    assert play(env, policy, 0).illegal_actions == 0 or not legal


def test_an_episode_worked_by_hand():
    env, observation = started(TINY)
    # The ground needs 65 s and 78 s. At 50 Mbit/s, file 3 takes 8 s and does not fit in 5 s.
    assert observation["action_mask"].tolist() == [1, 1, 1, 0, 1]
    assert observation["context"][CONTEXT.mean_load] == pytest.approx(71.5 / 78)
    # File 2 takes 2 s, and saves the regions 10 s and 14 s.
    row = observation["candidates"][2]
    assert row[[ROW.airtime, ROW.rate, ROW.top_relief]] == pytest.approx([2 / 5, 1 / 6, 14 / 16])
    observation, reward, *_ = env.step(2)
    assert reward == pytest.approx(14)
    # Only region 0 wants file 1, so it goes at 100 Mbit/s and fits the last 3 s exactly.
    assert observation["action_mask"].tolist() == [0, 1, 0, 0, 1]
    assert env.step(1)[1] == pytest.approx(0)
    assert env.step(3)[1] == pytest.approx(54)  # in the next slot, from 5 s to 9 s
    # File 0 would end at 14 s, after the ground's 10 s, so no broadcast can help.
    assert env.episode.state.done
    assert env.episode.summary()["objective"] == pytest.approx(10)


def test_a_region_that_has_the_file_still_slows_it():
    stations = [(0, 1, 1, [0]), (1, 1, 1, [0])]
    slots = [(10, [0, -1], [100, 0]), (50, [0, 0], [10, 100])]
    assert (
        outcome_of("broadcast", "tnp", instance=instance_of([100], stations, slots)).score.objective
        == 20
    )


@pytest.mark.parametrize(
    ("backhaul_mbps", "slots", "objective", "missed"),
    [
        (1, [(30, [-1], [0]), (30, [4], [50])], 32, 0),  # a gap in coverage
        (0, [(900, [-1], [0]), (30, [4], [50])], 902, 0),  # no backhaul
        (0, [(1, [4], [50])], 600, 1),  # no backhaul, and the file fits no slot
        (4, [(1, [4], [50])], 25, 0),
    ],
)
def test_awkward_cases_have_finite_results(backhaul_mbps, slots, objective, missed):
    instance = instance_of([100], [(0, 1, backhaul_mbps, [0])], slots)
    for policy in ("tnp", "sfa", "gfa", "balance"):
        score = outcome_of("broadcast", policy, instance=instance).score
        assert (score.objective, score.metrics["missed"]) == (objective, missed)


def test_an_episode_with_nothing_to_decide_has_one_step():
    env, observation = started(instance_of([100], [], [(10, [0], [50])]))
    assert observation["action_mask"].tolist() == [0, 1]
    _, reward, done, _, info = env.step(1)
    assert (reward, done, info["objective"], info["illegal_action"]) == (0, True, 0, False)


def test_pages_show_every_legal_file_once_and_do_not_wrap():
    env = make_small("broadcast", mode="shared", **PAGED).unwrapped
    observation, _ = env.reset(seed=0)
    instance, state, shown = env.instance, env.episode.state, []
    while True:
        shown += state.shown[0][observation["action_mask"][:PAGE_FILES] == 1].tolist()
        if not observation["action_mask"][PAGE_FILES]:
            break
        observation, reward, *_ = env.step(PAGE_FILES)
        assert reward == 0
    # Every file is short enough to be legal at the start.
    covered = [satellite >= 0 for satellite in instance.slots[0].satellite]
    wanted = [file for s in instance.stations if covered[s.region] for file in s.files]
    assert sorted(shown) == sorted(set(wanted))
    assert len(shown) > 2 * PAGE_FILES
    assert set(np.argsort(-np.bincount(wanted), kind="stable")[:12]) <= set(shown[:PAGE_FILES])
    assert env.step(PAGE_FILES)[-1]["illegal_action"]


@pytest.mark.parametrize("settings", [{}, PAGED])
def test_balance_can_be_read_from_the_observation(settings):
    env = make_small("broadcast", **settings).unwrapped
    read = play(env, lambda seen: int(seen["candidates"][:, ROW.balance].argmax()), 1)
    small = dict(env.episode.scenario.settings.model_dump(exclude_defaults=True))
    assert read.score == outcome_of("broadcast", "balance", 1, **small).score


def test_a_choice_that_another_channel_spoils_closes_the_channel():
    stations = [(0, 1, 1, [0]), (1, 1, 10, [1])]
    instance = instance_of([100, 100], stations, [(50, [3, 8], [100, 5])], "per-satellite")
    team = pettingzoo.make("parallel", "satcache/Broadcast-v0", instance=instance)
    observations, _ = team.reset(seed=0)
    assert observations["region_1"]["action_mask"].tolist() == [0, 1, 1]
    # Once region 0 has its file, the ground finishes at 10 s, before region 1's 20 s broadcast.
    *_, infos = team.step({"region_0": 0, "region_1": 1})
    assert [info["conflict"] for info in infos.values()] == [False, True]
    assert infos["region_1"]["objective"] == 10
