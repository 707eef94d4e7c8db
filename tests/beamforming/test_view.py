"""The view holds all that the paper's method reads, and the graph shows what the view shows."""

import itertools
import math

import numpy as np
import pytest

from satcache_env.baselines import make_policy
from satcache_env.beamforming.generate import Terms
from satcache_env.beamforming.graph_observation import EDGE
from tests.helpers import make, make_small, play_randomly


def episode_so_far(view, first_caches):
    known, nodes = view.to_dict(), [*view.satellites, *view.stations]
    terms = {key: known.get(key) or [node.get(key) for node in nodes] for key in Terms._fields}
    unknown = {"popularity": [0] * view.contents, "initial_cache": first_caches}
    return {"format": 1, "problem": "beamforming", **terms, **known["so_far"], **unknown}


def test_woa_acts_the_same_on_an_episode_rebuilt_from_the_view():
    def actions(env, slots):
        woa, _ = make_policy("woa", env), env.reset(seed=0)
        for _ in range(slots):
            view, action = env.view(), woa(None)
            yield view, action.tolist()
            env.step(action)

    views, ours = zip(*actions(make_small("beamforming").unwrapped, 3), strict=True)
    first_caches = [list(node.contents) for node in (*views[0].satellites, *views[0].stations)]
    twin = make("beamforming", instance=episode_so_far(views[-1], first_caches)).unwrapped
    assert views[-1].caches_due
    assert [action for _, action in actions(twin, 3)] == list(ours)


def test_the_parts_of_the_action_do_what_the_view_says():
    env = make_small("beamforming", period_slots=1).unwrapped
    env.reset(seed=0)
    action = np.zeros(env.action_space.shape)
    env.step(action)
    parts = {(part.sets, part.of): slice(part.start, part.stop) for part in env.view().actions}
    action[parts["centre", 1]] = 0.5, -1
    action[parts["cache scores", 2]] = np.arange(5) == 3
    env.step(action)
    assert env.view().centres_km.tolist() == [[0, 0], [40, -80]]
    assert [station.contents for station in env.view().stations] == [(0,), (3,), (0,), (0,)]


def test_the_graph_agrees_with_the_view():
    env = make_small("beamforming", observation="graph").unwrapped
    for seen, *_ in itertools.islice(play_randomly(env, 1), 3):
        view = env.view()
        nodes, network = [*view.satellites, *view.stations], view.to_networkx()
        held = seen["edges"][seen["candidate_edge"][view.beams :], EDGE.held]
        assert held.tolist() == [c in n.contents for n in nodes for c in range(view.contents)]
        radio, target = seen["edges"][:, EDGE.is_radio] == 1, 2**0.4 - 1
        for (tail, head), edge in zip(seen["edge_ends"][radio], seen["edges"][radio], strict=True):
            sender = ("station", tail - 1) if tail < len(nodes) else ("satellite", 0)
            gain = network.edges[sender, ("user", head - len(nodes) - view.beams)]["snr_per_w"]
            level = np.clip(math.log10(target / gain), -2, 2)
            assert edge[EDGE.needed_level] == pytest.approx(level, abs=1e-6)
