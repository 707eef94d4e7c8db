import numpy as np
import pytest

from satcache_env.world.constellation import Constellation, load_constellation
from satcache_env.world.planes import find_shells
from tests.world.orbit_samples import EPOCH, elements

MEDIUM, LOW = 1.70475675, 14.8  # revolutions a day
KM_A_REVOLUTION = {MEDIUM: 11_575, LOW: 315.7}  # two thirds of the semi-major axis, over the rate


def ring_sizes(objects):
    shells = find_shells(Constellation("test", EPOCH, tuple(objects)))
    return [[len(plane.ring) for plane in shell.planes] for shell in shells]


def ring(node_deg, rate, inclination_deg=55.0, count=8, higher_km=0.0):
    rate -= higher_km / KM_A_REVOLUTION[rate]
    along_deg = 360 * np.arange(count) / count + 47 * node_deg + higher_km
    return [elements(1, node_deg, at, rate, inclination_deg=inclination_deg) for at in along_deg]


@pytest.mark.parametrize("rate", [MEDIUM, LOW])
def test_planes_a_degree_or_two_apart_in_inclination_are_one_shell(rate):
    objects = ring(100, rate, 55.0) + ring(220, rate, 55.6) + ring(340, rate, 57.1)
    assert ring_sizes(objects) == [[8, 8, 8]]


@pytest.mark.parametrize("rate", [MEDIUM, LOW])
def test_a_plane_spread_over_8_km_is_one_plane(rate):
    objects = [each for km in (0, 4, 8) for each in ring(100, rate, count=4, higher_km=km)]
    assert ring_sizes(objects) == [[12]]


@pytest.mark.parametrize("other", [{"higher_km": 10}, {"inclination_deg": 55.6}])
def test_whole_shells_close_together_stay_apart(other):
    nodes_deg = range(0, 360, 60)
    objects = [each for node in nodes_deg for each in ring(node, LOW) + ring(node, LOW, **other)]
    assert ring_sizes(objects) == [[8] * 6] * 2


@pytest.mark.parametrize(("rate", "apart_deg"), [(LOW, 1), (LOW, 0.3), (MEDIUM, 5)])
def test_close_planes_do_not_chain_into_one(rate, apart_deg):
    objects = [each for plane in range(60) for each in ring(apart_deg * plane, rate, count=3)]
    assert ring_sizes(objects) == [[3] * 60]


def test_a_smear_of_nodes_has_no_planes():
    places = np.random.default_rng(0).uniform(0, [60, 360], (400, 2))
    assert ring_sizes(elements(n, *place) for n, place in enumerate(places)) == []


def test_galileos_three_planes_are_one_shell(real_data):
    """Two of its 33 are in eccentric orbits, and one has been raised out of the way."""
    (shell,) = find_shells(load_constellation(str(real_data / "galileo-omm.json")))
    assert sorted(len(plane.ring) for plane in shell.planes) == [9, 10, 11]
