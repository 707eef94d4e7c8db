"""Tianshou's DQN on the turn-taking environment. Every agent learns its own masked network."""

import logging

import numpy as np
import torch
from tianshou.algorithm import DQN
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.multiagent.marl import MultiAgentOffPolicyAlgorithm
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv, PettingZooEnv
from tianshou.utils.net.common import Net
from tianshou.utils.torch_utils import policy_within_training_step

import satcache_env

# Short episodes, so that this takes seconds.
SETTINGS = {"slots": 2, "requests_per_slot": 16, "sites": [(-12, -77), (-3, -60)]}
ROUNDS = 40


def make():
    return PettingZooEnv(
        satcache_env.aec_env("satcache/Caching-v0", observation="flat", **SETTINGS)
    )


def learner(env):
    features = env.observation_space["observation"].shape
    network = Net(state_shape=features, action_shape=env.action_space.n, hidden_sizes=[64])
    policy = DiscreteQLearningPolicy(model=network, action_space=env.action_space, eps_training=0.2)
    return DQN(policy=policy, optim=AdamOptimizerFactory(lr=0.003), gamma=0.5)


def mean_return():
    played = Collector(team, DummyVectorEnv([make]))
    played.reset(gym_reset_kwargs={"seed": 0})
    return played.collect(n_episode=3).returns.mean()


logging.disable(logging.WARNING)  # Tianshou remarks on every list of rewards with several agents
np.random.seed(0)  # noqa: NPY002 (Tianshou explores with the global generator)
torch.manual_seed(0)
env = make()
team = MultiAgentOffPolicyAlgorithm(algorithms=[learner(env) for _ in env.agents], env=env)
replay = VectorReplayBuffer(10_000, 1)
collector = Collector(team, DummyVectorEnv([make]), replay, exploration_noise=True)
collector.reset(gym_reset_kwargs={"seed": 10**6})  # seeds below 100,000 are kept for evaluation

before = mean_return()
with policy_within_training_step(team.policy):
    for _ in range(ROUNDS):
        collector.collect(n_step=10)
        team.update(replay, sample_size=128)
after = mean_return()
print(
    f"return before training {before:.2f}, after {collector.collect_episode} episodes {after:.2f}"
)
