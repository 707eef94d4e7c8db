"""Actions, caches, observations and agents."""

import gymnasium as gym
import numpy as np
import pettingzoo
import pytest

from satcache_env import InputError
from satcache_env.baselines import make_policy
from satcache_env.baselines.rollout import play
from satcache_env.beamforming.observation import BEAM, CACHE, USER
from satcache_env.core.registry import ENV_IDS
from tests.beamforming.examples import lone_beam, played
from tests.beamforming.samples import SMALL
from tests.helpers import assert_same, make, make_small, outcome_of


def test_caches_change_only_at_the_start_of_later_periods():
    env = played(lone_beam([[2]] * 4, period_slots=2), [0, 0, -1, 0, 1])
    assert [slot.caches for slot in env.episode.solution] == [[[0]], [[0]], [[2]], [[2]]]
    assert env.episode.check().series["cost_by_slot"] == pytest.approx([6, 6, 1, 1], rel=0.003)


def test_values_are_clipped_and_ties_go_to_the_lowest_content():
    action = np.array([np.inf, -3, 0, 1, 9])
    last = played(lone_beam([[0]] * 2), action).episode.solution[-1]
    assert (last.centres_km, last.caches) == ([[100, -100]], [[1]])
    assert action[-1] == 9


def test_nan_means_fixed():
    env = make_small("beamforming").unwrapped
    fallback = play(env, lambda _: np.resize([0, 0, 0, 0, np.nan], env.action_space.shape), 0)
    fixed = outcome_of("beamforming", "fixed", **SMALL)
    assert fallback.illegal_actions == fallback.steps
    assert fallback.score.objective == pytest.approx(fixed.score.objective)


@pytest.mark.parametrize("action", [[0, 0], 3, "left", [None] * 5, [1j] * 5, [[0, 0], [0]]])
def test_what_is_not_an_action_is_refused(action):
    with pytest.raises(InputError, match="action"):
        played(lone_beam([[0]]), action)


@pytest.mark.parametrize("rule", ["centroid", "pac", "fixed"])
def test_cache_policy_fills_the_caches_as_that_policy_does(rule):
    def caches(policy, **settings):
        env = make_small("beamforming", **settings).unwrapped
        play(env, make_policy(policy, env), 1)
        return [slot.caches for slot in env.episode.solution], env

    ruled, env = caches("random", cache_policy=rule)
    assert ruled == caches(rule)[0]
    assert env.action_space.shape == (4,)
    assert "caches" not in env.observation_space.spaces


def test_centroid_can_be_read_from_the_observation():
    def read(seen):
        centres = seen["beams"][:, [BEAM.east, BEAM.north]]
        return np.append(centres, seen["caches"][:, CACHE.rule_choice])

    env = make("beamforming").unwrapped
    assert play(env, read, 0).score == outcome_of("beamforming", "centroid").score


def test_the_reference_centres_are_those_of_the_clusters():
    places = [[[-60, 0], [-40, 10], [70, 70]]]
    env = make("beamforming", instance=lone_beam([[0, 0, 1]], beams=2, user_km=places))
    seen, _ = env.reset(seed=0)
    assert seen["beams"][:, :2] == pytest.approx(np.array([[-0.5, 0.05], [0.7, 0.7]]))
    assert seen["users"][:, :2] == pytest.approx(np.array(places[0]) / 100)
    assert seen["users"][:, USER.on_satellite].tolist() == [1, 1, 0]
    assert seen["users"][:, USER.group_east] == pytest.approx([0.2, -0.2, 0])
    assert seen["users"][:, USER.peak_level] == pytest.approx([0, 0, 0], abs=1e-6)


def test_agents_together_give_the_single_environments_action():
    team, single = (
        pettingzoo.make("parallel", ENV_IDS["beamforming"], **SMALL),
        make_small("beamforming"),
    )
    team.reset(seed=2)
    single.reset(seed=2)
    rng = np.random.default_rng(0)
    while team.agents:
        actions = {agent: rng.uniform(-1, 1, SMALL["contents"]) for agent in team.agents}
        parts = [part[:2] if name.startswith("beam") else part for name, part in actions.items()]
        observations, rewards, *_ = team.step(actions)
        seen, reward, *_ = single.step(np.concatenate(parts))
        assert rewards["cache_0"] == reward
        assert_same({key: observations["beam_1"][key] for key in seen}, seen)


@pytest.mark.parametrize("settings", [{"cache_policy": "pac"}, {"delivery": "sca"}])
def test_the_batch_follows_the_settings(settings):
    instance = lone_beam([[1]] * 2)
    batch = gym.make_vec(ENV_IDS["beamforming"], 2, instance=instance, **settings)
    batch.reset(seed=0)
    returns = sum(batch.step(np.zeros(batch.action_space.shape))[1] for _ in range(2))
    assert returns == pytest.approx(
        [played(instance, **settings).episode.check().episode_return] * 2
    )


@pytest.mark.parametrize("stations", [True, False])
def test_an_instance_without_station_places_is_drawn(stations):
    env = make_small("beamforming").unwrapped
    env.reset(seed=0)
    instance = (
        env.instance.model_copy(update={"station_km": None}) if stations else lone_beam([[1]])
    )
    env = played(instance, render_mode="rgb_array", multicast=False)
    last = env.render()
    env.reset(seed=0)
    assert (last[100:] != env.render()[100:]).any()
