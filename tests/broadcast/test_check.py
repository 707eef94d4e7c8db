import pytest

from satcache_env import InputError
from satcache_env.broadcast.check import check
from satcache_env.broadcast.instance import Broadcast, BroadcastInstance
from satcache_env.core.problem import CheckError
from tests.helpers import make, read_case

TINY = BroadcastInstance.load(read_case("broadcast", "tiny.json"), "broadcast")


def test_a_plan_worked_by_hand():
    score = check(TINY, [Broadcast(0, 0, 2), Broadcast(0, 0, 1), Broadcast(1, 0, 3)])
    assert (score.objective, score.episode_return) == (10, 68)
    saved_s = (100 / 10 - 2) + (300 / 10 - 3) + (400 / 10 - 4)
    assert score.metrics == pytest.approx(
        {
            "placement_time_s": 10,
            "slots_used": 2,
            "broadcasts": 3,
            "missed": 0,
            "hit_ratio": 7 / 9,
            "latency_s": (3 * 2 + 2 * 5 + 2 * 9 + 8 + 10) / 9,
            "time_saved_s": saved_s,
            "time_saved_per_slot_s": saved_s / 2,
            "demand": 9,
            "uncovered": 0,
        }
    )
    placed = dict(zip(score.series["time_s"], score.series["copies_placed"], strict=True))
    # Three copies at 2 s, two at 5 s and two at 9 s; the ground's two at 8 s and 10 s.
    assert [placed[time_s] for time_s in (0, 2.5, 5, 7.5, 10)] == [0, 3, 5, 5, 9]


def test_copies_too_large_for_every_covered_slot_are_uncovered_from_the_reset():
    instance = read_case("broadcast", "tiny.json")
    instance["slots"][1]["satellite"] = [0, -1]  # region 1 is left 5 s at 50 Mbit/s
    env = make("broadcast", instance=instance).unwrapped
    env.reset(seed=0)
    assert env.episode.summary()["uncovered"] == env.episode.check().metrics["uncovered"] == 2 / 9


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        ([(0, 0, 3)], "past the end"),
        ([(0, 0, 0), (0, 0, 2)], "past the end"),
        ([(0, 0, 2), (1, 0, 2)], "nobody"),
        ([(0, 0, 4)], "nobody"),
        ([(0, 1, 2)], "no such channel"),
        ([(2, 0, 2)], "no such slot"),
        ([(1, 0, 2), (0, 0, 1)], "after a later slot"),
    ],
)
def test_an_infeasible_plan_is_refused(plan, fault):
    with pytest.raises(CheckError, match=fault):
        check(TINY, [Broadcast(*each) for each in plan])


@pytest.mark.parametrize(
    ("where", "value", "message"),
    [
        (("stations", 1, "region"), 2, r"stations\[1\]\.region is 2"),
        (("stations", 2, "files"), [0, 4], r"stations\[2\]\.files\[1\] is 4"),
        (("stations", 2, "files"), [3, 3], r"stations\[2\]\.files\[1\] repeats"),
        (("stations", 0, "backhaul_mbps"), -1, r"stations\[0\]\.backhaul_mbps is -1"),
        (("stations", 0, "backhaul_mbps"), 1e-300, r"stations\[0\]\.backhaul_mbps is too small"),
        (("slots", 1, "satellite"), [0], r"slots\[1\]\.satellite has 1"),
        (("slots", 1, "satellite"), [0, -2], r"slots\[1\]\.satellite\[1\] is -2"),
        (("slots", 0, "rate_mbps"), [1, 2, 3], r"slots\[0\]\.rate_mbps has 3"),
        (("slots", 0, "rate_mbps"), [1, 0], r"slots\[0\]\.rate_mbps\[1\] is 0"),
        (("slots", 0, "duration_s"), 0, r"slots\[0\]\.duration_s is 0"),
        (("file_size_mbit", 2), float("nan"), r"file_size_mbit\[2\] is nan"),
        (("region_names",), ["one"], "region_names has 1"),
        (("mode",), "both", "mode is 'both'"),
    ],
)
def test_an_inconsistent_instance_is_refused_by_key_and_index(where, value, message):
    part = instance = read_case("broadcast", "tiny.json")
    for key in where[:-1]:
        part = part[key]
    part[where[-1]] = value
    with pytest.raises(InputError, match=message):
        make("broadcast", instance=instance)
