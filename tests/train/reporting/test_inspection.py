import json
import math

import pytest

from tests.world.orbit_samples import elements, star, write_tle


def test_objects_left_out_are_listed_with_their_reasons(satcache, tmp_path):
    path = write_tle(tmp_path / "a.tle", [*star(), elements(7, eccentricity=0.5), elements(8, 9)])
    left_out = json.loads(satcache("inspect", path, "--json")[1])["left_out"]
    assert [(each["catalogue_number"], each["reason"]) for each in left_out] == [
        (7, "has decayed, or its elements give no orbit"),
        (8, "is in no plane"),
    ]
    assert "TEST 7" in satcache("inspect", path)[1]


def test_coverage_agrees_with_the_geometry_of_an_equatorial_ring(satcache):
    """Each of three satellites covers an arc of the equator that reaches to its horizons."""
    arguments = ("inspect", "delta:0:3/1/0@1000", "--sites", "0,10;80,10", "--mask", 0)
    equator, arctic = json.loads(satcache(*arguments, "--json")[1])["coverage"]
    assert equator["by_all"] == pytest.approx(3 * math.acos(6378 / 7378) / math.pi, abs=0.02)
    assert (equator["by_shell"], arctic["by_all"]) == (equator["by_all"], 0)
    assert f"{equator['by_all']:.1%}" in satcache(*arguments)[1]


def test_coverage_by_the_shell_leaves_other_objects_out(satcache, tmp_path):
    ring = [elements(n, 0, 90 * n, inclination_deg=0.0) for n in range(1, 5)]
    path = write_tle(tmp_path / "a.tle", [*ring, elements(9)])
    (arctic,) = json.loads(satcache("inspect", path, "--site=85,0", "--json")[1])["coverage"]
    assert arctic["by_shell"] == 0 < arctic["by_all"]


def test_a_table_of_sites_is_shown_with_its_columns_and_countries(satcache, tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text("Station,Lng,Lat,Owner\nnorth,15.4,78.2,a\nsouth,-70.65,-33.45,b\n")
    found = json.loads(satcache("inspect", "--sites", path, "--json")[1])
    (table,), (north, south) = found["tables"], found["sites"]
    assert table["columns"] == {"name": "Station", "latitude": "Lat", "longitude": "Lng"}
    assert (table["rows"], table["unused"], north["lat_lon_deg"]) == (2, ["Owner"], [78.2, 15.4])
    assert (south["country"], south["city_distance_km"] < 5) == ("Chile", True)
    assert "Chile" in satcache("inspect", "iridium", "--sites", path)[1]


def test_skipped_rows_and_demand_that_no_satellite_covers_are_shown(satcache, tmp_path):
    path = tmp_path / "routes.csv"
    path.write_text("origin,destination\nLHR,JFK\nLHR,QQQQ\nLYR,TOS\n")
    flags = ("inspect", "--flights", path, "--set=slots=2")
    found = json.loads(satcache(*flags, "--json")[1])
    assert [(row["line"], row["text"]) for row in found["tables"][0]["skipped"]] == [(3, "QQQQ")]
    assert 0.2 < found["load"]["uncovered"] < 0.9
    assert "Warning: no satellite could have served" in satcache(*flags)[1]
