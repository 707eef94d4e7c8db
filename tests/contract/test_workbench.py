"""`view()`, `observation="graph"` and `reward_terms`, in every kind of environment."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode

from satcache_env import InputError
from satcache_env.core.multi_agent import ParallelTeamEnv, TurnTakingEnv
from satcache_env.core.reward_terms import term_meanings
from tests.contract.test_vector import mostly_legal, native, plain
from tests.helpers import (
    assert_same,
    each_problem,
    make,
    make_small,
    play_randomly,
    random_action,
    samples,
)

pytestmark = each_problem

EXTRAS = {"observation": "graph", "reward_terms": True}


def require_sound(observation):
    nodes, edges = observation["node_mask"] == 1, observation["edge_mask"] == 1
    assert nodes[observation["edge_ends"][edges]].all()
    assert not observation["nodes"][~nodes].any()
    assert not observation["edges"][~edges].any()
    for pointers, present in (("candidate_node", nodes), ("candidate_edge", edges)):
        assert present[observation[pointers][observation[pointers] >= 0]].all()
    if "action_mask" in observation:
        points = (observation["candidate_node"] >= 0) | (observation["candidate_edge"] >= 0)
        assert_same(points[:-1], observation["action_mask"][:-1] == 1)


def test_the_extras_change_nothing_and_the_terms_sum_to_the_reward(problem):
    usual, env = make_small(problem), make_small(problem, **EXTRAS)
    check_env(env.unwrapped, skip_render_check=True)
    totals = dict.fromkeys(term_meanings(problem), 0.0)
    for seed in range(3):
        steps = zip(play_randomly(usual, seed), play_randomly(env, seed), strict=True)
        for (expected, earned, *_), (observation, reward, done, _, info) in steps:
            assert_same({key: observation[key] for key in expected}, expected)
            assert observation["node_mask"].any() != done
            require_sound(observation)
            assert reward == earned == pytest.approx(sum(info["reward_terms"].values()), abs=1e-9)
            totals = {name: total + info["reward_terms"][name] for name, total in totals.items()}
    assert sum(map(bool, totals.values())) >= min(2, len(totals))


def test_graph_and_view_hold_at_the_extremes(problem):
    for extreme in samples(problem).EXTREMES:
        env = make_small(problem, **extreme, **EXTRAS).unwrapped
        for step, (observation, _, done, *_) in enumerate(play_randomly(env, 0)):
            assert observation in env.observation_space, extreme
            require_sound(observation)
            if done or step == 0:
                json.dumps(env.view().to_dict(), allow_nan=False)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_batch_equals_singles(problem, mode):
    ours = native(problem, 2, autoreset_mode=mode, **EXTRAS)
    singles = [lambda: make_small(problem, **EXTRAS)] * 2
    theirs = gym.vector.SyncVectorEnv(singles, autoreset_mode=mode)
    observations, _ = result = ours.reset(seed=3)
    assert_same(result, theirs.reset(seed=3))
    rng, ends = np.random.default_rng(0), np.zeros(2)
    while ends.min() < 2:
        actions = mostly_legal(ours, observations, rng)
        observations, _, done, _, _ = result = ours.step(actions)
        assert_same(plain(result), plain(theirs.step(actions)))
        ends += done
    assert ours.view(1) == theirs.envs[1].unwrapped.view() != ours.view(0)
    with pytest.raises(InputError, match="from 0 to 1"):
        ours.view(2)


@pytest.mark.parametrize("shared", [True, False])
def test_each_agent_of_a_team_gets_its_own(problem, shared):
    env = ParallelTeamEnv(problem, shared_reward=shared, **samples(problem).SMALL, **EXTRAS)
    (observations, _), rng = env.reset(seed=0), np.random.default_rng(0)
    for agent, seen in observations.items():
        assert seen in env.observation_space(agent)
        if "action_mask" in seen:
            legal = np.flatnonzero(seen["action_mask"]).tolist()
            assert [action.action for action in env.view(agent).actions] == legal
    while env.agents:
        actions = {a: random_action(env.action_space(a), observations[a], rng) for a in env.agents}
        observations, rewards, _, _, infos = env.step(actions)
        for agent, reward in rewards.items():
            require_sound(observations[agent])
            assert reward == pytest.approx(sum(infos[agent]["reward_terms"].values()), abs=1e-9)


def test_a_view_is_a_snapshot_that_cannot_be_changed(problem):
    env = make_small(problem).unwrapped
    with pytest.raises(ResetNeeded):
        env.view()
    env.reset(seed=0)
    view, team = env.view(), TurnTakingEnv(problem, **samples(problem).SMALL)
    before, graph = json.dumps(view.to_dict()), view.to_networkx()
    team.reset(seed=0)
    assert pickle.loads(pickle.dumps(view)) == view
    assert team.view().satellites == view.satellites
    assert graph.number_of_edges()
    assert all("kind" in data for _, data in graph.nodes(data=True))
    for observation, _, done, *_ in play_randomly(env, 0):
        if "action_mask" in observation and not done:
            legal = np.flatnonzero(observation["action_mask"]).tolist()
            assert [action.action for action in env.view().actions] == legal
    assert env.view().done
    assert json.dumps(view.to_dict()) == before
    with pytest.raises(AttributeError, match="read-only"):
        view.satellites[0].name = "mine"


def test_neither_view_nor_graph_holds_future_demand(problem):
    env = make_small(problem).unwrapped
    env.reset(seed=3)
    changed = samples(problem).with_other_future(env.instance.model_dump(mode="json"))
    if changed is None:
        pytest.skip("all demand is known at reset")
    instance, is_before_change = changed
    one, other = (
        make(problem, instance=given, observation="graph").unwrapped
        for given in (env.instance, instance)
    )
    compared = 0
    for (left, *_), (right, *_) in zip(
        play_randomly(one, 0), play_randomly(other, 0), strict=False
    ):
        if is_before_change(one.episode.state):
            assert_same(left, right)
            assert one.view() == other.view()
            compared += 1
        elif one.view() != other.view():
            break
    else:
        pytest.fail("the changed demand never showed")
    assert compared
