import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from satcache_env import InputError, InputWarning
from satcache_env.world.orbit_files.reader import read_orbit_file
from tests.world.orbit_samples import elements, omm_messages, omm_text, star

pytestmark = pytest.mark.filterwarnings("error::satcache_env.InputWarning")

OBJECTS = star(1, 3)
CSV = omm_text(OBJECTS, "csv")
KVN = omm_text(OBJECTS, "kvn")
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
    st.sampled_from(["csv", "json", "kvn", "xml"]),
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


@pytest.mark.parametrize("kind", ["csv", "json", "kvn", "xml"])
def test_an_epoch_may_give_the_day_of_the_year(read, kind):
    assert read(omm_text(OBJECTS, kind).replace("2024-04-13", "2024-104")) == OBJECTS


def test_kvn_may_give_units_and_lack_version_lines(read):
    text = KVN.replace("86.4", "86.4 [deg]").replace("14.34", "14.34[rev/day]")
    assert read(text.replace("CCSDS_OMM_VERS = 2.0", "")) == OBJECTS


def as_in_the_standard(message):
    metadata = {"OBJECT_NAME": message.pop("OBJECT_NAME")}
    parameters = {key: message.pop(key) for key in ("NORAD_CAT_ID", "BSTAR")}
    data = {"meanElements": message, "tleParameters": parameters}
    return {"header": {}, "body": {"segment": {"metadata": metadata, "data": data}}}


@pytest.mark.parametrize(
    "nest",
    [
        lambda messages: {"count": 3, "links": ["next"], "data": messages},
        lambda messages: [{"id": 1, "omm": each} for each in messages],
        lambda messages: {each["OBJECT_NAME"]: each for each in messages},
        lambda messages: {"ndm": {"omm": [as_in_the_standard(each) for each in messages]}},
    ],
)
def test_json_may_nest_its_messages(read, nest):
    assert read(json.dumps(nest(omm_messages(OBJECTS)))) == OBJECTS


def test_the_standards_own_example_is_read(real_data):
    (goes,) = read_orbit_file(real_data / "ccsds-example-omm.kvn")
    assert (goes.name, goes.catalogue_number, goes.inclination_deg) == ("GOES 9", 23581, 3.0539)
    assert goes.epoch == datetime(2007, 3, 5, 10, 34, 41, 426_400, UTC)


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
        (changed_json(EPHEMERIS_TYPE=4), "object 2: .* for SGP4-XP"),
        (changed_json(CENTER_NAME="MOON"), "object 2: CENTER_NAME is 'MOON'"),
        (changed_json(EPOCH="2023-366T00:00:00"), "object 2: cannot read EPOCH"),
        (json.dumps({"data": [*omm_messages(OBJECTS), {"error": 1}]}), "object 4: .* missing"),
        (json.dumps({"TIME_SYSTEM": "TAI", "data": omm_messages(OBJECTS)}), "'TAI', not UTC"),
        (CSV.replace("\n", ",4\n").replace("BSTAR,4", "BSTAR,EPHEMERIS_TYPE"), "line 2: .*-XP"),
        (KVN + "EPHEMERIS_TYPE = 4", "from line 25: .* for SGP4-XP"),
        (KVN + "BSTAR = 1", "line 37: BSTAR is given twice"),
        (KVN + "MEAN_MOT", "line 37: 'MEAN_MOT' is not KEY = value"),
        (KVN.replace("86.4", "1.5 [rad]"), r"line 7: the unit is \[rad\], not \[deg\]"),
        (KVN.replace("OMM", "OEM"), "line 1: this is a CCSDS OEM"),
    ],
    ids=range(22),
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
