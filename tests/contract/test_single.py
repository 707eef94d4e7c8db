"""What every registered Gymnasium environment promises."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from satcache_env import InputError
from satcache_env.baselines.rollout import play
from satcache_env.core.registry import load_problem
from tests.helpers import (
    assert_same,
    each_problem,
    make,
    make_small,
    play_randomly,
    random_action,
    samples,
)

pytestmark = [each_problem, pytest.mark.every_version]


@pytest.mark.filterwarnings("error::UserWarning")
def test_gymnasium_checker_passes(problem):
    check_env(make_small(problem).unwrapped, skip_render_check=True)


@pytest.mark.filterwarnings("ignore:Your observation .* unconventional shape")
def test_sb3_checker_passes(problem):
    check_env = pytest.importorskip("stable_baselines3.common.env_checker").check_env
    check_env(make_small(problem).unwrapped)


@pytest.mark.parametrize("legal", [True, False])
def test_rewards_and_metrics_equal_the_check(problem, legal):
    env, rng = make_small(problem).unwrapped, np.random.default_rng(0)
    for seed in range(8):
        outcome = play(env, lambda seen: random_action(env.action_space, seen, rng, legal), seed)
        assert outcome.illegal_actions == 0 or not legal
        assert outcome.score.metrics.keys() <= load_problem(problem).metrics.keys()


def test_the_check_catches_wrong_rewards(problem, monkeypatch):
    from satcache_env.core.problem import CheckError

    env, rng = make_small(problem).unwrapped, np.random.default_rng(0)
    step = env.episode.simulator.step
    monkeypatch.setattr(env.episode.simulator, "step", lambda *given: step(*given) + 0.01)
    with pytest.raises(CheckError, match="return is"):
        play(env, lambda seen: random_action(env.action_space, seen, rng), 0)


@pytest.mark.parametrize("preset", ["paper", "benchmark"])
def test_presets_play_through_the_check(problem, preset):
    env, rng = make(problem, preset=preset).unwrapped, np.random.default_rng(0)
    outcome = play(env, lambda seen: random_action(env.action_space, seen, rng), 0)
    assert outcome.steps > 1
    assert outcome.illegal_actions == 0


def test_an_illegal_action_is_flagged_and_does_the_fallback(problem):
    env = make_small(problem).unwrapped
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    if isinstance(env.action_space, gym.spaces.Box):
        *_, info = env.step(np.full(env.action_space.shape, np.nan, np.float32))
    else:
        *result, info = env.step(env.action_space.n)
        *fallback_result, fallback_info = twin.step(env.action_space.n - 1)
        assert_same(result, fallback_result)
        assert fallback_info["illegal_action"] is False
    assert info["illegal_action"] is True


def test_the_mask_says_exactly_which_actions_are_legal(problem):
    env = make_small(problem).unwrapped
    if isinstance(env.action_space, gym.spaces.Box):
        with pytest.raises(InputError, match="continuous"):
            env.reset(seed=0) and env.action_masks()
        return
    for observation, _, done, _, _ in play_randomly(env, 1):
        assert_same(env.action_masks(), observation["action_mask"].astype(bool))
        for action, legal in enumerate([] if done else env.action_masks()):
            trial = env.episode.state.copy()
            env.episode.simulator.step(trial, action)
            assert trial.illegal_action != legal


@pytest.mark.filterwarnings("ignore::satcache_env.InputWarning")
def test_observations_stay_in_their_space_and_are_never_changed(problem):
    for extreme in [{}, *samples(problem).EXTREMES]:
        env = make_small(problem, **extreme).unwrapped
        seen = [(env.reset(seed=0)[0], None)]
        for observation, reward, _, _, info in play_randomly(env, 0, legal=False):  # noqa: B007
            assert np.isfinite(reward), extreme
            seen.append((observation, copy.deepcopy(observation)))
        score = env.episode.check()
        defined = {name for name, value in info.items() if np.isfinite(value)}
        assert defined == {"illegal_action", "objective", *score.metrics}, extreme
        assert score.objective == pytest.approx(info["objective"]), extreme
        assert all(observation in env.observation_space for observation, _ in seen), extreme
        assert_same(*zip(*seen[1:], strict=True))


def test_future_demand_cannot_be_seen(problem):
    env = make_small(problem).unwrapped
    env.reset(seed=3)
    changed = samples(problem).with_other_future(env.instance.model_dump(mode="json"))
    if changed is None:
        pytest.skip("all demand is known at reset")
    instance, is_before_change = changed
    one, other = (make(problem, instance=given).unwrapped for given in (env.instance, instance))
    assert_same(one.reset(seed=0), other.reset(seed=0))
    compared = 0
    for (left, *_), (right, *_) in zip(
        play_randomly(one, 0), play_randomly(other, 0), strict=False
    ):
        if is_before_change(one.episode.state):
            assert_same(left, right)
            compared += 1
        elif not gym.utils.env_checker.data_equivalence(left, right, exact=True):
            break
    else:
        pytest.fail("the changed demand never showed")
    assert compared > 0


def test_a_saved_instance_plays_the_same_episode(problem, tmp_path):
    env = make_small(problem).unwrapped
    played = list(play_randomly(env, 5))
    env.instance.save(tmp_path / "instance.json")
    loaded = make(problem, instance=tmp_path / "instance.json").unwrapped
    assert_same(list(play_randomly(loaded, 5)), played)
    assert loaded.instance == env.instance


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_continues_identically_through_the_next_reset(problem, clone):
    env = make_small(problem, render_mode="rgb_array")
    observation, _, done, _, _ = next(play_randomly(env, 2))
    env.render()
    twin, rng = clone(env), np.random.default_rng(0)
    for _ in range(2):
        while not done:
            action = random_action(env.action_space, observation, rng)
            observation, _, done, *_ = result = env.step(action)
            assert_same(result, twin.step(action))
        (observation, _), done = env.reset(), False
        assert_same(observation, twin.reset()[0])


def test_unseeded_resets_vary_and_do_not_depend_on_earlier_play(problem):
    def digests(play_first):
        env = make_small(problem).unwrapped
        list(play_randomly(env, 7)) if play_first else env.reset(seed=7)
        return [env.reset() and env.instance.digest() for _ in range(3)]

    assert digests(play_first=True) == digests(play_first=False)
    assert len(set(digests(play_first=False))) == 3


def test_the_picture_follows_the_episode(problem):
    env = make_small(problem, render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    list(play_randomly(env, 0))
    last = env.render()
    assert first.shape == last.shape == (640, 960, 3)
    assert (first[100:] != last[100:]).any()


def test_bad_settings_are_refused_by_name(problem):
    with pytest.raises(InputError, match="Did you mean 'constellation'"):
        make(problem, constelation="iridium")
    with pytest.raises(InputError, match="Did you mean 'benchmark'"):
        make(problem, preset="benchmrk")


def test_stepping_past_the_end_is_refused(problem):
    env = make_small(problem)
    list(play_randomly(env, 0))
    with pytest.raises(gym.error.ResetNeeded):
        env.step(env.action_space.sample())
