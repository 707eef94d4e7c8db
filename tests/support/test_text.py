import bz2

import pytest
from hypothesis import given
from hypothesis import strategies as st

from satcache_env import InputError, InputWarning
from satcache_env.support import encodings, text
from satcache_env.support.text import parse_json, read_text

ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("Año 2024 (copy)") / "file.txt"

    def read_content(content):
        path.write_bytes(content)
        return read_text(path, "a sample")

    return read_content


@given(
    st.lists(st.sampled_from(["São Paulo;1,5", "Zürich €", "", "33°54’S", " x "])),
    st.sampled_from(ENCODINGS),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.integers(1, 40),
)
def test_text_is_the_same_however_it_was_saved(read, lines, encoding, line_end, block_size):
    with pytest.MonkeyPatch.context() as patch:
        for module in (text, encodings):
            patch.setattr(module, "BLOCK_SIZE", block_size)
        lines = ["start", *lines]
        assert read(line_end.join(lines).encode(encoding)) == "\n".join(lines)


@pytest.mark.filterwarnings("ignore::satcache_env.InputWarning")
@given(st.binary(max_size=60))
def test_any_bytes_are_text_or_are_refused(read, content):
    try:
        decoded = read(content)
    except InputError:
        return
    assert decoded.strip()
    assert not {"\0", "\r", "\ufeff"} & set(decoded)


def test_what_editors_add_is_dropped_and_lines_keep_their_numbers(read):
    pasted = "```csv\nSa\u0303o\xa0Paulo\u200b\n```\n\x1a"
    assert read(pasted.encode()) == "\nSão Paulo\n\n"


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("São\nLima\n".encode() + "Zürich".encode("cp1252"), 3),
        ("a\nZürich Genève\n".encode("cp1252") + b"x\n" * 200_000 + "São".encode(), 2),
        (b"x\n" * 200_000 + "東京\n".encode() + b"caf\xe9", 200_002),
    ],
    ids=["after", "long before", "far down"],
)
def test_a_stray_byte_in_utf8_is_refused_by_line(read, content, line):
    with pytest.raises(InputError, match=f"line {line}: .* not UTF-8.* save the file as UTF-8"):
        read(content)


def test_a_guessed_encoding_is_a_warning(read):
    russian = "Москва и Новосибирск являются крупными городами, где стоят наземные станции.\n"
    with pytest.warns(InputWarning, match="guessed"):
        assert read(russian.encode("cp1251")) == russian


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (bz2.compress(b"name,lat,lon"), "holds a bzip2 file.*Unpack"),
        ("cut short".encode("utf-16")[:-1], "not text"),
    ],
)
def test_what_is_not_text_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(("name", "message"), [("absent", "No such file"), (".", "not a file")])
def test_a_bad_path_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name, "a sample")


def test_a_file_past_the_limit_is_refused_by_its_size(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(201_000_000)
    with pytest.raises(InputError, match="201 MB, past the limit of 200 MB"):
        read_text(tmp_path / "huge", "a sample")


def test_json_may_have_comment_lines():
    assert parse_json('# note\n{\n // more\n"url": "a//b#c"}', "f") == {"url": "a//b#c"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('# note\n{"a": 1,\n"b": }', "line 3, column 6"),
        ('{"a": 1, "a": 2}', "'a' is given twice"),
        ("[" * 100_000, "nested too deeply"),
        ("9" * 5000, "thousands of digits"),
    ],
    ids=range(4),
)
def test_bad_json_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        parse_json(content, "f")
