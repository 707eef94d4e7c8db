"""Both delivery solvers, against hand-worked values, a semidefinite bound, and each other."""

import itertools
import math

import cvxpy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satcache_env.baselines.rollout import play
from satcache_env.beamforming.check import channels
from tests.beamforming.examples import lone_beam, played
from tests.helpers import case_path, make, outcome_of, read_case

each_solver = pytest.mark.parametrize("delivery", ["fast", "sca"])
LOW_TARGET = 2**0.5 - 1
HALF_POWER_KM = 1000 * math.tan(math.radians(3))


@each_solver
@pytest.mark.parametrize(
    ("requests", "changes", "cost_w"),
    [
        ([0, 0], {}, 1),  # one cached stream serves both
        ([1, 1], {}, 1 + 5),
        ([0, 0], {"user_km": [[[0, 0], [HALF_POWER_KM, 0]]]}, 2),
        # Each needs p = γ (1 + p).
        ([0, 1], {"bandwidth_mhz": 2}, 2 * LOW_TARGET / (1 - LOW_TARGET) + 5),
        ([0, 0], {"bandwidth_mhz": 2, "multicast": False}, 2 * LOW_TARGET / (1 - LOW_TARGET)),
        ([1, 1, 1], {"backhaul_mbps": [0]}, 300),
        ([0], {"beam_power_w": 0.9}, 100),
        ([0, 0], {"sat_channel_per_sqrt_w": [[[1, 0], [0, 0]]]}, 1 + 100),
        ([0], {"beams": 2}, 0.5),  # beams on top of each other add in amplitude
        ([1], {"beams": 2}, 1 + 5),  # but here a second fetch is not worth half a watt
        ([1], {"beams": 2, "beam_power_w": 0.4}, 0.5 + 10),
        ([0, 1], {"bandwidth_mhz": 2, "backhaul_mbps": [0.9]}, LOW_TARGET + 100),
    ],
)
def test_hand_worked_slots(delivery, requests, changes, cost_w):
    episode = played(lone_beam([requests], **changes), delivery=delivery).episode
    assert episode.check().objective == pytest.approx(cost_w, rel=0.004)
    assert episode.summary()["objective"] == pytest.approx(episode.check().objective)


@each_solver
def test_of_two_streams_that_cannot_share_a_beam_one_is_served(delivery):
    metrics = played(lone_beam([[0, 1]]), delivery=delivery).episode.check().metrics
    assert (metrics["unserved"], metrics["power_w"]) == pytest.approx((1, 1), rel=0.004)


@each_solver
def test_a_point_at_its_limit_leaves_the_rest_to_another(delivery):
    """Unlimited, the station would send 0.16 W and the beam 0.04 W."""
    station = {
        "backhaul_mbps": [0, 0],
        "cache_size": [1, 1],
        "initial_cache": [[0], [0]],
        "bs_channel_per_sqrt_w": [[[[[0, 2]]]]],
        "bs_power_w": 0.09,
    }
    score = played(lone_beam([[0]], **station), delivery=delivery).episode.check()
    assert score.objective == pytest.approx(0.09 + (1 - 2 * 0.3) ** 2, rel=0.025)


def relaxed_power_w(channel, requests, antennas_of, target):
    """A lower bound for one clustering: each stream's wwᴴ is any semidefinite matrix."""
    matrices = {c: cvxpy.Variable((len(a), len(a)), hermitian=True) for c, a in antennas_of.items()}
    constraints = [matrix >> 0 for matrix in matrices.values()]
    for gains, own in zip(channel, requests, strict=True):
        heard = {
            c: cvxpy.real(gains[a] @ matrices[c] @ gains[a].conj()) for c, a in antennas_of.items()
        }
        constraints.append(heard.pop(own) >= target * (1 + sum(heard.values())))
    power_w = sum(cvxpy.real(cvxpy.trace(matrix)) for matrix in matrices.values())
    return cvxpy.Problem(cvxpy.Minimize(power_w), constraints).solve(cvxpy.SCS, eps=1e-6)


@pytest.mark.filterwarnings("ignore:Initializing a Constant with a nested list")
@pytest.mark.parametrize("seed", range(4))
def test_the_fast_solver_is_near_the_bound_over_every_clustering(seed):
    """Two streams, a cached beam, and two stations that must fetch."""
    rng, requests = np.random.default_rng(seed), [0, 0, 1, 1]
    drawn = {
        "bandwidth_mhz": 2,
        "rho_w_per_mbps": 0.2,
        "backhaul_mbps": [0, 9, 9],
        "cache_size": [2, 0, 0],
        "initial_cache": [[0, 1], [], []],
        "bs_channel_per_sqrt_w": rng.normal(0, 0.7, (1, 4, 2, 2, 2)).tolist(),
    }
    env = played(lone_beam([requests], **drawn))
    channel, cost_w = channels(env.instance, 0, [[0, 0]]), env.episode.check().objective
    clusters = [[0], [0, 1, 2], [0, 3, 4], [0, 1, 2, 3, 4]]
    bound_w = min(
        relaxed_power_w(channel, requests, {0: a, 1: b}, LOW_TARGET) + 0.1 * (len(a + b) - 2)
        for a, b in itertools.product(clusters, repeat=2)
    )
    assert bound_w - 1e-4 <= cost_w <= 1.05 * bound_w


@each_solver
@pytest.mark.parametrize("case", ["tiny.json", "small.json"])
def test_fixed_beams_cost_within_two_per_cent_of_the_known_bound(delivery, case):
    bound_w = read_case("beamforming", "expected.json")[case]["fixed-bound"]
    env = make("beamforming", instance=case_path("beamforming", case), delivery=delivery).unwrapped
    fallback = np.full(env.action_space.shape, np.nan)
    assert bound_w <= play(env, lambda _: fallback, 0).score.objective <= 1.02 * bound_w


def test_the_fast_solver_matches_sca_on_the_papers_slots():
    def costs_w(delivery):
        env = make("beamforming", preset="paper", slots=1, delivery=delivery).unwrapped
        action = np.resize([0.5, 0, -0.5, 0], env.action_space.shape)
        return np.array([play(env, lambda _: action, seed).score.objective for seed in range(5)])

    assert np.median(costs_w("fast") / costs_w("sca")) <= 1.02


@given(
    seed=st.integers(0, 10**6),
    users=st.integers(1, 7),
    stations=st.integers(0, 3),
    antennas=st.integers(1, 3),
    beams=st.integers(1, 3),
    multicast=st.booleans(),
    bandwidth_mhz=st.sampled_from([0.3, 1, 3]),
    rho=st.sampled_from([0, 0.3, 50]),
)
def test_random_instances_agree_with_the_check(
    seed, users, stations, antennas, beams, multicast, bandwidth_mhz, rho
):
    rng, slots = np.random.default_rng(seed), 4
    strength = rng.choice([0, 0.01, 0.3, 1, 100], (slots, users, stations, 1, 1))
    sizes = rng.integers(0, 5, stations + 1).tolist()
    instance = lone_beam(
        rng.integers(0, 3, (slots, users)).tolist(),
        beams=beams,
        period_slots=2,
        multicast=multicast,
        bandwidth_mhz=bandwidth_mhz,
        rho_w_per_mbps=rho,
        bs_power_w=1,
        backhaul_mbps=rng.integers(0, 4, stations + 1).tolist(),
        cache_size=sizes,
        initial_cache=[[2, 0][:size] for size in sizes],
        satellite_km=rng.uniform([-900, -900, 400], 900, (slots, 3)).tolist(),
        user_km=rng.uniform(-100, 100, (slots, users, 2)).tolist(),
        bs_channel_per_sqrt_w=(
            strength * rng.normal(size=(*strength.shape[:3], antennas, 2))
        ).tolist(),
    )
    env = make("beamforming", instance=instance).unwrapped
    outcome = play(env, lambda _: rng.uniform(-1.2, 1.2, env.action_space.shape), 0)
    assert outcome.score.objective <= users * instance["outage_cost_w"]


def test_many_access_points_are_clustered():
    settings = {"towns": 10, "town_users": 20, "remote_users": 0, "slots": 1}
    env = make("beamforming", **settings).unwrapped
    metrics = play(env, lambda _: np.zeros(env.action_space.shape), 0).score.metrics
    assert metrics["unserved"] <= 2
    assert metrics["backhaul_mbps"] <= 4 * 20  # no more than a fetch a user, of 22 points


def test_the_last_bit_of_a_setting_changes_no_slot():
    def costs_w(shadowing_db):
        played = (outcome_of("beamforming", "fixed", s, shadowing_db=shadowing_db) for s in (3, 7))
        return np.array([outcome.score.series["cost_by_slot"] for outcome in played])

    assert costs_w(np.nextafter(8, 9)) == pytest.approx(costs_w(8), rel=1e-9)
