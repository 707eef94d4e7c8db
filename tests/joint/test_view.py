"""The view is enough to write `classic` against, and the graph shows what the view shows."""

import itertools
from collections import Counter

import pytest

from satcache_env.baselines import make_policy
from satcache_env.joint.graph_observation import EDGE
from tests.helpers import case_path, make, make_small, play_randomly


def classic(view):
    choice, (*options, fallback) = view.choice, view.actions
    me = view.satellites[choice.satellite]

    def waiting(cell):
        files = Counter()
        for requests in view.cells[cell].waiting:
            files[requests.file] += requests.count
        return files

    def rank(option):
        if choice.kind == "link":
            is_fed = view.satellites[option.satellite].feeder_files > 0
            is_kept = option.satellite in me.linked_before
            return not is_fed, not is_kept, option.range_km, option.satellite
        if choice.kind == "beam":
            return -waiting(option.cell).total(), option.cell
        if choice.kind == "file":
            return -waiting(choice.cell)[option.file], option.file
        if choice.kind == "evict":
            return me.last_sent_slots[me.on_board.tolist().index(option.file)], option.file
        return option.action

    return (fallback if choice.kind == "prefetch" else min(options, key=rank)).action


def test_classic_written_against_the_view_plays_as_ours():
    env = make("joint", instance=case_path("joint", "small.json")).unwrapped
    ours, (observation, _), done = make_policy("classic", env), env.reset(seed=0), False
    while not done:
        action = ours(observation)
        assert classic(env.view()) == action
        observation, _, done, _, _ = env.step(action)


def test_the_graph_agrees_with_the_view():
    env, kinds = make_small("joint", observation="graph").unwrapped, set()
    for seen, _, done, *_ in itertools.chain(*(play_randomly(env, seed) for seed in range(2))):
        if done:
            continue
        view, ends, edges = env.view(), seen["edge_ends"], seen["edges"]
        first_cell = len(view.satellites)
        links = [(k, number) for number, s in enumerate(view.satellites) for k in s.links]
        raised = edges[:, EDGE.is_link] == 1
        assert ends[raised].tolist() == [[link.neighbour, taker] for link, taker in links]
        left = [link.files_left / (link.files_left + 4) for link, _ in links]
        assert edges[raised, EDGE.files] == pytest.approx(left)
        for action in view.actions[:-1]:
            node = seen["candidate_node"][action.action]
            kinds.add(action.kind)
            if "file" in action:
                wanted = (
                    ends[(ends[:, 0] == node) & (edges[:, EDGE.is_wanted] == 1), 1] - first_cell
                )
                rows = (row for cell in view.cells for row in cell.waiting)
                assert set(wanted) == {row.cell for row in rows if row.file == action.file}
            elif action.kind != "next page":
                assert node == (first_cell + action.cell if "cell" in action else action.satellite)
    assert len(kinds) == 7
