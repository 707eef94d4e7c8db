"""Small instances, and a search of all their plans that uses only the check."""

import itertools

from hypothesis import strategies as st

from satcache_env.broadcast.check import channels_of, check
from satcache_env.broadcast.instance import Broadcast
from satcache_env.core.problem import CheckError


def instance_of(sizes, stations, slots, mode="shared", miss_penalty_s=600):
    """Stations are (region, hops, backhaul, files) and slots (duration, satellites, rates)."""
    station_keys = ("region", "hops", "backhaul_mbps", "files")
    slot_keys = ("duration_s", "satellite", "rate_mbps")
    return {
        "format": 1,
        "problem": "broadcast",
        "mode": mode,
        "miss_penalty_s": miss_penalty_s,
        "file_size_mbit": sizes,
        "stations": [dict(zip(station_keys, station, strict=True)) for station in stations],
        "slots": [dict(zip(slot_keys, slot, strict=True)) for slot in slots],
    }


@st.composite
def small_instances(draw, most_files=5, most_regions=3, most_slots=4):
    """With gaps in coverage, stations with no backhaul, exact fits and files that never fit."""
    files, regions = draw(st.integers(2, most_files)), draw(st.integers(2, most_regions))

    def several(count, *values):
        return st.lists(st.sampled_from(values), min_size=count, max_size=count)

    station = st.tuples(
        st.integers(0, regions - 1),
        st.integers(0, 4),
        st.sampled_from([10, 7, 30, 0]),
        st.lists(st.integers(0, files - 1), unique=True, min_size=1),
    )
    slot = st.tuples(
        st.sampled_from([5, 2, 9, 30]), several(regions, 3, 8, -1), several(regions, 100, 20, 70)
    )
    return instance_of(
        draw(several(files, 100, 200, 350, 5000)),
        draw(st.lists(station, min_size=2, max_size=6)),
        draw(st.lists(slot, min_size=2, max_size=most_slots)),
        draw(st.sampled_from(["per-satellite", "shared"])),
        draw(st.sampled_from([600, 3])),
    )


def brute_force_s(instance):
    """The least objective of any plan that the check accepts."""
    sends = [
        Broadcast(slot, channel, file)
        for slot in range(len(instance.slots))
        for channel, file in itertools.product(
            range(len(channels_of(instance, slot))), range(len(instance.file_size_mbit))
        )
    ]

    def best_from(plan, first):
        try:
            objective = check(instance, plan).objective
        except CheckError:
            return float("inf")  # and no later broadcast can mend it
        longer = (best_from([*plan, sends[i]], i + 1) for i in range(first, len(sends)))
        return min(objective, *longer, float("inf"))

    return best_from([], 0)
