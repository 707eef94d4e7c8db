import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from satcache_env import InputError, InputWarning
from satcache_env.world.orbit_files import read_orbit_file
from tests.world.orbit_samples import elements, omm_messages, omm_text, star

pytestmark = pytest.mark.filterwarnings("error::satcache_env.InputWarning")

OBJECTS = star(1, 3)
CSV = omm_text(OBJECTS, "csv")
ANGLES = st.floats(0, 359)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("omm") / "orbits.tle"  # the suffix plays no part

    def read_content(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_orbit_file(path)

    return read_content


def changed_json(**changes):
    first, second, _ = omm_messages(OBJECTS)
    return json.dumps([first, {k: v for k, v in (second | changes).items() if v is not None}])


@given(
    st.lists(st.tuples(ANGLES, ANGLES, st.floats(1, 16)), min_size=1, max_size=3),
    st.sampled_from(["csv", "json", "xml"]),
    st.sampled_from(["\n", "\r\n", "\r", " \n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_elements_survive_any_way_of_saving(read, orbits, kind, line_end, encoding):
    objects = [elements(10**8 + number, *orbit) for number, orbit in enumerate(orbits)]
    assert read(f"\n{omm_text(objects, kind)}".replace("\n", line_end), encoding) == objects


def test_a_spreadsheets_csv_is_read(read):
    european = CSV.replace(",", ";").replace(".", ",").replace("14,34", "14,340")
    european = european.replace("2024-04-13T", "13.04.2024 ").replace(";100;", ";100,0;")
    assert read("# a long licence\n" * 400 + f"Our fleet\n\n{european}") == OBJECTS


def test_json_may_quote_its_numbers(read):
    quoted = [{key: str(value) for key, value in each.items()} for each in omm_messages(OBJECTS)]
    assert read(json.dumps(quoted)) == OBJECTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (changed_json(EPOCH=None), "object 2: EPOCH is missing"),
        (changed_json(MEAN_MOTION="fast"), "object 2: cannot read MEAN_MOTION 'fast'"),
        (changed_json(INCLINATION=float("nan")), "object 2: these elements are not an orbit"),
        (changed_json(MEAN_ELEMENT_THEORY="DSST"), "object 2: MEAN_ELEMENT_THEORY is 'DSST'"),
        (changed_json(TIME_SYSTEM="TAI"), "object 2: TIME_SYSTEM is 'TAI', not UTC"),
        (changed_json()[:-20], "line 1, column .*cut short"),
        ("[]", "holds no orbital elements"),
        (omm_text(OBJECTS, "xml")[:-20], "not whole XML .*line 3"),
        (CSV.replace("2024-04-13T06:00:00", "24104.25"), "line 2: EPOCH '24104.25' is not a date"),
        (CSV.replace("2024-04-13T", "04/05/2024 "), "line 2: .* its day or its month first"),
        (CSV.replace("BSTAR", "DRAG"), "line 1: found no header that names BSTAR,"),
    ],
    ids=range(11),
)
def test_a_damaged_file_is_refused_with_the_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_csv_cut_within_its_last_number_is_a_warning(read):
    header, *rows = CSV.splitlines()
    with pytest.warns(InputWarning, match="line 3: .*cut short"):
        read(f"{header},MEAN_MOTION_DOT\n{rows[0]}2E-3,0\n{rows[1]}2")


@pytest.mark.parametrize(
    "text",
    [
        "[" + '{"NORAD_CAT_ID": 1},' * 50_001,
        "<ndm>" + "<NORAD_CAT_ID>1</NORAD_CAT_ID>" * 50_001,
        CSV + "x,1\n" * 50_001,
    ],
    ids=["json", "xml", "csv"],
)
def test_too_many_objects_are_refused_before_any_is_parsed(read, text):
    with pytest.raises(InputError, match="limit of 50,000 objects"):
        read(text)


def test_every_real_omm_file_loads_whole(real_data):
    messages = json.loads((real_data / "iridium-omm.json").read_text())
    found = read_orbit_file(real_data / "iridium-omm.json")
    assert [each.node_deg for each in found] == [each["RA_OF_ASC_NODE"] for each in messages]
    table, markup = (real_data / f"iridium-retired-omm.{kind}" for kind in ("csv", "xml"))
    assert read_orbit_file(table) == read_orbit_file(markup)
    assert len(read_orbit_file(table)) == len(table.read_text().splitlines()) - 1
