import pytest

from satcache_env.core.problem import CheckError
from satcache_env.joint.check import check
from satcache_env.joint.instance import JointInstance, Moves, Pull
from tests.joint.instances import instance_of

SLOT = {
    "coverage": [(0, 0, 3), (0, 1, 3), (0, 2, 3), (1, 0, 3)],
    "links": [(0, 1, 2, 9), (0, 2, 2, 9)],
    "feeders": [(0, 1)],
    "requests": [(0, 0, 1), (0, 1, 2), (0, 2, 4), (1, 0, 1)],
}
INSTANCE = JointInstance(**instance_of([SLOT, {}], [[0], [1], [2]], cells=4, files=4))
PULLS = [Pull(0, 1, 1, False), Pull(0, 2, 0, True)]
SOUND = Moves([(0, 1)], [(0, 0)], PULLS, [(0, 0, 1), (0, 0, 2)], [(0, 0), (0, 1)])
IDLE = Moves([], [], [], [], [])


def test_a_sound_solution_is_scored():
    assert check(INSTANCE, [SOUND, IDLE]).objective == pytest.approx((6 * 10 + 2 * 30) / 8)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"links": [(2, 0)]}, "not active"),
        ({"links": [(0, 1), (1, 0)]}, "raised twice"),
        ({"links": [(0, 1), (0, 2)]}, "too many links"),
        ({"links": [(1, 2)]}, "out of range"),
        ({"links": []}, "link is overloaded or not up"),
        ({"pulls": [*PULLS, Pull(0, 3, 1, True)]}, "link is overloaded"),
        ({"pulls": [*PULLS, Pull(0, 3, 0, True)]}, "feeder is overloaded"),
        ({"pulls": [Pull(0, 2, 0, True), Pull(1, 2, 0, False)]}, "lacks its file"),
        ({"pulls": [Pull(0, 0, 0, True)]}, "on board is pulled"),
        ({"pulls": PULLS[:1]}, "not on board"),
        ({"beams": [(0, 3)]}, "not covered"),
        ({"beams": [(0, 2)]}, "nothing waits"),
        ({"beams": [(0, 0), (1, 0)]}, "share a cell"),
        ({"beams": [(0, 0), (0, 1)]}, "too many beams"),
        ({"sendings": [(0, 0, file) for file in range(3)]}, "beam is overloaded"),
        ({"sendings": [(0, 0, 1), (0, 0, 1)]}, "nobody waits"),
        ({"evictions": [(0, 0)]}, "holds too much"),
        ({"evictions": [(0, 3)]}, "not on board is evicted"),
        ({"evictions": [(0, file) for file in range(3)]}, "needlessly"),
    ],
)
def test_each_broken_rule_is_caught(change, fault):
    with pytest.raises(CheckError, match=fault):
        check(INSTANCE, [SOUND._replace(**change), IDLE])
