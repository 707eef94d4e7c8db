import numpy as np
import pettingzoo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satcache_env.backhaul import options
from satcache_env.backhaul.observation import CONTEXT, ROW
from satcache_env.baselines import make_policy
from satcache_env.baselines.rollout import play
from tests.backhaul.reference import Books, image, instance_of, instances
from tests.helpers import case_path, make, make_small, outcome_of, random_action


@given(instances(most_satellites=7, most_slots=4, most_images=12), st.booleans())
def test_rewards_and_metrics_equal_the_check(instance, legal):
    env, rng = make("backhaul", instance=instance).unwrapped, np.random.default_rng(0)
    outcome = play(env, lambda seen: random_action(env.action_space, seen, rng, legal), 0)
    assert outcome.illegal_actions == 0 or not legal
    assert not env.episode.state.demand_kbit.any()


@given(instances(most_satellites=3, most_slots=2, most_images=2))
def test_single_moves_reach_exactly_the_routes_that_fit(instance):
    env = make("backhaul", instance={**instance, "images": instance["images"][:1]}).unwrapped
    env.reset(seed=0)
    simulator, states, reached = env.episode.simulator, [env.episode.state], set()
    while states:
        state = states.pop()
        if state.done:
            reached.add(simulator.solution(state)[0])
            continue
        for row in np.flatnonzero(simulator.observe(state)["action_mask"][:-1]):
            if row >= options.PLANS:
                states.append(state.copy())
                simulator.step(states[-1], row)
    assert reached == set(Books(env.instance).routes(env.instance.images[0]))


def test_dropping_frees_what_was_booked():
    instance = instance_of([0, 0], [0, 0], [(0, 0, 1, 100), (0, 1, 2, 100)], [image(0, 2)] * 2)
    env = make("backhaul", instance=instance).unwrapped
    env.reset(seed=0)
    rows = (options.FIRST_LINK_ROW, env.action_space.n - 1, options.EARLIEST_RAW)
    assert [env.step(row)[1] for row in rows] == [0, 0, 1]


def test_features_of_the_tiny_case_are_as_worked_by_hand():
    observation, _ = make("backhaul", instance=case_path("backhaul", "tiny.json")).reset(seed=0)
    assert np.flatnonzero(observation["action_mask"]).tolist() == [0, 1, 2, 3, 7, 11]
    raw, compressed = observation["candidates"][2:4]
    assert 4 * raw[ROW.weight] == pytest.approx(1 / 3 + 1 / 2 + 2 / 3 + 2 / 3, abs=1e-5)
    shares = compressed[ROW.compute_share : ROW.storage_share + 1]
    assert shares == pytest.approx([1 / 2, 1 / 3 + 1 / 4, 1 / 3, 1 / 3])
    assert (raw[ROW.is_lightest], compressed[ROW.is_lightest]) == (0, 1)
    # The other two images are forecast to bring (50 + 70) / 2 Mbit, and 100 would stay free.
    assert compressed[ROW.downlink_contested] == pytest.approx(1 / 3 * 60 / 160)
    assert observation["context"][CONTEXT.size] == pytest.approx(100 / (340 / 3))


def test_cheapest_can_be_read_from_the_observation():
    env = make_small("backhaul")
    policy, (observation, _), done = make_policy("cheapest", env), env.reset(seed=1), False
    while not done:
        rows, action = observation["candidates"], policy(observation)
        assert rows[action, ROW.is_lightest if rows[:, ROW.is_lightest].any() else ROW.is_drop]
        observation, _, done, _, _ = env.step(action)


@pytest.mark.parametrize("row", [options.EARLIEST_RAW, options.FIRST_LINK_ROW])
def test_a_choice_that_another_source_spoilt_drops_the_image(row):
    links = [(0, 0, 2, 100), (0, 1, 2, 100), (0, 2, 3, 100)]
    instance = instance_of([0] * 3, [0] * 3, links, [image(0, 3), image(1, 3)])
    env = pettingzoo.make("parallel", "satcache/Backhaul-v0", instance=instance)
    env.reset(seed=0)
    *_, infos = env.step({"source_0": options.EARLIEST_RAW, "source_1": row})
    assert [info["conflict"] for info in infos.values()] == [False, True]
    assert infos["source_1"]["link_use"] == 0.5
    assert env.episode.check().objective == 1


@pytest.mark.parametrize("policy", ["ja", "crpaa", "srcc", "esalr", "rebuild", "optimal"])
@pytest.mark.parametrize("images", [[], [image(0, 1)]])
def test_no_images_or_no_links_are_ordinary(policy, images):
    outcome = outcome_of("backhaul", policy, instance=instance_of([0], [0], [], images))
    assert (outcome.score.objective, outcome.steps, outcome.illegal_actions) == (0, 1, 0)
