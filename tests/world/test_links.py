import json
import random
from datetime import timedelta

import networkx
import numpy as np
import pytest

from satcache_env import InputError, InputWarning
from satcache_env.world.constellation import load_constellation
from satcache_env.world.earth import lat_lon_deg
from satcache_env.world.links import load_fleet
from satcache_env.world.planes import find_shells
from tests.world.orbit_samples import EPOCH, elements, star, write_tle


def rings_by_number(path):
    constellation = load_constellation(path)
    numbers = [each.catalogue_number for each in constellation.objects]
    planes = find_shells(constellation)[0].planes
    return [[numbers[satellite] for satellite in plane.ring] for plane in planes]


def test_planes_are_found_among_spares_and_across_zero(tmp_path):
    spares = [elements(900 + n, 300, 50 * n, revolutions_per_day=14.8 + 0.05 * n) for n in range(5)]
    objects = star() + spares
    random.Random(0).shuffle(objects)
    rings = rings_by_number(write_tle(tmp_path / "a.tle", objects))
    assert [sorted(ring) for ring in rings] == [[*range(n, n + 11)] for n in range(100, 166, 11)]
    for ring in rings:  # in the order of flight, from wherever it starts
        assert set(np.diff(ring) % 11) == {1}


def test_pvector_at_staggered_heights_are_one_shell(tmp_path):
    objects = [
        elements(20 * plane + slot, 15 * plane, 18 * slot, 13.2 - 0.011 * plane)
        for plane in range(1, 13)
        for slot in range(20)
    ]
    assert [len(ring) for ring in rings_by_number(write_tle(tmp_path / "a.tle", objects))] == [
        20
    ] * 12


def test_nodes_are_compared_at_one_time(tmp_path):
    """At 53° and 550 km a plane turns about 4.5° westwards a day."""
    later = EPOCH + timedelta(days=2)
    orbit = {"inclination_deg": 53.0, "revolutions_per_day": 15.05}
    objects = [elements(n, 100, 30 * n, **orbit) for n in range(1, 5)]
    objects += [elements(n, 91, 30 * n, epoch=later, **orbit) for n in range(5, 9)]
    assert [len(ring) for ring in rings_by_number(write_tle(tmp_path / "a.tle", objects))] == [8]


def lowest_height_km(position_km, ends):
    along = np.linspace(0, 1, 101)[:, None, None]
    points_km = (1 - along) * position_km[ends[:, 0]] + along * position_km[ends[:, 1]]
    return np.linalg.norm(points_km, axis=-1).min() - 6371


@pytest.mark.parametrize("time_s", [0, 1500, 40_000])
def test_the_grid_of_a_star_keeps_its_rules(time_s):
    fleet = load_fleet("iridium")
    position_km = fleet.constellation.positions_km(time_s)[0]
    ends = fleet.links(position_km, polar_cut_deg=60)
    plane_steps = np.diff(ends // 11).ravel()
    assert set(plane_steps) == {0, 1}  # a step of 5 would cross the seam
    assert (plane_steps == 0).sum() == 66
    assert np.abs(lat_lon_deg(position_km)[ends[plane_steps == 1], 0]).max() <= 60
    assert np.bincount(ends.ravel()).max() == 4
    assert lowest_height_km(position_km, ends) > 80
    for a, b in ends[plane_steps == 1]:
        plane = np.arange(11) + b // 11 * 11
        nearest_two = np.linalg.norm(position_km[plane] - position_km[a], axis=1).argsort()[:2]
        assert b in plane[nearest_two]


def test_the_grid_of_a_delta_closes_into_a_torus():
    fleet = load_fleet("starlink")
    graph = networkx.Graph(fleet.links(fleet.constellation.positions_km(0)[0], 90).tolist())
    assert {degree for _, degree in graph.degree} == {4}
    assert networkx.is_connected(graph)


def test_no_link_passes_through_the_earth():
    fleet = load_fleet("delta:53:4/1/0@550")
    assert len(fleet.links(fleet.constellation.positions_km(0)[0], 90)) == 0


def test_links_that_fall_into_pieces_are_a_warning():
    fleet = load_fleet("delta:53:24/6/1@550")
    positions_km = fleet.constellation.positions_km(np.arange(0, 6000, 500))
    graphs = [networkx.empty_graph(24) for _ in positions_km]
    for graph, position_km in zip(graphs, positions_km, strict=True):
        graph.add_edges_from(fleet.links(position_km, 90).tolist())
    most = max(map(networkx.number_connected_components, graphs))
    with pytest.warns(InputWarning, match=f"12 of 12 slots .* as many as {most} separate pieces"):
        fleet.links_by_slot(positions_km, 90)


@pytest.mark.filterwarnings("error::satcache_env.InputWarning")
@pytest.mark.parametrize("name", ["iridium", "starlink", "walker-120", "walker-600"])
def test_the_built_in_constellations_hold_together(name):
    fleet = load_fleet(name)
    positions_km = fleet.constellation.positions_km(np.arange(0, 6000, 500))
    assert len(fleet.links_by_slot(positions_km, 60)) == 12


def test_without_planes_the_nearest_in_view_are_linked(tmp_path, caplog):
    rng = np.random.default_rng(0)
    objects = [elements(n, *rng.uniform([0, 0, 13], [360, 360, 15])) for n in range(1, 60)]
    fleet = load_fleet(write_tle(tmp_path / "scattered.tle", objects))
    assert "has no planes" in caplog.text
    position_km = fleet.constellation.positions_km(0)[0]
    ends = fleet.links(position_km, 90)
    apart_km = np.linalg.norm(position_km[:, None] - position_km, axis=-1) + 1e9 * np.eye(59)
    assert sorted(divmod(apart_km.argmin(), 59)) in ends.tolist()
    assert np.bincount(ends.ravel()).max() <= 4
    assert lowest_height_km(position_km, ends) > 80


def test_a_shell_that_is_not_there_is_refused():
    with pytest.raises(InputError, match=r"no shell 1. Choose from: 0 "):
        load_fleet("iridium", shell=1)


@pytest.mark.parametrize(
    ("name", "planes", "fewest", "most", "unassigned"),
    [("iridium.tle", 6, 11, 12, 13), ("oneweb.tle", 12, 50, 61, 11)],
)
def test_inspect_finds_real_planes(satcache, real_data, name, planes, fewest, most, unassigned):
    found = json.loads(satcache("inspect", real_data / name, "--json")[1])
    assert len(found["planes"]) == planes
    assert all(fewest <= len(ring) <= most for ring in found["planes"])
    assert len(found["unassigned"]) == unassigned


def test_the_largest_real_starlink_shells_are_told_apart(real_data):
    first, second, *_ = find_shells(load_constellation(str(real_data / "starlink.tle")))
    assert str(first).endswith("43.0° and 485 km")
    assert len(first.satellites) == pytest.approx(3239, rel=0.01)
    assert (len(second.planes), round(second.inclination_deg)) == (72, 53)
