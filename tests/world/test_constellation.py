import dataclasses
from datetime import timedelta

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from satcache_env import InputError, InputWarning
from satcache_env.world.constellation import load_constellation
from satcache_env.world.coverage import UNCOVERED, highest_satellites
from satcache_env.world.earth import EQUATOR_RADIUS_KM, elevation_deg
from satcache_env.world.sites import Site
from tests.world.orbit_samples import EPOCH, elements, star, tle_lines, write_tle

TOLERANCE_DEG = 0.001
PLACES = [(-12.0, -77.0), (78.2, 15.4), (-17.0, 180.0)]


def skyfield_elevations_deg(lines, times, place):
    """(time, satellite), by catalogue number."""
    triples = [lines[first : first + 3] for first in range(0, len(lines) - 2, 3)]
    satellites = sorted((EarthSatellite(*t[1:]) for t in triples), key=lambda s: s.model.satnum)
    moments = load.timescale().from_datetimes(times)
    sights = ((satellite - wgs84.latlon(*place)).at(moments) for satellite in satellites)
    return np.array([sight.altaz()[0].degrees for sight in sights]).T


def assert_agrees_with_skyfield(path, lines, place):
    constellation = load_constellation(str(path))
    times_s = [0, 1234.5, 80_000]
    times = [constellation.start + timedelta(seconds=seconds) for seconds in times_s]
    expected = skyfield_elevations_deg(lines, times, place)
    positions_km = constellation.positions_km(times_s)
    assert elevation_deg(positions_km, *place) == pytest.approx(expected, abs=TOLERANCE_DEG)
    highest = np.where(expected.max(axis=1) >= 20, expected.argmax(axis=1), UNCOVERED)
    assert highest_satellites(positions_km, [Site("", *place)], 20).ravel().tolist() == [*highest]


@pytest.mark.parametrize("place", PLACES)
def test_elevations_and_access_agree_with_skyfield(tmp_path, place):
    assert_agrees_with_skyfield(write_tle(tmp_path / "a.tle", star()), tle_lines(star()), place)


@pytest.mark.parametrize("name", ["iridium.tle", "oneweb.tle", "geo.tle"])
def test_real_elevations_agree_with_skyfield(real_data, name):
    path = real_data / name
    assert_agrees_with_skyfield(path, path.read_text().splitlines(), PLACES[0])


def test_a_walker_pattern_has_its_height_inclination_and_spacing():
    positions_km = load_constellation("delta:53:120/6/1@1000").positions_km(np.arange(0, 6400, 20))
    radius_km = np.linalg.norm(positions_km, axis=-1)
    assert radius_km - EQUATOR_RADIUS_KM == pytest.approx(1000, abs=15)
    assert np.degrees(np.arcsin(positions_km[..., 2] / radius_km)).max() == pytest.approx(
        53, abs=0.1
    )
    chord_km = np.linalg.norm(positions_km[0, 0] - positions_km[0, 1])
    assert chord_km == pytest.approx(2 * 7378 * np.sin(np.pi / 20), rel=0.003)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("iridum", "Did you mean 'iridium'"),
        ("missing.tle", "Cannot read missing.tle"),
        ("delta:53:120/7/1@1000", "multiple of the number of planes"),
        ("delta:53:120/6/1@50", "height"),
        ("delta:53:120/6", "inclination:total/planes/phasing@km"),
        ("delta:53:60000/6/1@550", "limit of 50,000"),
    ],
)
def test_a_bad_source_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        load_constellation(source)


def test_the_start_is_the_median_epoch_and_the_nearest_set_is_used(tmp_path):
    sets = [
        elements(1, node_deg=10, epoch=EPOCH - timedelta(days=3)),
        elements(1, node_deg=20, epoch=EPOCH + timedelta(days=1)),
        elements(2),
    ]
    constellation = load_constellation(write_tle(tmp_path / "a.tle", sets))
    assert abs(constellation.start - EPOCH) < timedelta(milliseconds=1)
    assert [each.node_deg for each in constellation.objects] == pytest.approx([20, 40])


def test_a_distant_start_is_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="up to 20 days"):
        load_constellation(write_tle(tmp_path / "a.tle", star()), EPOCH + timedelta(days=20))


def test_an_object_that_cannot_be_propagated_is_named_and_left_out(tmp_path):
    falling = dataclasses.replace(elements(7), eccentricity=0.5)
    with pytest.warns(InputWarning, match=r"TEST 7 \(7\)"):
        constellation = load_constellation(write_tle(tmp_path / "a.tle", [elements(1), falling]))
    assert [each.catalogue_number for each in constellation.objects] == [1]
