"""The check refuses what breaks a rule, and scores by the weights alone."""

import pytest

from satcache_env.beamforming.check import check
from satcache_env.beamforming.instance import BeamformingInstance, Delivered
from satcache_env.core.problem import CheckError
from tests.beamforming.examples import lone_beam, played

INSTANCE = BeamformingInstance(**lone_beam([[0, 1]], bandwidth_mhz=2))
GOOD = Delivered([[0, 0]], [[0]], {0: [1], 1: [1j]})


def test_the_score_follows_the_weights():
    assert check(INSTANCE, [GOOD]).objective == pytest.approx(2 + 5)
    drowned = GOOD._replace(weights={0: [2], 1: [1]})
    assert check(INSTANCE, [drowned]).objective == pytest.approx(5 + 5 + 100)
    silent = GOOD._replace(weights={0: [1], 1: [0]})
    assert check(INSTANCE, [silent]).objective == pytest.approx(1 + 100)


def test_hits_latency_and_coverage_are_as_worked_by_hand():
    hidden = [[[0.6, 0.8], [0.6, 0.8], [0, 0]]]
    env = played(lone_beam([[0, 1, 0]], bandwidth_mhz=2, sat_channel_per_sqrt_w=hidden))
    # Two users are served from 1,000 km up, and one of them waits for a fetch.
    expected = {"demand": 3, "uncovered": 1 / 3, "hit_ratio": 1 / 3, "latency_ms": 3.33564 + 20 / 2}
    for metrics in (env.episode.summary(), env.episode.check().metrics):
        assert {name: metrics[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"weights": {0: [4], 1: [3]}}, "power limit"),
        ({"weights": {0: [float("nan")], 1: [1]}}, "power limit"),
        ({"weights": {0: [1]}}, "not those asked for"),
        ({"weights": {0: [1, 1], 1: [1]}}, "for each antenna"),
        ({"centres_km": [[0, 101]]}, "leaves the area"),
        ({"centres_km": [[0, 0], [0, 0]]}, "one centre"),
        ({"caches": [[0, 1]]}, "holds too much"),
        ({"caches": [[7]]}, "no such content"),
        ({"caches": [[1]]}, "too soon"),
        ({"caches": []}, "one cache"),
    ],
)
def test_a_broken_rule_is_refused(changes, fault):
    with pytest.raises(CheckError, match=fault):
        check(INSTANCE, [GOOD._replace(**changes)])


def test_too_many_fetches_and_missing_slots_are_refused():
    with pytest.raises(CheckError, match="backhaul is overloaded"):
        check(INSTANCE.model_copy(update={"backhaul_mbps": [0.5]}), [GOOD])
    with pytest.raises(CheckError, match="not every slot"):
        check(INSTANCE, [])
