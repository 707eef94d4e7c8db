"""`observation="flat"` shows the same episode as one `Box`, in every kind of environment."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from pettingzoo.test import api_test, parallel_api_test

from satcache_env import InputError
from satcache_env.agents import load_agent
from satcache_env.baselines import make_policy
from satcache_env.baselines.catalogue import catalogue_of
from satcache_env.baselines.rollout import play
from satcache_env.core.multi_agent import ParallelTeamEnv, TurnTakingEnv
from tests.contract.test_vector import mostly_legal, native, plain
from tests.helpers import assert_same, each_problem, make_small, random_action, samples

pytestmark = [
    each_problem,
    pytest.mark.every_version,
    pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo"),
]


def flattened(observation):
    """By Gymnasium's own rule."""
    features = {key: values for key, values in observation.items() if key != "action_mask"}
    space = gym.spaces.Dict({key: gym.spaces.Box(-10, 10, v.shape) for key, v in features.items()})
    return gym.spaces.flatten(space, features)


def test_it_holds_every_feature_and_the_mask_goes_beside_it(problem):
    named, flat = make_small(problem), make_small(problem, observation="flat")
    check_env(flat.unwrapped, skip_render_check=True)
    (observation, _), (vector, info) = named.reset(seed=0), flat.reset(seed=0)
    rng, done = np.random.default_rng(0), False
    while not done:
        assert_same(vector, flattened(observation))
        assert vector in flat.observation_space
        assert_same(info.get("action_mask"), observation.get("action_mask"))
        if "action_mask" in info:
            assert_same(flat.unwrapped.action_masks(), info["action_mask"].astype(bool))
        action = random_action(named.action_space, observation, rng)
        (observation, reward, *_), (vector, same, done, _, info) = (
            named.step(action),
            flat.step(action),
        )
        assert reward == same


@pytest.mark.parametrize("mode", AutoresetMode)
def test_the_batch_equals_singles(problem, mode):
    ours = native(problem, 3, autoreset_mode=mode, observation="flat")
    singles = [lambda: make_small(problem, observation="flat")] * 3
    theirs = gym.vector.SyncVectorEnv(singles, autoreset_mode=mode)
    assert ours.observation_space == theirs.observation_space
    _, infos = result = ours.reset(seed=3)
    assert_same(result, theirs.reset(seed=3))
    rng, ends = np.random.default_rng(0), np.zeros(3)
    while ends.min() < 2:
        actions = mostly_legal(ours, infos, rng)
        _, _, done, _, infos = result = ours.step(actions)
        assert_same(plain(result), plain(theirs.step(actions)))
        ends += done
        if mode is AutoresetMode.DISABLED and done.any():
            result = ours.reset(options={"reset_mask": done})
            assert_same(result, theirs.reset(options={"reset_mask": done}))


def test_teams_follow_pettingzoos_convention(problem):
    small = samples(problem).SMALL
    api_test(TurnTakingEnv(problem, observation="flat", **small), num_cycles=10)
    flat, named = (ParallelTeamEnv(problem, observation=o, **small) for o in ("flat", "candidates"))
    parallel_api_test(flat, num_cycles=50)
    (vectors, _), (observations, _) = flat.reset(seed=0), named.reset(seed=0)
    assert_same(flat.state(), named.state())
    for agent, seen in observations.items():
        expected = flattened(seen)
        if "action_mask" in seen:
            expected = {"observation": expected, "action_mask": seen["action_mask"]}
        assert_same(vectors[agent], expected)


def test_baselines_score_the_same_and_our_agents_say_what_they_need(problem):
    name = catalogue_of(problem).heuristic
    named, flat = (make_small(problem, observation=o).unwrapped for o in ("candidates", "flat"))
    assert (
        play(flat, make_policy(name, flat), 0).score
        == play(named, make_policy(name, named), 0).score
    )
    with pytest.raises(InputError, match="Leave out observation"):
        load_agent("pretrained", flat)
    with pytest.raises(InputError, match="Did you mean 'flat'"):
        make_small(problem, observation="flatt")
