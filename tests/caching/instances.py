"""Random small caching instances, on any graph."""

import itertools

from hypothesis import strategies as st


@st.composite
def instances(draw, satellites=6, requests=5, slots=3):
    count, sites = draw(st.integers(1, satellites)), draw(st.integers(1, 3))
    satellite = st.none() | st.integers(0, count - 1) | st.integers(0, count - 1)
    pairs = list(itertools.combinations(range(count), 2))

    def some(values, length):
        return draw(st.lists(values, min_size=length, max_size=length))

    def slot():
        links = [pair[:: draw(st.sampled_from([1, -1]))] for pair in pairs if draw(st.booleans())]
        asked = draw(st.integers(0, requests))
        return {
            "link_ends": links,
            "link_capacity_mbps": some(st.sampled_from([0, 10, 20, 50]), len(links)),
            "cloud_satellite": draw(satellite),
            "site_satellite": some(satellite, sites),
            "request_site": some(st.integers(0, sites - 1), asked),
            "request_content": some(st.integers(0, 2), asked),
            "request_rate_mbps": some(st.sampled_from([5, 10]), asked),
        }

    return {
        "format": 1,
        "problem": "caching",
        "storage_weight": 0.4,
        "bandwidth_weight": 0.6,
        "reject_penalty": draw(st.sampled_from([30, 250])),
        "neighbourhood_hops": draw(st.integers(0, 2)),
        "cloud_routes": draw(st.integers(0, 5)),
        "idle_slots": draw(st.integers(0, 2)),
        "content_size_mbit": some(st.sampled_from([0, 50, 100]), 3),
        "storage_mbit": some(st.sampled_from([0, 100, 150]), count),
        "max_users": some(st.integers(0, 3), count),
        "slots": [slot() for _ in range(draw(st.integers(1, slots)))],
    }
