"""The rules that no known answer covers, on cases worked by hand."""

import numpy as np
import pytest

from satcache_env.baselines import make_policy
from satcache_env.baselines.claims.experiments import Experiments
from satcache_env.baselines.joint.claims import reproduce
from satcache_env.baselines.rollout import Results, play
from satcache_env.train.evaluation import reproduction
from tests.helpers import case_path, make, outcome_of, read_case
from tests.joint.instances import instance_of

FED = {"coverage": [(0, 0, 3)], "feeders": [(0, 1)]}


def solution_of(policy, **settings):
    env = make("joint", **settings).unwrapped
    assert play(env, make_policy(policy, env), 0).illegal_actions == 0
    return env.episode.solution


@pytest.mark.parametrize(("policy", "file"), [("fifo", 2), ("lru", 1), ("lfu", 0), ("belady", 3)])
def test_each_cache_rule_evicts_its_own_file(policy, file):
    asked = [[1], [1, 2], [2, 0], [3], [0, 1, 2]]
    slots = [FED | {"requests": [(0, each, 1) for each in files]} for files in asked]
    instance = instance_of(slots, [[2, 1, 0]], files=4, cache_files=3)
    assert solution_of(policy, instance=instance)[3].evictions == [(0, file)]


def test_most_popular_prefetches_what_was_asked_for_in_the_cell_ahead():
    slots = [{"feeders": [(0, 3)], "requests": [(0, 1, 1), (0, 2, 4)]}, {"coverage": [(0, 0, 3)]}]
    first, second = solution_of("most-popular", instance=instance_of(slots, [[0]]))
    assert ([pull.file for pull in first.pulls], second.sendings) == ([2], [(0, 0, 2)])


def test_round_robin_takes_the_cells_in_turn():
    slot = {
        "coverage": [(0, c, 1) for c in range(3)],
        "requests": [(0, 0, 1), (1, 0, 9), (2, 0, 1)],
    }
    solution = solution_of("round-robin", instance=instance_of([slot] * 4, [[0]], cells=3))
    assert [cell for moves in solution for _, cell in moves.beams] == [0, 1, 2, 0]


@pytest.mark.parametrize("terminals", [2, 4])
def test_plus_grid_links_fore_and_aft_and_then_across(terminals):
    settings = {"constellation": "walker-600", "terminals": terminals, "slots": 8}
    a, b = np.array(solution_of("plus-grid", **settings)[0].links).T
    in_plane = a // 30 == b // 30
    assert set((a - b)[in_plane] % 30) == {1, 29}
    assert set((a // 30 - b // 30)[~in_plane] % 20) == ({1, 19} if terminals > 2 else set())


def test_random_reaches_every_page_alike():
    slot = {"coverage": [(0, 0, 1)], "requests": [(0, file, 1 + file) for file in range(96)]}
    instance = instance_of([slot] * 90, [[*range(96)]], files=96, cache_files=96, patience_slots=1)
    sent = [moves.sendings[0][2] for moves in solution_of("random", instance=instance)]
    assert np.bincount(np.array(sent) // 32) == pytest.approx([30, 30, 30], abs=12)


def test_coupled_is_well_ahead_of_every_other_online_rule():
    case = "benchmark-sized.json"
    wait_s = outcome_of("joint", "coupled", instance=case_path("joint", case)).score.objective
    assert wait_s < 0.8 * min(read_case("joint", "expected.json")[case].values())


def test_the_worth_of_decisions_is_measured_and_not_called_a_papers(monkeypatch):
    case = {"instance": case_path("joint", "small.json")}

    def run(policy, count, settings):
        return Results([outcome_of("joint", policy, **case, **settings)])

    found = reproduce(Experiments(run, 1))
    monkeypatch.setattr(reproduction, "_run_experiments", lambda *_: found)
    alone = outcome_of("joint", "coupled", decisions="beams", **case).score.objective
    figures = {claim.claim: claim.ours.value for claim in found.claims}
    assert figures["beams: saved by deciding it alone (s)"] == pytest.approx(278.181818 - alone)
    printed = str(reproduction.reproduce("joint"))
    assert "our own model" in printed
    assert "reproduced" not in printed
