import networkx
import numpy as np
import pettingzoo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satcache_env import InputError
from satcache_env.baselines.rollout import play
from satcache_env.caching.check import check
from satcache_env.caching.instance import CachingInstance, Route
from satcache_env.caching.simulator import offered_routes
from satcache_env.core.problem import CheckError
from tests.caching.instances import instances
from tests.helpers import make, outcome_of, random_action, read_case


def routes_by_networkx(instance, slot, access):
    graph = networkx.empty_graph(len(instance["storage_mbit"]))
    graph.add_edges_from(slot["link_ends"])
    if access is None:
        return []
    hops = networkx.shortest_path_length(graph, access)
    near = sorted((hops[s], s) for s in hops if hops[s] <= instance["neighbourhood_hops"])
    routes = [(False, min(networkx.all_shortest_paths(graph, s, access))) for _, s in near]
    if (cloud := slot["cloud_satellite"]) in hops:
        paths = networkx.all_simple_paths(graph, cloud, access, cutoff=hops[cloud] + 2)
        ordered = sorted(paths, key=lambda path: (len(path), path))
        routes += [(True, path) for path in ordered[: instance["cloud_routes"]]]
    return [Route(from_cloud, tuple(path)) for from_cloud, path in routes]


@given(instances(satellites=7, requests=0))
def test_routes_are_those_that_networkx_finds(instance):
    env = make("caching", instance=instance).unwrapped
    env.reset()
    for number, slot in enumerate(instance["slots"]):
        for site, access in enumerate(slot["site_satellite"]):
            expected = routes_by_networkx(instance, slot, access)
            assert offered_routes(env.episode.state, number, site) == expected


@given(instances(), st.booleans())
def test_any_play_agrees_with_the_check(instance, legal):
    env, rng = make("caching", instance=instance).unwrapped, np.random.default_rng(0)
    outcome = play(env, lambda seen: random_action(env.action_space, seen, rng, legal), 0)
    assert outcome.steps == max(1, sum(len(slot["request_site"]) for slot in instance["slots"]))


def test_a_replica_stays_through_its_idle_slots_and_no_longer():
    instance = read_case("caching", "tiny.json")
    asking = {**instance["slots"][0], "request_site": [0], "request_content": [0]}
    asking["request_rate_mbps"] = [10.0]
    quiet = {**asking, "request_site": [], "request_content": [], "request_rate_mbps": []}
    env = make("caching", instance={**instance, "slots": [asking, asking, quiet, asking]})
    env.reset()
    assert [3 * env.step(0)[1] for _ in range(3)] == pytest.approx([-40, 0, -40])


def test_a_site_that_loses_the_last_user_place_has_a_conflict():
    instance = read_case("caching", "tiny.json")
    slot = {**instance["slots"][1], "site_satellite": [0, 0], "request_site": [0, 1, 1]}
    instance = {**instance, "max_users": [1, 1, 1], "slots": [slot]}
    team = pettingzoo.make("parallel", "satcache/Caching-v0", instance=instance)
    team.reset()
    _, rewards, _, _, infos = team.step({"site_0": 0, "site_1": 0})
    assert [infos[agent]["conflict"] for agent in team.agents] == [False, True]
    assert rewards["site_0"] == pytest.approx(-(40 + 250) / 3)


LOCAL, NEIGHBOUR, CLOUD = Route(False, (0,)), Route(False, (1, 0)), Route(True, (2, 1, 0))


@pytest.mark.parametrize(
    ("first_slot", "fault"),
    [
        ([LOCAL, LOCAL, None], "stores too much"),
        ([CLOUD, CLOUD, CLOUD], "overloaded"),
        ([None, None, Route(False, (2, 1, 0))], "within the neighbourhood"),
        ([None, None, Route(True, (2, 0))], "not a path"),
        ([None, None, Route(True, (1, 0))], "start at the cloud"),
        ([None, None, Route(False, (1,))], "misses site"),
        ([None, None], "not every request"),
    ],
)
def test_the_check_refuses_a_broken_rule(first_slot, fault):
    instance = CachingInstance(**read_case("caching", "tiny.json"))
    with pytest.raises(CheckError, match=fault):
        check(instance, [dict(enumerate(first_slot)), dict.fromkeys(range(3))])


def test_the_check_limits_users_and_gives_the_papers_metrics():
    instance = CachingInstance(**read_case("caching", "tiny.json"))
    first = {0: CLOUD, 1: NEIGHBOUR, 2: None}
    with pytest.raises(CheckError, match="too many users"):
        check(instance, [first, dict.fromkeys(range(3), Route(False, (1,)))])
    score = check(instance, [first, dict.fromkeys(range(3))])
    assert score.objective == pytest.approx((0.4 * 100 + 0.6 * 30 + 4 * 250) / 6)
    assert score.metrics["paper_cost"] == pytest.approx((0.4 * 100 + 0.6 * 30) * 6 / 2**2)


def test_hits_and_uncovered_requests_are_counted():
    instance = read_case("caching", "tiny.json")
    asking = {**instance["slots"][0], "site_satellite": [0, None], "request_site": [0, 0, 1]}
    asking["request_content"] = [0, 0, 0]
    env = make("caching", instance={**instance, "slots": [asking, asking]}).unwrapped
    env.reset()
    assert env.episode.summary() == {"objective": 0, "demand": 6, "uncovered": 2 / 6}
    # The first request makes the replica, and the other three that are covered find it.
    metrics = play(env, lambda seen: 0, 0).score.metrics
    assert (metrics["hit_ratio"], metrics["demand"], metrics["uncovered"]) == (3 / 6, 6, 2 / 6)


def with_distances(**changes):
    """Light takes 1 ms to the user, 2 from the cloud, 10 over link 0-1 and 20 over link 1-2."""
    instance, km = read_case("caching", "tiny.json"), 299.792458
    slot = {**instance["slots"][0], "link_ends": [[0, 1], [2, 1]], "link_km": [10 * km, 20 * km]}
    slot |= {"site_range_km": [km], "cloud_range_km": 2 * km, "request_content": [0, 0, 0]}
    return {**instance, "slots": [slot], **changes}


def test_latency_is_sending_and_propagation():
    env, rows = make("caching", instance=with_distances()).unwrapped, iter([0, 1, 2])
    metrics = play(env, lambda seen: next(rows), 0).score.metrics
    assert metrics["propagation_ms"] == pytest.approx((1 + 11 + 33) / 3)
    assert metrics["latency_ms"] == pytest.approx(15 + 10_000)  # 100 Mbit at 10 Mbit/s
    assert (metrics["hops"], metrics["stored_mbit"]) == (1, 200)


@pytest.mark.parametrize(("limit_ms", "legal"), [(10_000, 0), (10_011, 2), (10_033, 3)])
def test_a_route_over_the_latency_limit_is_illegal(limit_ms, legal):
    env = make("caching", instance=with_distances(max_latency_ms=limit_ms)).unwrapped
    assert env.reset()[0]["action_mask"][:-1].sum() == legal
    assert env.step(2)[-1]["illegal_action"] == (legal < 3)
    if legal < 3:
        with pytest.raises(CheckError, match="takes too long"):
            check(env.instance, [{0: CLOUD, 1: None, 2: None}])


def test_latency_needs_distances():
    instance = read_case("caching", "tiny.json")
    assert "latency_ms" not in outcome_of("caching", "ccra", instance=instance).score.metrics
    with pytest.raises(InputError, match="max_latency_ms needs link_km"):
        make("caching", instance={**instance, "max_latency_ms": 5})
