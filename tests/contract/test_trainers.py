"""Other people's trainers and loggers run every problem past an episode's end."""

import math

import numpy as np
import pytest

from satcache_env import InputError
from satcache_env.core.multi_agent import ParallelTeamEnv, TurnTakingEnv
from satcache_env.core.registry import ENV_IDS, load_problem
from tests.helpers import each_problem, make_small, samples

pytestmark = [each_problem, pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL")]


def test_torchrl_makes_an_id_and_plays_on(problem):
    from torchrl.envs import GymEnv

    env = GymEnv(ENV_IDS[problem], categorical_action_encoding=True, **samples(problem).SMALL)
    env.set_seed(0)
    for _ in range(2):
        assert env.rollout(10_000)["next", "done"][-1]
    with pytest.raises(InputError, match="Unknown setting 'frames'"):
        GymEnv(ENV_IDS[problem], frames=2)


@pytest.mark.parametrize("kind", [ParallelTeamEnv, TurnTakingEnv])
def test_torchrl_plays_a_team_past_the_end(problem, kind):
    from torchrl.envs import MarlGroupMapType, PettingZooWrapper

    team = kind(problem, **samples(problem).SMALL)
    env = PettingZooWrapper(
        team, group_map=MarlGroupMapType.ALL_IN_ONE_GROUP, use_mask=True, seed=0
    )
    earned = env.rollout(10_000)["next", "agents", "reward"][:, 0].sum().item()
    assert earned == pytest.approx(team.episode.check().episode_return, rel=1e-4)
    assert len(env.rollout(2)) > 0


def test_tianshou_collects_whole_episodes_of_legal_actions(problem):
    from tianshou.env import PettingZooEnv

    team = TurnTakingEnv(problem, observation="flat", **samples(problem).SMALL)
    env = PettingZooEnv(team)
    for seed in (0, 1):
        (seen, _), done = env.reset(seed=seed), False
        while not done:
            action = seen["mask"].index(True) if "mask" in seen else env.action_space.high
            seen, _, done, _, info = env.step(action)
            assert not info["illegal_action"]
        assert info["objective"] == pytest.approx(team.episode.check().objective)


def test_normalised_stacked_frames_train_and_log_a_reward_curve(problem):
    from sb3_contrib import MaskablePPO
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

    from satcache_env.agents.sb3 import BatchVecEnv

    batch = BatchVecEnv(ENV_IDS[problem], 2, observation="flat", **samples(problem).SMALL)
    algorithm = PPO if batch.action_space.shape else MaskablePPO
    env = VecFrameStack(VecNormalize(batch), 2)
    model = algorithm("MlpPolicy", env, n_steps=64, n_epochs=1, policy_kwargs={"net_arch": [8]})
    while not model.ep_info_buffer:
        model.learn(128, reset_num_timesteps=False)
    logged = {}
    model.logger.record = lambda key, value, **_: logged.update({key: value})
    model.dump_logs()
    assert logged["rollout/ep_rew_mean"] == np.mean([each["r"] for each in model.ep_info_buffer])


def test_a_monitor_finds_every_metric_where_nothing_is_served(problem):
    from stable_baselines3.common.monitor import Monitor

    metrics = tuple(load_problem(problem).metrics)
    env, done = Monitor(make_small(problem), info_keywords=metrics), False
    env.reset(seed=0)
    space = env.action_space
    while not done:
        *_, done, _, info = env.step(space.low if space.shape else space.n - 1)
    defined = env.unwrapped.episode.check().metrics
    for name in metrics:
        assert info["episode"][name] == pytest.approx(defined.get(name, math.nan), nan_ok=True)


def test_a_teams_first_info_has_readable_flags_and_no_score(problem):
    team = TurnTakingEnv(problem, **samples(problem).SMALL)
    team.reset(seed=0)
    *_, info = team.last()
    assert (info["illegal_action"], info["conflict"], "objective" in info) == (False, False, False)
