"""What every registered PettingZoo environment promises."""

import gymnasium as gym
import numpy as np
import pettingzoo
import pytest
from packaging.version import Version
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, seed_test

from satcache_env import InputError, aec_env, parallel_env
from satcache_env.core.registry import ENV_IDS
from tests.helpers import assert_same, each_problem, make_small, random_action, samples

pytestmark = [
    each_problem,
    pytest.mark.every_version,
    pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo"),
]

MAKERS = {"parallel": parallel_env, "aec": aec_env}


def team(kind, problem, **more):
    return MAKERS[kind](ENV_IDS[problem], **samples(problem).SMALL, **more)


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="this PettingZoo has no registry")
@pytest.mark.parametrize("kind", MAKERS)
def test_the_registry_makes_the_same_team(problem, kind):
    registered = pettingzoo.make(kind, ENV_IDS[problem], **samples(problem).SMALL)
    direct = team(kind, problem)
    for env in (registered, direct):
        env.reset(seed=3)
    assert type(registered) is type(direct)
    assert registered.instance == direct.instance


@pytest.mark.parametrize("kind", MAKERS)
def test_an_unknown_id_is_refused_with_the_right_one(problem, kind):
    with pytest.raises(InputError, match=ENV_IDS[problem]):
        MAKERS[kind](ENV_IDS[problem].removesuffix("-v0"))


def test_pettingzoo_api_tests_pass(problem):
    parallel_api_test(team("parallel", problem), num_cycles=200)
    # Before 1.25 the test insists on the key "observation", which only the flat form has.
    form = "flat" if Version(pettingzoo.__version__) < Version("1.25") else "candidates"
    api_test(team("aec", problem, observation=form), num_cycles=30)


def test_pettingzoo_seed_tests_pass(problem):
    """They take NaN to differ from itself, so every metric must be defined."""
    unmasked = getattr(samples(problem), "UNMASKED", {})
    parallel_seed_test(lambda: team("parallel", problem, **unmasked))
    seed_test(lambda: team("aec", problem), num_cycles=20)


@pytest.mark.parametrize("shared_reward", [True, False])
def test_parallel_rewards_equal_the_check(problem, shared_reward):
    env, rng = team("parallel", problem, shared_reward=shared_reward), np.random.default_rng(0)
    for seed in range(6):
        observations, _ = env.reset(seed=seed)
        returns = dict.fromkeys(env.agents, 0.0)
        while env.agents:
            assert env.state() in env.state_space
            actions = {a: random_action(env.action_space(a), observations[a], rng) for a in returns}
            observations, rewards, _, _, infos = env.step(actions)
            assert all(observations[a] in env.observation_space(a) for a in returns)
            assert not any(info["illegal_action"] for info in infos.values())
            returns = {agent: returns[agent] + rewards[agent] for agent in returns}
        score = env.episode.check()
        earned = list(returns.values()) if shared_reward else [sum(returns.values())]
        assert earned == pytest.approx([score.episode_return] * len(earned))
        assert infos[env.possible_agents[0]]["objective"] == pytest.approx(score.objective)


def test_taking_turns_is_the_single_environment(problem):
    env, single, rng = team("aec", problem), make_small(problem), np.random.default_rng(0)
    env.reset(seed=4)
    observation, _ = single.reset(seed=4)
    total = 0.0
    while not env.terminations[agent := env.agent_selection]:
        action = random_action(env.action_space(agent), env.observe(agent), rng)
        # With a continuous action, agents each give a part of the single environment's.
        if isinstance(single.action_space, gym.spaces.Discrete):
            assert_same(env.observe(agent), observation)
            observation, *_ = single.step(action)
        env.step(action)
        total += env.rewards[agent]
        assert not env.infos[agent]["conflict"]
    assert env.instance == single.unwrapped.instance
    assert total == pytest.approx(env.episode.check().episode_return)
