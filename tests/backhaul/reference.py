"""Small random instances, and slow answers for them that share nothing with the kernels."""

from collections import Counter
from itertools import pairwise

import networkx
from hypothesis import strategies as st

from satcache_env.backhaul.graph import time_expanded_graph


def image(source, destination, size=100, compressed=50, release=0, deadline=0):
    return {
        "source": source,
        "destination": destination,
        "size_mbit": size,
        "compressed_mbit": compressed,
        "release_slot": release,
        "deadline_slot": deadline,
    }


def instance_of(storage, compute, links, images, slots=1, stations=1):
    return {
        "format": 1,
        "problem": "backhaul",
        "slots": slots,
        "slot_s": 60,
        "satellites": len(storage),
        "stations": stations,
        "storage_mbit": storage,
        "compute_mbit_per_slot": compute,
        "links_slot_from_to_mbit": links,
        "images": images,
    }


@st.composite
def instances(draw, most_satellites=4, most_slots=3, most_images=6):
    rng = draw(st.randoms(use_true_random=True))
    satellites, slots = rng.randint(2, most_satellites), rng.randint(1, most_slots)
    stations = rng.randint(1, 2)
    links = [
        (slot, start, end, rng.choice([0, 3, 5, 8, 12]))
        for slot in range(slots)
        for start in range(satellites)
        for end in range(satellites + stations)
        if start != end and rng.random() < 0.6
    ]
    rng.shuffle(links)
    images = []
    for _ in range(rng.randint(most_images // 2, most_images)):
        size, release = rng.randint(2, 7), rng.randrange(slots)
        ends = rng.randrange(satellites), satellites + rng.randrange(stations)
        drawn = image(*ends, size, rng.randint(1, size), release, rng.randrange(release, slots))
        images.append(images[-1] if images and rng.random() < 0.25 else drawn)
    storage, compute = ([rng.choice([0, 6, 10]) for _ in range(satellites)] for _ in range(2))
    return instance_of(storage, compute, links, images, slots, stations)


class Books:
    """What each resource has left, on the NetworkX graph."""

    def __init__(self, instance):
        self.graph = time_expanded_graph(instance)
        edges = self.graph.edges.values()
        self.free = Counter({edge["resource"]: edge["capacity_mbit"] for edge in edges})

    def loads(self, image, route):
        loads = Counter()
        for here, there in pairwise(route):
            mbit = image.compressed_mbit if here.compressed else image.size_mbit
            loads[self.graph.edges[here, there]["resource"]] += mbit
        return loads

    def fits(self, loads):
        return all(mbit <= self.free[resource] for resource, mbit in loads.items())

    def weight(self, image, here, there):
        """None if the move does not fit."""
        ((resource, mbit),) = self.loads(image, (here, there)).items()
        return -(-(10**6) * mbit // self.free[resource]) if mbit <= self.free[resource] else None

    def routes(self, image):
        """Every route that fits."""
        start = next(n for n in self.graph if n == (image.release_slot, image.source, False))
        useful = networkx.subgraph_view(
            self.graph,
            filter_node=lambda stop: stop.slot <= image.deadline_slot,
            filter_edge=lambda here, there: self.weight(image, here, there) is not None,
        )
        ends = [stop for stop in useful if stop.node == image.destination]
        paths = networkx.all_simple_paths(networkx.DiGraph(useful), start, ends)
        return [tuple(path) for path in paths if self.fits(self.loads(image, path))]


def most_deliverable(instance):
    """By trying every route of every image."""
    books = Books(instance)
    choices = [[books.loads(i, route) for route in books.routes(i)] for i in instance.images]

    def best(remaining):
        if not remaining:
            return 0
        most = best(remaining[1:])
        for loads in remaining[0]:
            if most < len(remaining) and books.fits(loads):
                books.free.subtract(loads)
                most = max(most, 1 + best(remaining[1:]))
                books.free.update(loads)
        return most

    return best([routes for routes in choices if routes])
