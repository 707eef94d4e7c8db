"""Random small in-flight instances, on any graph."""

import itertools

from hypothesis import strategies as st


def request(satellite, holders, size_kbit=1000.0, ground_mbps=0.0):
    return {
        "aircraft": 0,
        "satellite": satellite,
        "size_kbit": size_kbit,
        "ground_mbps": ground_mbps,
        "downlink_mbps": 500.0,
        "handover_in_slots": 3,
        "holders": holders,
    }


def instance(slots, satellites, max_links=1, setup_cost_ms=0.0):
    """Each slot is ({pair: rate}, requests)."""
    return {
        "format": 1,
        "problem": "inflight",
        "n_satellites": satellites,
        "max_links": max_links,
        "slot_s": 15.0,
        "fallback_mbps": 20.0,
        "setup_cost_ms": setup_cost_ms,
        "slots": [
            {
                "links": [{"a": a, "b": b, "rate_mbps": r} for (a, b), r in links.items()],
                "requests": asked,
            }
            for links, asked in slots
        ],
    }


@st.composite
def instances(draw, satellites=5, requests=4, slots=3):
    count = draw(st.integers(2, satellites))

    def random_request():
        here = draw(st.integers(0, count - 1))
        holders = [other for other in range(count) if other != here and draw(st.booleans())]
        return request(
            here, holders, draw(st.integers(50, 3000)), draw(st.sampled_from([0, 0, 90]))
        )

    def slot():
        pairs = (
            pair for pair in itertools.combinations(range(count), 2) if draw(st.integers(0, 5))
        )
        links = {pair: draw(st.sampled_from([30, 300, 600])) for pair in pairs}
        return links, [random_request() for _ in range(draw(st.integers(0, requests)))]

    return instance(
        [slot() for _ in range(draw(st.integers(1, slots)))],
        count,
        max_links=draw(st.sampled_from([1, 2, 0, 3])),
        setup_cost_ms=draw(st.sampled_from([20, 0, 3])),
    )
