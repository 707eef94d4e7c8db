"""The view is enough to write SFA against, and the graph shows what the view shows."""

import itertools

import numpy as np
import pytest

from satcache_env.baselines import make_policy
from satcache_env.broadcast.graph_observation import EDGE, NODE
from tests.helpers import make_small, play_randomly


def suitability(view):
    under = [list(satellite.regions) for satellite in view.satellites]
    taking_part = sum(view.demand.copies[regions].any(axis=0) for regions in under)
    hops = sum(view.demand.hops[regions].sum(axis=0) for regions in under) / taking_part.clip(1)
    least, most = hops[taking_part > 0].min(), hops[taking_part > 0].max()
    superiority = (hops - least) / (most - least) if most > least else 1
    return (taking_part * superiority).round(9)


def sfa(view, scores):
    file = max(view.legal_files, key=scores.__getitem__)
    rows = {each.file if each.does == "send" else each.does: each.action for each in view.actions}
    return rows.get(file, rows.get("next page"))


@pytest.mark.parametrize("settings", [{}, {"files": 80, "files_per_station": 20, "mode": "shared"}])
def test_sfa_written_against_the_view_plays_as_ours(settings):
    env = make_small("broadcast", **settings).unwrapped
    ours, scores = make_policy("sfa", env), {}
    (observation, _), done = env.reset(seed=0), False
    while not done:
        view, action = env.view(), ours(observation)
        assert sfa(view, scores.setdefault(view.slot, suitability(view))) == action
        observation, _, done, _, _ = env.step(action)
    assert len(scores) > 1


def test_the_graph_agrees_with_the_view():
    env = make_small("broadcast", observation="graph").unwrapped
    env.reset(seed=1)
    top_s = max(region.ground_time_s for region in env.view().regions)
    for seen, *_ in itertools.islice(play_randomly(env, 1), 4):
        view, first_file = env.view(), seen["nodes"][:, NODE.is_file].argmax()
        needed = seen["edges"][:, EDGE.is_needed] == 1
        files, regions = (seen["edge_ends"][needed] - [first_file, 0]).T
        assert np.array_equal([regions, files], view.demand.copies.nonzero())
        ground_s = top_s * seen["edges"][needed, EDGE.ground_time]
        assert ground_s == pytest.approx(view.demand.ground_s[regions, files], rel=1e-6)
        for send in view.actions[:-1]:
            assert seen["candidate_node"][send.action] == first_file + send.file


def test_a_rescue_is_paid_under_its_own_name():
    env = make_small("broadcast", backhaul_mhz=0, reward_terms=True).unwrapped
    env.reset(seed=0)
    view = env.view()
    send = view.actions[0]
    hearing = [region.channel == view.channel for region in view.regions]
    assert env.step(send.action)[-1]["reward_terms"] == pytest.approx(
        {
            "mean_relief": 0,
            "balancing": 0,
            "overrun": -view.slots_ahead.start_s[0] - send.airtime_s,
            "rescue": 600 * view.demand.copies[hearing, send.file].sum(),
        }
    )
