from datetime import datetime, timedelta

import numpy as np
import pytest

from satcache_env import InputWarning
from satcache_env.world.constellation import load_constellation
from satcache_env.world.earth import DAY_S
from satcache_env.world.links import load_fleet
from tests.world.orbit_samples import EPOCH, elements, star, write_tle

pytestmark = pytest.mark.filterwarnings("ignore:.*days from the epoch")


def falling(age_days, drag=0.045):
    epoch = EPOCH - timedelta(days=age_days)
    return elements(7, revolutions_per_day=15.92, epoch=epoch, drag_per_earth_radius=drag)


def raw_sgp4(each, ages_days):
    satellite, days = each.propagator(), np.asarray(ages_days, float)
    whole = np.full(len(days), satellite.jdsatepoch)
    errors, position_km, _ = satellite.sgp4_array(whole, satellite.jdsatepochF + days)
    return errors, np.linalg.norm(position_km, axis=1)


def test_an_object_flung_away_with_no_error_code_is_named_and_left_out(tmp_path):
    errors, radius_km = raw_sgp4(falling(30), np.linspace(30, 31.25, 31))
    assert not errors.any()
    assert radius_km.min() > 1e9
    with pytest.warns(InputWarning, match=r"TEST 7 \(7\): left out"):
        fleet = load_fleet(write_tle(tmp_path / "a.tle", [*star(), falling(30), elements(8, 9)]))
    assert len(fleet.constellation) == 66
    lost, spare = fleet.constellation.left_out
    assert (lost.elements.catalogue_number, spare.elements.catalogue_number) == (7, 8)
    assert "decayed" in lost.reason or "strays" in lost.reason
    assert spare.reason == "is in no plane"


def test_an_object_back_at_a_likely_height_after_its_decay_is_left_out(tmp_path):
    ages_days = np.arange(2000.0)
    errors, radius_km = raw_sgp4(falling(0, drag=2e-4), ages_days)
    back = (errors == 0) & (ages_days > ages_days[errors != 0][0]) & (radius_km < 6800)
    age_days = ages_days[back][0]
    assert back[int(age_days) + 2]
    path = write_tle(tmp_path / "a.tle", [elements(1), falling(age_days, drag=2e-4)])
    with pytest.warns(InputWarning, match="TEST 7"):
        assert len(load_constellation(path, EPOCH)) == 1


def test_an_object_lost_after_the_first_day_is_named_and_never_returns(tmp_path):
    path = write_tle(tmp_path / "a.tle", [elements(1), falling(0, drag=0.005)])
    constellation = load_constellation(path)
    with pytest.warns(InputWarning, match=r"loses TEST 7 \(7\) partway"):
        positions_km = constellation.positions_km(DAY_S * np.arange(0, 200, 0.1))
    steady_km, falling_km = np.linalg.norm(positions_km, axis=-1).T
    first_lost = (falling_km == 0).argmax()
    assert steady_km.min() > 7000
    assert first_lost > 12
    assert falling_km.max() < 6800
    assert not falling_km[first_lost:].any()


def test_an_eccentric_orbit_is_kept(tmp_path):
    molniya = elements(1, revolutions_per_day=2.006, eccentricity=0.72, inclination_deg=63.4)
    constellation = load_constellation(write_tle(tmp_path / "a.tle", [molniya]))
    radius_km = np.linalg.norm(constellation.positions_km(np.arange(0, 14 * DAY_S, 600)), axis=-1)
    assert (radius_km.min(), radius_km.max()) == pytest.approx((7440, 45_680), rel=0.02)


def test_no_real_object_stays_in_once_it_has_run_away(real_data):
    with pytest.warns(InputWarning, match="left out"):
        kuiper = load_constellation(str(real_data / "kuiper.tle"), datetime(2026, 7, 1))
    radius_km = np.linalg.norm(kuiper.positions_km(np.arange(0, DAY_S, 600)), axis=-1)
    assert 6400 < radius_km.min() < radius_km.max() < 7100
    assert len(kuiper) + len(kuiper.left_out) == 210
    assert len(kuiper) >= 200
