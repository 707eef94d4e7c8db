"""The view is enough to write CCRA against, and the graph shows what the view shows."""

import itertools

import networkx
import pytest

from satcache_env.baselines import make_policy
from satcache_env.caching.graph_observation import EDGE, NODE
from tests.helpers import make_small, play_randomly


def ccra(view):
    request, (*routes, reject) = view.request, view.actions
    caches = [route for route in routes if route.source == "cache"]
    cloud = [route for route in routes if route.source == "cloud"][:1]
    if caches and cloud:
        ends = ("satellite", view.cloud_satellite), ("site", request.site)
        hops = networkx.shortest_path_length(view.to_networkx(), *ends) - 1
        cloud = cloud if hops <= view.neighbourhood_hops else []

    def rank(route):
        cost = view.storage_weight * request.size_mbit * route.new_replica
        cost += view.bandwidth_weight * request.rate_mbps * (len(route.path) - 1)
        return cost, route.source == "cloud", -view.satellites[route.path[0]].free_mbit

    return min(caches + cloud, key=rank, default=reject).action


@pytest.mark.parametrize("settings", [{}, {"cloud": "Lima"}])
def test_ccra_written_against_the_view_plays_as_ours(settings):
    env = make_small("caching", **settings).unwrapped
    ours = make_policy("ccra", env)
    for seed in range(2):
        (observation, _), done = env.reset(seed=seed), False
        while not done:
            action = ours(observation)
            assert ccra(env.view()) == action
            observation, _, done, _, _ = env.step(action)


def test_a_served_request_uses_up_the_links_of_its_path():
    env = make_small("caching").unwrapped
    env.reset(seed=0)
    before = env.view()
    route = max(before.actions, key=lambda action: len(action.path))
    env.step(route.action)
    used = {(k.tail, k.head): k.capacity_mbps - k.free_mbps for k in env.view().links}
    expected = dict.fromkeys(itertools.pairwise(route.path), before.request.rate_mbps)
    assert {ends: mbps for ends, mbps in used.items() if mbps} == pytest.approx(expected)
    assert expected


def test_the_graph_agrees_with_the_view():
    env = make_small("caching", observation="graph").unwrapped
    for seen, *_ in itertools.islice(play_randomly(env, 1), 20):
        view = env.view()
        isls = seen["edges"][:, EDGE.is_isl] == 1
        assert seen["edge_ends"][isls].tolist() == [[k.tail, k.head] for k in view.links]
        free = [link.free_mbps / link.capacity_mbps for link in view.links]
        assert seen["edges"][isls, EDGE.free_capacity] == pytest.approx(free, abs=1e-6)
        held = [view.request.content in satellite.contents for satellite in view.satellites]
        assert seen["nodes"][: len(held), NODE.holds_content].tolist() == held
        for route in view.actions[:-1]:
            assert seen["candidate_node"][route.action] == route.path[0]
            assert seen["edge_ends"][seen["candidate_edge"][route.action], 0] == route.path[0]
