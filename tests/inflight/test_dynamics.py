import numpy as np
import pettingzoo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satcache_env import InputError
from satcache_env.baselines.rollout import play
from satcache_env.core.problem import CheckError
from satcache_env.inflight.check import check
from satcache_env.inflight.instance import InFlightInstance
from satcache_env.inflight.state import NEXT_PAGE, PASS
from tests.helpers import make, outcome_of, random_action, read_case
from tests.inflight.instances import instance, instances, request


@given(instances(satellites=7), st.booleans())
def test_any_play_agrees_with_the_check(given_instance, legal):
    env, rng = make("inflight", instance=given_instance).unwrapped, np.random.default_rng(0)
    outcome = play(env, lambda seen: random_action(env.action_space, seen, rng, legal), 0)
    assert outcome.score.metrics["requests"] == sum(
        len(s["requests"]) for s in given_instance["slots"]
    )


def test_an_old_link_stays_unchosen_and_is_set_up_again_once_it_has_vanished():
    linked, parted = ({(0, 1): 480}, [request(0, [1])]), ({}, [request(0, [1])])
    env = make("inflight", instance=instance([linked, linked, parted, linked], 2, setup_cost_ms=20))
    env.reset()
    *_, (_, _, done, _, info) = steps = [env.step(action) for action in (0, PASS, 0)]
    assert [reward for _, reward, *_ in steps] == pytest.approx([48 - 20, 48, 48 - 20])
    assert (done, info["setups"], info["starved_share"]) == (True, 2, 0.25)


def test_a_satellite_that_serves_nobody_chooses_among_its_old_links():
    links = {(0, 1): 100, (0, 2): 500, (0, 3): 480}
    slots = [(links, [request(0, [1, 2])]), (links, [request(3, [0])])]
    env = make("inflight", instance=instance(slots, 4, max_links=2, setup_cost_ms=1)).unwrapped
    env.reset()
    for action in (0, 0, 0):
        env.step(action)
    assert env.episode.state.decider == 0
    env.step(0)  # the slower link, which would not have stayed by itself
    assert env.episode.solution[1] == [(0, 3), (0, 1)]


def test_pages_reach_every_link_and_do_not_wrap():
    links = {(0, other): 1000 - other for other in range(1, 24)}
    env = make(
        "inflight", instance=instance([(links, [request(0, [*range(1, 24)])])], 24)
    ).unwrapped
    env.reset()
    env.step(NEXT_PAGE)
    observation, *_ = env.step(NEXT_PAGE)
    assert np.flatnonzero(observation["action_mask"]).tolist() == [0, 1, 2, PASS]
    env.step(2)
    assert env.episode.solution == [[(0, 23)]]


def test_two_satellites_that_want_one_terminal_conflict():
    team = pettingzoo.make(
        "parallel", "satcache/InFlight-v0", instance=read_case("inflight", "tiny.json")
    )
    team.reset()
    *_, infos = team.step({"satellite_0": 0, "satellite_1": 0})
    assert (infos["satellite_0"]["conflict"], infos["satellite_1"]["conflict"]) == (False, True)


@pytest.mark.parametrize(
    ("chosen", "fault"),
    [
        ([(0, 2), (1, 2)], "more links than terminals"),
        ([(1, 3)], "not in view"),
        ([(0, 2)] * 2, "twice"),
    ],
)
def test_the_check_refuses_a_broken_rule(chosen, fault):
    with pytest.raises(CheckError, match=fault):
        check(InFlightInstance(**read_case("inflight", "tiny.json")), [chosen])


@pytest.mark.parametrize(
    ("slot", "message"),
    [
        (({(1, 0): 5}, []), r"slots\[0\].links\[0\] has a = 1 and b = 0"),
        (({(0, 3): 5}, []), r"links\[0\].b is 3"),
        (({(0, 1): -5}, []), r"links\[0\].rate_mbps is -5"),
        (({}, [request(0, [1, 7])]), r"requests\[0\].holders\[1\] is 7"),
        (({}, [request(0, [1, 1])]), "twice"),
        (({}, [request(0, [0])]), "its own satellite"),
    ],
)
def test_a_malformed_instance_is_refused_by_key(slot, message):
    with pytest.raises(InputError, match=message):
        make("inflight", instance=instance([slot], 3))


@pytest.mark.parametrize(
    ("policy", "sending_ms", "light_ms", "hits"),
    [("greedy", 1, 9 + 3, 1), ("no-links", 10, 4 + 3, 0)],
)
def test_latency_waits_for_the_farthest_source(policy, sending_ms, light_ms, hits):
    km = 299.792458
    asked = {**request(0, [1, 2], ground_mbps=100), "ground_km": 4 * km, "downlink_km": 3 * km}
    given = instance([({(0, 1): 500, (0, 2): 400}, [asked])], 3, max_links=2)
    assert "latency_ms" not in outcome_of("inflight", policy, instance=given).score.metrics
    for link, range_km in zip(given["slots"][0]["links"], (5 * km, 9 * km), strict=True):
        link["range_km"] = range_km
    metrics = outcome_of("inflight", policy, instance=given).score.metrics
    assert [metrics["propagation_ms"], metrics["hit_ratio"]] == pytest.approx([light_ms, hits])
    assert metrics["latency_ms"] == pytest.approx(sending_ms + light_ms + 1000 / 500)
