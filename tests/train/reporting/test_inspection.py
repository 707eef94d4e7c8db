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
