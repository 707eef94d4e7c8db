"""A policy behind its own wrapper scores what it scores when played by hand."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from satcache_env import InputError
from satcache_env.train import Entry, evaluate
from tests.caching.samples import SMALL
from tests.helpers import make_small
from tests.train.common import first_legal

SEEDS = range(3)
QUICK = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "seed": 0}


class Reversed(gym.Wrapper):
    """Changes observations, actions and rewards."""

    def reset(self, **arguments):
        observation, info = self.env.reset(**arguments)
        return observation["action_mask"][::-1], info

    def step(self, action):
        observation, _, *ends, info = self.env.step(self.action_space.n - 1 - action)
        return observation["action_mask"][::-1], 7 * info["reward_terms"]["storage"], *ends, info


class Doubled(gym.ObservationWrapper):
    def observation(self, observation):
        return np.clip(1 - 2 * observation, -10, 10)


def last_route(mask):
    return int(np.flatnonzero(mask)[:2][-1])


def by_hand(env, policy):
    objectives = []
    for seed in SEEDS:
        (observation, _), done = env.reset(seed=seed), False
        while not done:
            observation, _, done, _, info = env.step(policy(observation))
        objectives.append(info["objective"])
    return objectives


def scores(policies, **more):
    result = evaluate("caching", policies, episodes=len(SEEDS), rivals=False, **SMALL, **more)
    return result.policies


def test_wrapped_policies_and_models_score_as_by_hand_also_in_workers():
    flat, graph = (make_small("caching", observation=form) for form in ("flat", "graph"))
    behind = PPO("MlpPolicy", Doubled(flat), **QUICK).learn(32)
    masked = MaskablePPO("MultiInputPolicy", graph, **QUICK).learn(32)
    masks = graph.unwrapped.action_masks
    expected = {
        "rule": by_hand(Reversed(make_small("caching", reward_terms=True)), last_route),
        "behind": by_hand(Doubled(flat), lambda seen: behind.predict(seen, deterministic=True)[0]),
        "masked": by_hand(graph, lambda seen: masked.predict(seen, None, None, True, masks())[0]),
    }
    policies = {
        "rule": Entry(lambda env: last_route, wrap=Reversed, kind="offline"),
        "behind": Entry(behind, wrap=Doubled, observation="flat"),
        "masked": masked,
    }
    for workers in (1, 2):
        played = scores(policies, workers=workers)
        for name, objectives in expected.items():
            assert played[name].episodes == pytest.approx(objectives)
        assert (played["rule"].kind, played["masked"].kind) == ("offline", "online")
    with pytest.raises(InputError, match="trained behind Doubled"):
        scores([behind])
    with pytest.raises(InputError, match="other spaces than its Entry"):
        scores([Entry(behind, wrap=lambda env: env)])


def test_a_model_plays_with_its_statistics_and_its_frames(tmp_path):
    plain = DummyVecEnv([lambda: make_small("caching", observation="flat")])
    env = VecFrameStack(normaliser := VecNormalize(plain), 2)
    model = PPO("MlpPolicy", env, **QUICK).learn(64)
    ours, normaliser.training, expected = scores([model])["PPO"].episodes, False, []
    for seed in SEEDS:
        env.seed(seed)
        observation, done = env.reset(), [False]
        while not done[0]:
            observation, _, done, infos = env.step(
                model.predict(observation, deterministic=True)[0]
            )
        expected.append(infos[0]["objective"])
    assert ours == pytest.approx(expected)
    PPO("MlpPolicy", VecNormalize(plain), **QUICK).learn(64).save(tmp_path / "model")
    with pytest.raises(InputError, match="normalised observations"):
        scores([PPO.load(tmp_path / "model")])
    with pytest.raises(InputError, match="VecNormalize round VecFrameStack"):
        scores([PPO("MlpPolicy", VecNormalize(VecFrameStack(plain, 2)), **QUICK)])


class Reseeding(gym.Wrapper):
    def reset(self, **_):
        return self.env.reset(seed=5)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"wrap": lambda env: wrappers.TimeLimit(env, 3)}, "ended the episode early"),
        ({"wrap": Reseeding}, "pass the seed on"),
        ({"wrap": lambda env: make_small("caching")}, "round the environment given"),
        ({"make": lambda env: 3}, "must return a function"),
        ({"kind": "ofline"}, "Did you mean 'offline'"),
    ],
)
def test_an_entry_that_would_score_unfairly_is_refused(entry, message):
    with pytest.raises(InputError, match=message):
        scores([Entry(**{"make": lambda env: first_legal, **entry})])
