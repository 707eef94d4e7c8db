import contextlib
import dataclasses
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sgp4.io import fix_checksum

from satcache_env import InputError, InputWarning
from satcache_env.world.orbit_files.reader import read_orbit_file
from tests.world.orbit_samples import EPOCH, elements, star, tle_lines

pytestmark = pytest.mark.filterwarnings("error::satcache_env.InputWarning")

LINES = tle_lines(star(1, 3))
ANGLES = st.integers(0, 3_599_999).map(lambda n: n / 10_000)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("órbitas 2024") / "orbits.txt"

    def read_lines(lines, line_end="\n", encoding="utf-8"):
        path.write_bytes(line_end.join(lines).encode(encoding))
        return read_orbit_file(path)

    return read_lines


@given(
    st.lists(st.tuples(ANGLES, ANGLES), min_size=1, max_size=4),
    st.sampled_from(["{}", "0 {}", "{}      ", ""]),
    st.sampled_from(["\n", "\r\n", "\r", "  \n\n", "\n# note\n", "\n// note\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_elements_survive_any_way_of_saving(read, places, name_form, line_end, encoding):
    objects = [elements(number, *place) for number, place in enumerate(places, 1)]
    lines = [name_form.format(x) if x.startswith("TEST") else x for x in tle_lines(objects)]
    for found, meant in zip(read(["```", *lines, "```"], line_end, encoding), objects, strict=True):
        name, number, epoch, *numbers = dataclasses.astuple(found)
        assert name == (meant.name if name_form else str(number))
        assert (number, epoch) == (meant.catalogue_number, EPOCH)
        assert numbers == pytest.approx(dataclasses.astuple(meant)[3:], abs=1e-7)


def test_alpha_5_numbers_are_read(read):
    lines = [fix_checksum(f"{line[:2]}E8493{line[7:]}") for line in LINES[1:3]]
    assert read(lines)[0].catalogue_number == 148_493


@pytest.mark.parametrize(
    ("row", "column", "field", "change"),
    [
        (1, 53, "25000-10", {"drag_per_earth_radius": 2.5e-11}),
        (1, 44, "25000-10", {}),
        (2, 8, "53.00001", {"inclination_deg": 53.00001}),
        (2, 17, "0.703612", {"node_deg": 0.703612}),
    ],
)
def test_an_odd_field_that_keeps_to_its_columns_is_read(read, row, column, field, change):
    lines = LINES[:3]
    lines[row] = fix_checksum(lines[row][:column] + field + lines[row][column + len(field) :])
    assert read(lines) == [dataclasses.replace(read(LINES)[0], **change)]


@pytest.mark.filterwarnings("ignore:.*checksum")
def test_real_inclinations_of_five_decimals_are_read(real_data):
    found = read_orbit_file(real_data / "hypatia-25x25-tles.txt")
    assert [each.inclination_deg for each in found] == [53] * 625


def test_a_file_cut_anywhere_within_an_object_is_refused(read):
    whole, last = "\n".join(LINES), "\n".join(LINES[-3:])
    for lost in range(1, len(last)):
        with pytest.raises(InputError, match=r"line [789]: .*cut short.*Download"):
            read([whole[:-lost]])


@given(
    st.sampled_from([1, 2, 4, 5]), st.integers(0, 68), st.sampled_from(["", "7", " ", "\t", "  "])
)
def test_one_changed_character_never_changes_an_orbit_unsaid(read, row, column, typed):
    lines = LINES.copy()
    lines[row] = lines[row][:column] + typed + lines[row][column + 1 :]
    with warnings.catch_warnings(), contextlib.suppress(InputError, InputWarning):
        warnings.simplefilter("error")
        assert read(lines) == read(LINES)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([*LINES[:2], LINES[5]], "line 3: this line is of object 101, but .* of object 100"),
        ([*LINES[:2], *LINES[3:]], "line 2: this TLE is cut short after its first line"),
        ([LINES[0], *LINES[2:]], "line 2: .* no first line"),
        ([*LINES[1:3], "1 001"], "line 3: this TLE line is cut short"),
        ([*LINES[:4], *(f'"{x}"' for x in LINES[4:6]), *LINES[6:]], "line 5: .* TLE's columns"),
        ([fix_checksum(f"{LINES[1][:62]}4{LINES[1][63:]}"), LINES[2]], "line 1: .*SGP4-XP"),
        (tle_lines([elements(1, along_deg=a) for a in (0, 30)]), "its own catalogue number"),
        (["<!DOCTYPE html>", "<title>403</title>"], "line 1: this is a web page.*again"),
        (["No GP data found"], "line 1: it starts 'No GP data found'.*Download"),
    ],
)
def test_a_damaged_file_is_refused_with_the_line_and_the_remedy(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(lines)


def test_a_wrong_checksum_is_a_warning(read):
    wrong = LINES[2][:-1] + str((int(LINES[2][-1]) + 1) % 10)
    with pytest.warns(InputWarning, match="checksum on line 3"):
        found = read([*LINES[:2], wrong, *LINES[3:]])
    assert found == read(LINES)


def test_a_name_with_no_elements_is_a_warning_but_a_title_is_not(read):
    assert len(read(["My satellites", *LINES])) == 3
    with pytest.warns(InputWarning, match="name on line 4 has no elements"):
        assert len(read([*LINES[:4], *LINES[6:]])) == 2


def test_too_many_objects_are_refused_before_any_is_parsed(read):
    with pytest.raises(InputError, match="limit of 50,000 objects"):
        read(["1 00001U", "2 00001"] * 50_001)


def test_every_real_tle_file_loads_whole(real_data):
    paths = [*real_data.glob("*.tle"), real_data / "hypatia-tles.txt"]
    for path in paths:
        second_lines = [line for line in path.read_text().splitlines() if line.startswith("2 ")]
        found = read_orbit_file(path)
        assert [each.catalogue_number for each in found] == [int(x[2:7]) for x in second_lines]
        assert found[-1].node_deg == pytest.approx(float(second_lines[-1][17:25]))
