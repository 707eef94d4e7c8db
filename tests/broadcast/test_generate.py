import itertools
import math
from collections import Counter

import networkx
import numpy as np
import pytest

from satcache_env import InputError
from satcache_env.broadcast.demand import demand_rules, draw_popularity
from satcache_env.broadcast.geography import rate_mbps_at
from satcache_env.broadcast.settings import BroadcastSettings
from satcache_env.broadcast.state import STATION
from satcache_env.broadcast.stations import NODE, connect, grow
from satcache_env.world.constellation import load_constellation
from satcache_env.world.earth import elevation_deg, ground_km
from tests.helpers import make_small, outcome_of, samples

OTHER_VALUES = {
    "constellation": "iridium",
    "start": "2024-01-02T03:00:00Z",
    "mask_deg": 20,
    "duration_s": 400,
    "satellite_rate_mbps": 50,
    "mode": "shared",
    "area_lat_deg": "20,30",
    "area_lon_deg": (-10, 10),
    "region_columns": 1,
    "region_rows": 1,
    "sites": [("here", 30, 30)],
    "stations_per_region": 3,
    "backhaul_mhz": 200,
    "files": 20,
    "files_per_station": 2,
    "file_size_mbit": 500,
    "zipf_exponent": 2,
    "rho": 0.9,
    "miss_penalty_s": 5,
}


def drawn(seed=0, **settings):
    env = make_small("broadcast", **settings).unwrapped
    env.reset(seed=seed)
    return env


@pytest.mark.parametrize("name", sorted(BroadcastSettings.model_fields.keys() - {"sites_columns"}))
def test_every_setting_has_an_effect(name):
    base = {"backhaul_mhz": 0} if name == "miss_penalty_s" else {}
    assert drawn(**base, **{name: OTHER_VALUES[name]}).instance != drawn(**base).instance


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"miss_penalty_s": 5}, "miss_penalty_s has no effect"),
        ({"sites": "0,0", "region_rows": 3}, "region_rows has no effect"),
        ({"zipf_exponent": 0, "rho": 0.2}, "rho has no effect"),
        ({"files_per_station": 13}, "only 12 files"),
        ({"area_lat_deg": (40, 30)}, "area_lat_deg: 40 is above 30"),
        ({"rho": 1.5}, "rho is 1.5"),
        ({"files": 10**6, "region_columns": 100, "region_rows": 100}, "GB"),
        ({"region_columns": 100, "region_rows": 100}, "GB"),
        ({"sites": [("pole", 90, 0)]}, "never covered"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        make_small("broadcast", **settings)


def test_a_table_of_sites_gives_the_regions_and_their_stations(tmp_path):
    path = tmp_path / "regions.csv"
    path.write_text("City;Lat;Lng;Population\nLhasa;29,65;91,1;3\nLima;12 S;77 W;1\n")
    instance = drawn(sites=path).instance
    assert instance.region_names == ["Lhasa", "Lima"]
    assert instance.region_lat_lon_deg == [(29.65, 91.1), (-12, -77)]
    assert Counter(station.region for station in instance.stations) == {0: 12, 1: 4}


def test_the_satellite_link_meets_the_papers_two_rates():
    radius_km, elevation = 6371, math.radians(10)
    low_km = math.sqrt((radius_km + 550) ** 2 - (radius_km * math.cos(elevation)) ** 2)
    low_km -= radius_km * math.sin(elevation)
    assert rate_mbps_at(np.array([550, low_km])) == pytest.approx([300, 130], abs=0.1)


def assert_slots_follow_sgp4(env):
    """Replay the rule of hand-over on positions at every second."""
    instance, settings = env.instance, env.episode.scenario.settings
    seconds = env.episode.state.window_start_s + np.arange(settings.duration_s)
    positions_km = load_constellation(settings.constellation).positions_km(seconds)
    durations = [int(slot.duration_s) for slot in instance.slots]
    for region, place in enumerate(instance.region_lat_lon_deg):
        in_view = elevation_deg(positions_km, *place) >= settings.mask_deg
        ranges_km = np.where(
            in_view, np.linalg.norm(positions_km - ground_km(*place), axis=-1), np.inf
        )
        serving = [-1]
        for visible, range_km in zip(in_view, ranges_km, strict=True):
            kept = serving[-1] >= 0 and visible[serving[-1]]
            serving.append(serving[-1] if kept else range_km.argmin() if visible.any() else -1)
        ours = np.repeat([slot.satellite[region] for slot in instance.slots], durations)
        assert ours.tolist() == serving[1:]
        rates_mbps = rate_mbps_at(ranges_km[np.arange(len(ours)), ours]) * (ours >= 0)
        means = [part.mean() for part in np.split(rates_mbps, np.cumsum(durations)[:-1])]
        assert [slot.rate_mbps[region] for slot in instance.slots] == pytest.approx(means, abs=0.01)
    assert all(a.satellite != b.satellite for a, b in itertools.pairwise(instance.slots))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("more", [{}, {"constellation": "iridium", "mask_deg": 30}])
def test_slots_follow_the_orbits_to_the_second(more, seed):
    assert_slots_follow_sgp4(drawn(seed, **more))


def test_slots_follow_a_real_constellation(real_data):
    assert_slots_follow_sgp4(drawn(constellation=real_data / "iridium.tle", duration_s=1500))


@pytest.mark.filterwarnings("ignore::satcache_env.InputWarning")
def test_geostationary_satellites_serve_without_a_break(real_data):
    settings = {"constellation": real_data / "geo.tle", "satellite_rate_mbps": 500}
    assert len(drawn(**settings).instance.slots) == 1
    small = samples("broadcast").SMALL | settings
    assert outcome_of("broadcast", "sfa", **small).score.episode_return > 0


def test_stations_hang_on_the_minimum_spanning_tree():
    x_km, y_km = np.empty((2, 41))
    stations = np.zeros(40, STATION)
    grow(np.random.default_rng(0), x_km, y_km)
    connect(x_km, y_km, 100.0, np.empty(40, NODE), stations)
    places, graph = list(zip(x_km, y_km, strict=True)), networkx.Graph()
    for a, b in itertools.combinations(range(41), 2):
        graph.add_edge(a, b, weight=math.dist(places[a], places[b]))
    tree = networkx.minimum_spanning_tree(graph)
    assert all(0.5 <= km <= 2 for *_, km in tree.edges(data="weight"))
    for node, station in enumerate(stations, 1):
        hops = list(itertools.pairwise(networkx.shortest_path(tree, 0, node)))
        longest_km = max(tree.edges[hop]["weight"] for hop in hops)
        assert station["hops"] == len(hops)
        assert station["backhaul_mbps"] == pytest.approx(
            100 * math.log2(1 + 1023 * (0.5 / longest_km) ** 3)
        )


def test_each_region_adds_a_shuffled_zipf_vector_to_its_neighbours():
    rules = demand_rules(BroadcastSettings(files=9, zipf_exponent=1, rho=0.8), 2, np.ones(4, int))
    first, east, north, corner = popularity = np.empty((4, 9))
    draw_popularity(rules, np.random.default_rng(0), popularity)
    zipf = 1 / np.arange(1, 10)
    assert first == pytest.approx(zipf)
    for own in (
        (east - 0.8 * first) / 0.6,
        (north - 0.8 * first) / 0.6,
        (corner - 0.8 * (east + north) + 0.64 * first) / 0.36,
    ):
        assert sorted(own, reverse=True) == pytest.approx(zipf)
        assert own != pytest.approx(zipf)


@pytest.mark.parametrize("exponent", [1, 5])  # at 5, most second draws exhaust their tries
def test_files_are_drawn_by_popularity_without_replacement(exponent):
    settings = {"sites": "30,30", "stations_per_region": 1000, "zipf_exponent": exponent}
    envs = (drawn(seed, files=3, files_per_station=2, **settings) for seed in range(4))
    pairs = Counter(tuple(station.files) for env in envs for station in env.instance.stations)
    chances = np.arange(1.0, 4) ** -exponent
    chances /= chances.sum()
    for a, b in itertools.permutations(range(3), 2):
        assert pairs[a, b] / 4000 == pytest.approx(
            chances[a] * chances[b] / (1 - chances[a]), abs=0.02
        )
