"""The view holds all that SRCC reads, and the graph shows what the view shows."""

import itertools

import numpy as np
import pytest

from satcache_env.backhaul.graph_observation import EDGE, NODE
from satcache_env.backhaul.instance import Image
from satcache_env.baselines import make_policy
from tests.backhaul.reference import instance_of
from tests.helpers import make, make_small, play_randomly


def test_srcc_plans_the_same_on_an_episode_rebuilt_from_the_view():
    env = make_small("backhaul").unwrapped
    env.reset(seed=0)
    view = env.view()
    images = sorted(view.waiting, key=lambda image: image.number)
    rebuilt = instance_of(
        [satellite.storage_mbit for satellite in view.satellites],
        [satellite.compute_mbit_per_slot for satellite in view.satellites],
        np.transpose([view.links[key] for key in ("slot", "tail", "head", "free_mbit")]).tolist(),
        [{key: image[key] for key in Image.model_fields} for image in images],
    )
    twin = make("backhaul", instance=rebuilt | {"slots": view.slots, "stations": 5}).unwrapped
    twin.reset(seed=0)
    ours, theirs = (make_policy("srcc", each).plan() for each in (env, twin))
    assert len(ours) > 1
    assert ours == theirs


def test_a_plan_uses_up_the_links_of_its_stops():
    env = make_small("backhaul", reward_terms=True).unwrapped
    env.reset(seed=0)
    while not (plans := [a for a in env.view().actions if a.is_plan and a.stops[-1].compressed]):
        env.step(env.action_space.n - 1)
    image, stops = env.view().image, plans[0].stops
    assert env.step(plans[0].action)[-1]["reward_terms"] == {"raw": 0, "compressed": 1}
    links = env.view().links
    used = zip(
        links.slot, links.tail, links.head, links.capacity_mbit - links.free_mbit, strict=True
    )
    assert {(slot, tail, head): mbit for slot, tail, head, mbit in used if mbit} == {
        (here.slot, here.node, there.node): image.compressed_mbit
        if here.compressed
        else image.size_mbit
        for here, there in itertools.pairwise(stops)
        if here.node != there.node
    }


def test_the_graph_agrees_with_the_view():
    env = make_small("backhaul", observation="graph").unwrapped
    for seen, *_ in itertools.islice(play_randomly(env, 1), 12):
        view = env.view()
        links, nodes = view.links, len(view.satellites) + len(view.stations)
        shown = (links.slot >= view.slot) & (links.slot <= view.image.deadline_slot)
        ends = np.transpose([links.tail, links.head] + (links.slot - view.slot) * nodes)
        is_link = seen["edges"][:, [EDGE.is_isl, EDGE.is_downlink]].any(axis=1)
        assert seen["edge_ends"][is_link].tolist() == ends[shown].tolist()
        free = (links.free_mbit / links.capacity_mbit)[shown]
        assert seen["edges"][is_link, EDGE.free_capacity] == pytest.approx(free, abs=1e-6)
        assert seen["nodes"][:, NODE.is_here].argmax() == view.image.node
        for action in view.actions[:-1]:
            places = dict.fromkeys((s.slot - view.slot) * nodes + s.node for s in action.stops)
            first_hop = seen["edge_ends"][seen["candidate_edge"][action.action]].tolist()
            assert first_hop[: len(places)] == list(places)[:2]
