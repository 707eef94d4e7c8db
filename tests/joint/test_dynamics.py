import itertools

import gymnasium as gym
import numpy as np
import pytest

from satcache_env.baselines import make_policy
from satcache_env.baselines.rollout import play
from satcache_env.core.multi_agent import ParallelTeamEnv, TurnTakingEnv
from satcache_env.joint.settings import DECISIONS
from satcache_env.joint.state import DECISION_OF_KIND, FALLBACK_ROW, NEXT_PAGE_ROW
from tests.contract.test_vector import mostly_legal, native
from tests.helpers import assert_same, case_path, make, make_small, outcome_of, random_action
from tests.joint.instances import instance_of
from tests.joint.samples import SMALL

PARTS = [part for size in range(1, 5) for part in itertools.combinations(DECISIONS, size)]
each_part = pytest.mark.parametrize("decisions", PARTS, ids=",".join)


def opened(instance, **settings):
    env = make("joint", instance=instance, **settings).unwrapped
    env.reset(seed=0)
    return env


def test_a_case_worked_by_hand():
    """Slot 0 sends file 1 from the ground. Satellite 1 sends file 0 late in slot 1, and no more."""
    score = outcome_of("joint", "classic", instance=case_path("joint", "tiny.json")).score
    assert score.objective == pytest.approx((2 * 30 + 30 + 3 * 120) / 6)
    assert score.episode_return == pytest.approx(3)
    assert score.metrics == pytest.approx(
        {"demand": 6, "uncovered": 0, "served": 0.5, "hit_ratio": 0.5, "neighbour_share": 0}
        | {"ground_files": 1, "links_set_up": 1, "beam_use": 2 / 3, "worst_cell_s": 75}
        | {"latency_s": 30, "latency_95_s": 30}
    )


@pytest.mark.parametrize(("leak", "files"), [(0, 4), (0.1, 2), (1, 0)])
def test_a_beam_leaks_into_its_sibling_even_with_nothing_to_send(leak, files):
    slot = {"coverage": [(0, 0, 15), (0, 1, 15)], "overlap": [(0, 1, 0, leak)]}
    slot["requests"] = [(1, 5, 1), *((0, file, 1) for file in range(5))]
    instance = instance_of([slot], [[*range(5)]], cells=2, files=6, beams=2, cache_files=5)
    served = outcome_of("joint", "classic", instance=instance).score.metrics["served"]
    assert served == pytest.approx(files / 6)


@pytest.mark.parametrize("background", ["classic", "coupled"])
@each_part
def test_a_rule_plays_alike_as_the_policy_and_as_the_background(decisions, background):
    instance = case_path("joint", "small.json")
    part = outcome_of(
        "joint", background, instance=instance, decisions=decisions, background=background
    )
    assert part.score == outcome_of("joint", background, instance=instance).score


@each_part
def test_every_shell_keeps_the_contract_with_any_decisions(decisions):
    settings = {"decisions": decisions, "background": ("classic", "coupled")[len(decisions) % 2]}
    single, rng = make_small("joint", **settings).unwrapped, np.random.default_rng(0)

    def act(seen):
        kinds = np.flatnonzero(seen["context"][: len(DECISION_OF_KIND)])
        assert {DECISION_OF_KIND[kind] for kind in kinds} <= set(decisions)
        return random_action(single.action_space, seen, rng, legal=rng.random() < 0.9)

    play(single, act, 0)
    batch, turns = native("joint", 1, **settings), TurnTakingEnv("joint", **SMALL, **settings)
    (seen, _), (rows, _), done = single.reset(seed=1), batch.reset(seed=1), False
    turns.reset(seed=1)
    while not done:
        assert_same(seen, {key: values[0] for key, values in rows.items()})
        assert_same(seen, turns.observe(turns.agent_selection))
        actions = mostly_legal(batch, rows, rng)
        (seen, reward, done, *_), (rows, rewards, *_) = single.step(actions[0]), batch.step(actions)
        turns.step(actions[0])
        assert reward == rewards[0] == turns.rewards["satellite_0"]
    team = ParallelTeamEnv("joint", **SMALL, **settings)
    (each, _), earned = team.reset(seed=2), 0
    while team.agents:
        each, rewards, *_ = team.step({agent: act(seen) for agent, seen in each.items()})
        earned += rewards["satellite_0"]
    assert earned == pytest.approx(team.episode.check().episode_return)


def test_pages_lead_forwards_through_every_option_once():
    slots = [{"feeders": [(0, 1)]}, {"coverage": [(0, 0, 1)]}]
    env, pages = opened(instance_of(slots, [[7]], files=71)), []
    while True:
        pages.append([action.file for action in env.view().actions if "file" in action])
        if not env.action_masks()[NEXT_PAGE_ROW]:
            break
        env.step(NEXT_PAGE_ROW)
    assert [len(page) for page in pages] == [32, 32, 6]
    assert sorted(itertools.chain(*pages)) == [file for file in range(71) if file != 7]
    env.step(5)
    assert env.episode.solution[0].pulls == [(0, pages[2][5], 0, True)]


def test_sources_come_in_order_and_the_fallback_takes_the_first():
    slot = {"coverage": [(1, 0, 1)], "links": [(1, 2, 2, 5), (1, 0, 2, 9)], "requests": [(0, 2, 1)]}
    slot["feeders"] = [(satellite, 1) for satellite in range(3)]
    env = opened(instance_of([slot], [[0], [0], [2]], terminals=2), decisions="routes")
    sources = [(action.satellite, action.from_ground) for action in env.view().actions[:-1]]
    assert sources == [(2, False), (1, True), (0, True), (2, True)]
    env.step(FALLBACK_ROW)
    assert env.episode.solution[0].pulls == [(1, 2, 2, False)]


def test_what_the_background_earns_is_paid_even_with_nothing_to_decide():
    slot = {"coverage": [(0, 0, 1)], "feeders": [(0, 1)], "requests": [(0, 2, 3)]}
    env = opened(instance_of([slot], [[0]]), decisions="routes,caches")
    assert env.action_masks().sum() == 1
    assert env.step(FALLBACK_ROW)[1:3] == (3, True)


def test_a_satellite_whose_choice_is_spoilt_chooses_again():
    slot = {"coverage": [(s, cell, 1) for s in range(2) for cell in range(2)]}
    instance = instance_of([slot | {"requests": [(0, 0, 1), (1, 0, 1)]}], [[0], [0]], cells=2)
    team = ParallelTeamEnv("joint", instance=instance, decisions="beams")
    team.reset(seed=0)
    *_, infos = team.step(dict.fromkeys(team.agents, 0))
    assert [info["conflict"] for info in infos.values()] == [False, True]
    *_, infos = team.step({"satellite_1": 0})
    assert infos["satellite_1"]["served"] == 1


def test_an_episode_of_large_passes_the_check():
    env = gym.make("satcache/Joint-v0", preset="large", slots=8, slot_s=3600).unwrapped
    assert play(env, make_policy("coupled", env), 0).score.metrics["served"] > 0.9
