import json

import numpy as np
import pytest

from satcache_env.baselines import make_policy
from satcache_env.baselines.beamforming.planner import slot_cost_w
from satcache_env.baselines.beamforming.whales import hunt
from satcache_env.baselines.rollout import play
from satcache_env.beamforming.check import channels
from tests.beamforming.examples import lone_beam
from tests.beamforming.samples import SMALL
from tests.helpers import case_path, expected_values, make, make_small, outcome_of


def solution_of(policy, instance, **settings):
    env = make("beamforming", instance=instance, **settings).unwrapped
    play(env, make_policy(policy, env, solver_seconds=0.3), 0)
    return env.episode.solution


@pytest.mark.every_version
@pytest.mark.parametrize(("case", "name", "cost_w"), expected_values("beamforming"))
def test_fixed_matches_the_known_answers(case, name, cost_w):
    ours_w = outcome_of(
        "beamforming", "fixed", instance=case_path("beamforming", case)
    ).score.objective
    assert (1 if name == "fixed-bound" else 0.999) * cost_w <= ours_w <= 1.02 * cost_w


@pytest.mark.parametrize("policy", ["woa", "woa-warm", "centroid", "search", "optimal"])
def test_a_lone_user_gets_the_beam_and_the_cache(policy):
    last = solution_of(policy, lone_beam([[2]] * 2, user_km=[[[20, -30]]] * 2))[-1]
    assert last.centres_km[0] == pytest.approx([20, -30], abs=2)
    assert last.caches == [[2]]


def test_only_the_optimum_caches_for_the_future():
    instance = lone_beam([[2], [2], [2], [1], [1], [1]], period_slots=3)
    caches = {p: solution_of(p, instance)[-1].caches for p in ("woa", "centroid", "optimal")}
    assert caches == {"woa": [[2]], "centroid": [[2]], "optimal": [[1]]}


def test_woa_warm_remembers_more_than_the_last_period():
    instance = lone_beam([[2], [2], [1], [0]])
    caches = {p: solution_of(p, instance)[-1].caches for p in ("woa", "woa-warm")}
    assert caches == {"woa": [[1]], "woa-warm": [[2]]}


def test_the_rivals_follow_their_rules():
    instance = lone_beam([[2]] * 2, satellite_km=[[30, -400, 900]] * 2, popularity=[0, 1, 0])
    assert solution_of("fbd", instance)[0].centres_km[0] == pytest.approx([30, -100])
    assert solution_of("pac", instance)[-1].caches == [[1]]
    assert solution_of("ucd", instance, multicast=False)[-1].caches == [[1]]


def test_the_whales_fitness_is_the_sum_rate_and_beats_random_centres():
    env, rng = make_small("beamforming").unwrapped, np.random.default_rng(0)
    env.reset(seed=0)
    state = env.episode.state
    slot_cost_w(state, 0, state.centres, state.cached)
    weights, own = state.work.best.weights[: state.work.task.streams], state.work.task.user_stream

    def sum_rate_mbps(centres):
        received = np.abs(channels(env.instance, 0, 80 * centres) @ weights.T) ** 2
        signal = received[np.arange(len(own)), own]
        return 10 * np.log2(1 + signal / (1 + received.sum(axis=1) - signal)).sum()

    centres, best_mbps = hunt(state, state.centres, rng)
    assert best_mbps[-1] == pytest.approx(sum_rate_mbps(centres))
    assert best_mbps[-1] > max(map(sum_rate_mbps, rng.uniform(-1, 1, (200, 2, 2))))


def test_searching_never_costs_more_than_its_start():
    def costs_w(policy):
        outcome = outcome_of("beamforming", policy, **SMALL, cache_policy="centroid")
        return np.array(outcome.score.series["cost_by_slot"])

    for policy, start in (("search", "centroid"), ("woa", "fixed"), ("woa-warm", "centroid")):
        savings_w = costs_w(start) - costs_w(policy)
        assert savings_w.min() > -1e-6
        assert savings_w.sum() > 0


def test_the_optimum_replays_under_sca():
    instance = lone_beam([[2]] * 2)
    outcome = outcome_of("beamforming", "optimal", 0, 0.1, instance=instance, delivery="sca")
    assert outcome.score.objective == pytest.approx(3.5, rel=0.003)
    assert outcome.bound is None


def test_reproduce_gives_each_claim_a_verdict(satcache, monkeypatch):
    from satcache_env.beamforming.settings import PRESETS

    quick = {"constellation": "delta:45:24/6/1@2000", "slots": 3, "period_slots": 2}
    monkeypatch.setitem(PRESETS, "paper", {**PRESETS["paper"], **quick})
    status, output, _ = satcache(
        "reproduce", "beamforming", "--episodes=1", "--workers=1", "--json"
    )
    claims = {claim["claim"]: claim for claim in json.loads(output)["claims"]}
    assert status == 0
    assert claims["Caches against none: backhaul, %"]["ours"] < 0
