import pytest

from satcache_env import InputError
from satcache_env.backhaul.check import check
from satcache_env.backhaul.instance import BackhaulInstance, Stop
from satcache_env.core.problem import CheckError
from tests.helpers import make, read_case


def route(text):
    """Stops such as "01c": slot 0, node 1, compressed."""
    return tuple(Stop(int(stop[0]), int(stop[1]), stop.endswith("c")) for stop in text.split())


def tiny(path=(), value=None):
    instance = place = read_case("backhaul", "tiny.json")
    for key in path[:-1]:
        place = place[key]
    if path:
        place[path[-1]] = value
    return instance


GOOD = {0: None, 1: route("00 01 01c 02c 12c 13c"), 2: route("00 01 02 12 13")}


def test_metrics_are_as_worked_by_hand():
    score = check(BackhaulInstance(**tiny()), GOOD)
    assert score.objective == 2
    assert score.metrics == pytest.approx(
        {
            "delivered_share": 2 / 3,
            "delay_slots": 2,
            "compressed_share": 1 / 2,
            "link_use": 350 / 600,
            "downlink_use": 1,
            "storage_use": 150 / 500,
            "compute_use": 100 / 400,
            "demand": 3,
            "uncovered": 0,
        }
    )


def test_an_image_whose_station_sees_nothing_in_time_is_uncovered_from_the_reset():
    env = make("backhaul", instance=tiny(("images", 1, "deadline_slot"), 0)).unwrapped
    env.reset(seed=0)
    score = check(env.instance, dict.fromkeys(range(3)))
    assert env.episode.summary()["uncovered"] == score.metrics["uncovered"] == 1 / 3


@pytest.mark.parametrize(
    ("path", "value", "fault"),
    [
        (("links_slot_from_to_mbit", 1, 3), 149, "'link'.* overloaded"),
        (("links_slot_from_to_mbit", 3, 3), 149, "'downlink'.* overloaded"),
        (("storage_mbit", 2), 149, "'storage'.* overloaded"),
        (("compute_mbit_per_slot", 1), 99, "'compute'.* overloaded"),
        (("images", 1, "deadline_slot"), 0, "is late"),
        (("images", 1, "release_slot"), 1, "does not start"),
    ],
)
def test_a_broken_limit_is_refused(path, value, fault):
    with pytest.raises(CheckError, match=fault):
        check(BackhaulInstance(**tiny(path, value)), GOOD)


@pytest.mark.parametrize(
    ("stops", "fault"),
    [
        ("00 03", "does not exist"),
        ("00 01 02", "misses its station"),
        ("00 01 01c 02 12 13", "no move leads"),
        ("00 01 02 13", "no move leads"),
        ("00 01 00 01 02 12 13", "loop"),
    ],
)
def test_an_impossible_route_is_refused(stops, fault):
    with pytest.raises(CheckError, match=fault):
        check(BackhaulInstance(**tiny()), GOOD | {2: route(stops)})


def test_an_undecided_image_is_refused():
    with pytest.raises(CheckError, match="not every image"):
        check(BackhaulInstance(**tiny()), {0: None})


@pytest.mark.parametrize(
    ("path", "value", "fault"),
    [
        (("links_slot_from_to_mbit", 2, 2), 4, r"mbit\[2\]: its end is 4"),
        (("links_slot_from_to_mbit", 2, 1), 3, r"mbit\[2\]: its start is 3"),
        (("links_slot_from_to_mbit", 2, 0), 2, r"mbit\[2\]: its slot is 2"),
        (("links_slot_from_to_mbit", 2, 0), 0, r"mbit\[2\] repeats"),
        (("links_slot_from_to_mbit", 2, 2), 0, r"mbit\[2\] joins"),
        (("images", 1, "source"), 3, r"images\[1\].source is 3"),
        (("images", 1, "destination"), 2, r"images\[1\].destination is 2"),
        (("images", 1, "deadline_slot"), 2, r"images\[1\].deadline_slot is 2"),
        (("images", 1, "compressed_mbit"), 101, r"images\[1\].compressed_mbit is 101"),
        (("images", 1, "size_mbit"), 0.5, r"images\[1\].size_mbit is 0.5"),
        (("storage_mbit",), [1], "storage_mbit has 1 entries"),
    ],
)
def test_a_bad_instance_is_refused_by_key_and_index(path, value, fault):
    with pytest.raises(InputError, match=fault):
        make("backhaul", instance=tiny(path, value))


def test_a_deadline_before_its_release_is_refused():
    instance = tiny()
    instance["images"][2].update(release_slot=1, deadline_slot=0)
    with pytest.raises(InputError, match=r"images\[2\].deadline_slot is 0, before"):
        make("backhaul", instance=instance)
