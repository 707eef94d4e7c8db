import json

import pytest

from satcache_env import InputError
from tests.helpers import make

HEADER = "source,station,size,release,deadline\n"
ORBITS = {"constellation": "delta:55:12/2/1@8000", "slot_s": 600}


def loaded(tmp_path, text, seed=0, **settings):
    path = tmp_path / "images.csv"
    path.write_text(text)
    env = make("backhaul", images=path, **ORBITS | settings).unwrapped
    env.reset(seed=seed)
    return env.instance


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "3,Korla,100,0,1\n7,Hainan,20,2,9\n",
        HEADER + '3.0,Korla,100.0,0.0,1.0\n"7,0",Hainan,20.0,2.0,9.0\n',
        "Deadline slot;Release slot;Size (MB);Destination;Satellite\n"
        "1;0;12,5;korla;plane 0 slot 3\n9;2;2,45;4;Plane 1 Slot 1\n",
        "source,station,size_mbit,release_s,deadline (min)\n3,2,100,0,20\n7,4,20,1250,95\n",
        HEADER + "3,Korla,100,2024-01-01T00:00:00Z,2024-01-01T00:20:00Z\n"
        "7,Hainan,20,2024-01-01T00:20:00Z,2024-01-01T01:35:00Z\n",
    ],
)
def test_slots_units_and_dates_give_the_same_images(tmp_path, text):
    instance = loaded(tmp_path, text)
    images = [tuple(image.model_dump().values()) for image in instance.images]
    assert images == [(3, 14, 100, 25, 0, 1), (7, 16, 20, 5, 2, 9)]
    assert instance.slots == 10


@pytest.mark.parametrize(("times", "fixed"), [("0,1", False), ("2024-01-01,2024-01-02", True)])
def test_dates_fix_when_the_episode_starts(tmp_path, times, fixed):
    one, other = (loaded(tmp_path, f"{HEADER}3,Korla,100,{times}\n", seed) for seed in (0, 1))
    assert (one.satellite_lat_lon_deg == other.satellite_lat_lon_deg) == fixed


def test_a_compressed_column_replaces_the_ratio(tmp_path):
    text = "source,station,size,compressed_mbit,release,deadline\n3,Korla,100,7,0,1\n"
    assert loaded(tmp_path, text).images[0].compressed_mbit == 7


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("12,Korla,100,0,1", "source '12' is not among"),
        ("3,Paris,100,0,1", "station 'Paris' is not among"),
        ("3,Korla,-1,0,1", "size '-1' must be"),
        ("3,Korla,0,0,1", "size '0' must be above 0"),
        ("3,Korla,NaN,0,1", "size 'NaN' must be"),
        ("3,Korla,100,2,1", "deadline '1' is before the release"),
        ("3,Korla,100,0.5,1", "release '0.5' is not a whole number"),
        ("3,Korla,100,0,1713009600", "deadline '1713009600' is past the limit"),
    ],
)
def test_a_bad_row_is_refused_by_line(tmp_path, row, fault):
    with pytest.raises(InputError, match=f"images.csv, line 3: {fault}"):
        loaded(tmp_path, f"{HEADER}3,Korla,100,0,1\n{row}\n")


@pytest.mark.parametrize("name", ["sources", "image_size_mbit", "release_slots", "window_slots"])
def test_settings_that_a_table_makes_idle_are_refused(tmp_path, name):
    with pytest.raises(InputError, match=f"{name} has no effect"):
        loaded(tmp_path, HEADER + "3,Korla,100,0,1\n", **{name: 2})


@pytest.mark.filterwarnings("error:.*days from the epoch")
def test_a_real_satellite_is_found_by_name_or_catalogue_number(tmp_path, real_data):
    name, line = (real_data / "earth-observation.tle").read_text().splitlines()[:2]
    text = f'{HEADER}"{name.strip()}",Korla,100,0,1\n{int(line[2:7])},Korla,100,0,1\n'
    first, second = loaded(tmp_path, text, sources=real_data / "earth-observation.tle").images
    assert first.source == second.source >= 12


def test_the_flags_take_images_and_stations(tmp_path, satcache):
    (tmp_path / "images.csv").write_text(HEADER + "0,Lima,50,0,7\n1,Manaus,2000,0,7\n")
    status, out, _ = satcache(
        *("evaluate", "backhaul", "--policy", "ja", "--episodes", 2, "--json"),
        *("--images", tmp_path / "images.csv", "--sites", "Lima,Manaus"),
        *("--constellation", "delta:55:24/3/1@8000", "--set", "slot_s=900"),
    )
    assert status == 0
    assert json.loads(out)["policies"]["ja"]["episodes"] == [1, 1]
