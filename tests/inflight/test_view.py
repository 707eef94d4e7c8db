"""The view holds all that EPM's program is made of, and the graph shows what the view shows."""

import itertools

import numpy as np
import pytest

from satcache_env.baselines.inflight.association import Association
from satcache_env.inflight.graph_observation import EDGE, NODE
from tests.helpers import make, make_small, play_randomly


def fed_by(view, a, b):
    asked = enumerate(view.waiting)
    return [n for n, r in asked for far in r.holders if {r.satellite, far} == {a, b}]


def test_the_view_gives_the_inputs_of_epm():
    env = make_small("inflight").unwrapped
    for _ in play_randomly(env, 0):
        view, slot = env.view(), Association(env.episode.state)
        assert slot.size_kbit == [request.size_kbit for request in view.waiting]
        assert slot.rate_mbps == [max(r.ground_mbps, view.fallback_mbps) for r in view.waiting]
        assert slot.max_links == view.max_links
        assert {p: (k.rate_mbps, k.cost_ms, sorted(k.feeds)) for p, k in slot.links.items()} == {
            (k.a, k.b): (k.rate_mbps, view.setup_cost_ms * (not k.was_up), fed_by(view, k.a, k.b))
            for k in view.links
        }


def test_an_action_raises_the_link_that_it_names():
    env = make_small("inflight", reward_terms=True).unwrapped
    env.reset(seed=0)
    before = env.view()
    terms = env.step(before.actions[1].action)[-1]["reward_terms"]
    after = env.view()
    assert [n for n, link in enumerate(after.links) if link.up] == [before.actions[1].link]
    delays_ms = [sum(r.size_kbit / r.rate_mbps for r in view.waiting) for view in (before, after)]
    assert terms == pytest.approx({"delay": delays_ms[0] - delays_ms[1], "setup": -5})


@pytest.mark.parametrize(("aircraft", "all_fit"), [(80, True), (800, False)])
def test_the_graph_agrees_with_the_view(aircraft, all_fit):
    env = make("inflight", observation="graph", slots=3, aircraft=aircraft).unwrapped
    for seen, *_ in itertools.islice(play_randomly(env, 1), 0, 60, 12):
        view, present = env.view(), seen["edge_mask"] == 1
        ends = [tuple(pair) for pair in seen["edge_ends"][present].tolist()]
        edges = dict(zip(ends, seen["edges"][present], strict=True))
        assert (len(edges) == 2 * len(view.links)) == all_fit
        assert all((k.a, k.b) in edges for k in view.links if k.up or k.was_up)
        for (tail, head), features in edges.items():
            held = (r.size_kbit for r in view.waiting if r.satellite == head and tail in r.holders)
            assert features[EDGE.held] == pytest.approx(min(sum(held) / 1000, 10))
        free = np.array([satellite.free_terminals for satellite in view.satellites])
        assert seen["nodes"][:, NODE.free_terminals] == pytest.approx(free / 2)
        for action in (action for action in view.actions if action.kind == "raise"):
            link, (far, near) = view.links[action.link], ends[seen["candidate_edge"][action.action]]
            assert ({far, near}, near) == ({link.a, link.b}, view.deciding)
            assert seen["candidate_node"][action.action] == far
