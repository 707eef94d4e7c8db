"""The compiled route search, against NetworkX and against listing every route."""

from itertools import pairwise

import networkx
import pytest
from hypothesis import given

from satcache_env.backhaul import options
from satcache_env.backhaul.instance import Stop
from satcache_env.backhaul.ledger import NONE
from tests.backhaul.reference import Books, image, instance_of, instances
from tests.helpers import assert_same, make, play_randomly


def planned(env, number, row):
    state = env.episode.state
    moves = options.offered_moves(state, number)[row]
    return state.ledger.stops_of(number, moves) if moves else None


def each_image(env, books):
    """Yield each image in turn, then book its lightest plan in both the environment and `books`."""
    for number in env.episode.state.ledger.order.tolist():
        yield number, env.instance.images[number]
        mask = env.action_masks()
        env.step(next(row for row in (3, 2, len(mask) - 1) if mask[row]))
        if route := env.episode.solution[number]:
            books.free.subtract(books.loads(env.instance.images[number], route))


def test_plans_weigh_what_networkx_finds_on_the_benchmark():
    env = make("backhaul", images=60, slots=3, release_slots=(0, 1)).unwrapped
    env.reset(seed=0)
    books, compared = Books(env.instance), 0
    for number, task in each_image(env, books):
        if number % 3:
            continue
        lengths = networkx.single_source_dijkstra_path_length(
            books.graph,
            Stop(task.release_slot, task.source, False),
            weight=lambda here, there, _, task=task: books.weight(task, here, there),
        )
        for row in range(options.PLANS):
            ends = [Stop(s, task.destination, bool(row % 2)) for s in range(task.deadline_slot + 1)]
            weights = [lengths[end] for end in ends if end in lengths]
            route = planned(env, number, row)
            assert bool(route) == bool(weights)
            if route:
                weight = sum(books.weight(task, *hop) for hop in pairwise(route))
                assert weight == (weights[0] if row < options.LIGHTEST_RAW else min(weights))
                compared += 1
    assert compared > 30


@given(instances())
def test_plans_are_the_best_of_all_routes_and_ties_fall_as_stated(instance):
    env = make("backhaul", instance=instance).unwrapped
    env.reset(seed=0)
    books = Books(env.instance)
    for number, task in each_image(env, books):

        def rank(route, earliest, task=task):
            hops = list(pairwise(route))
            ties = [(b.slot - a.slot, b.compressed == a.compressed, b.node) for a, b in hops]
            return earliest * route[-1].slot, sum(books.weight(task, *hop) for hop in hops), ties

        routes = books.routes(task)
        for row in range(options.PLANS):
            of_form = [route for route in routes if route[-1].compressed == row % 2]
            earliest = row < options.LIGHTEST_RAW
            best = min(of_form, key=lambda route: rank(route, earliest), default=None)
            assert planned(env, number, row) == best


@pytest.mark.parametrize(
    ("shared_mbit", "detour", "nodes"),
    [
        (150, [], [0, 1, 2, 2, 0, 1, 4]),
        (149, [], None),
        (149, [(0, 0, 3, 50), (0, 3, 1, 50)], [0, 1, 2, 2, 0, 3, 1, 4]),
        (149, [(0, 0, 3, 100), (0, 3, 2, 100)], [0, 3, 2, 2, 0, 1, 4]),
    ],
)
def test_a_link_crossed_raw_and_compressed_must_fit_both(shared_mbit, detour, nodes):
    links = [(0, 0, 1, shared_mbit), (0, 1, 2, 900), (0, 2, 0, 900), (0, 1, 4, 50), *detour]
    instance = instance_of([0] * 4, [0, 0, 100, 0], links, [image(0, 4)])
    env = make("backhaul", instance=instance).unwrapped
    env.reset(seed=0)
    for row in (options.EARLIEST_COMPRESSED, options.LIGHTEST_COMPRESSED):
        route = planned(env, 0, row)
        assert (route and [stop.node for stop in route]) == nodes


@pytest.mark.parametrize("settings", [{}, {"link_mbit_per_slot": 250, "compute_relays": 2}])
def test_tables_kept_between_moves_offer_what_a_fresh_search_does(settings):
    env = make("backhaul", images=60, **settings).unwrapped
    simulator, state = env.episode.simulator, env.episode.state
    for observation, *_ in play_randomly(env, 0):
        fresh = state.copy()
        fresh.searched_image = fresh.offered_image = NONE
        assert_same(simulator.observe(fresh), observation)
