import pytest

from satcache_env import InputError
from satcache_env.baselines import make_policy
from satcache_env.baselines.rollout import play
from tests.helpers import case_path, make, outcome_of, samples
from tests.inflight.instances import instance, request


def objective(policy, given):
    return outcome_of("inflight", policy, instance=given).score.objective


@pytest.mark.parametrize(
    ("policy", "pays"),
    [("epm", False), ("epm-lasting", True), ("matching", True), ("rolling-horizon", True)],
)
def test_a_link_that_pays_only_over_three_slots(policy, pays):
    """It cuts 15 ms to 1 in each slot, and costs 20 once."""
    lasting = instance([({(0, 1): 280}, [request(0, [1], 300)])] * 3, 2, setup_cost_ms=20)
    assert objective(policy, lasting) == pytest.approx(23 if pays else 45)


@pytest.mark.parametrize("policy", ["matching", "rolling-horizon"])
def test_two_good_links_beat_the_best_one(policy):
    links = dict.fromkeys([(0, 1), (1, 2), (2, 3)], 980)
    asked = [request(0, [1], 1000), request(1, [2], 1500), request(3, [2], 1000)]
    path = instance([(links, asked)], 4)
    assert objective("marginal-greedy", path) == pytest.approx(50 + 1.5 + 50)
    assert objective(policy, path) == pytest.approx(1 + 75 + 1)


def test_rolling_horizon_does_not_see_later_requests():
    env = make("inflight", slots=4).unwrapped
    env.reset(seed=0)
    other, _ = samples("inflight").with_other_future(env.instance.model_dump(mode="json"))
    played = []
    for given in (env.instance, other):
        replay = make("inflight", instance=given).unwrapped
        play(replay, make_policy("rolling-horizon", replay), 0)
        played.append(replay.episode.solution)
    assert played[0][:2] == played[1][:2]
    assert played[0] != played[1]


def test_plus_grid_links_only_neighbours():
    """Walker-120 has six planes of 20."""
    env = make("inflight", slots=2, aircraft=400, max_links=4).unwrapped
    play(env, make_policy("plus-grid", env), 0)
    links = env.episode.solution[0]
    in_plane = {b - a for a, b in links if a // 20 == b // 20}
    assert {1} <= in_plane <= {1, 19}
    assert {1} <= {b // 20 - a // 20 for a, b in links} - {0} <= {1, 5}
    with pytest.raises(InputError, match="instance file"):
        objective("plus-grid", case_path("inflight", "tiny.json"))
