"""Which cells belong under which heading, and which column is which."""

from datetime import UTC, datetime

import pytest

from satcache_env import InputError, InputWarning
from satcache_env.world.sites import Site, load_sites
from satcache_env.world.traces import read_trace_table

pytestmark = pytest.mark.filterwarnings("error::satcache_env.InputWarning")

NOON_S = datetime(2024, 4, 13, 12, tzinfo=UTC).timestamp()


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "table.txt").write_text(text, "utf-8")
        return tmp_path / "table.txt"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "Name    Lat (deg)    Lon (deg)    Alt (km)\nAlpha    12.500     44.250     0.120\n",
        "Name Lat (deg) Lon [degrees east] Alt (km)\nAlpha 12.5 44.25 0.12\n",
        "Site name   Lat   Lon   Notes\nAlpha   12.5   44.25   7 antennas\n",
        "# name lat lon alt\n# Old 1 2 3\nAlpha 12.5 44.25 0.12 \n",
        "% name  lat (deg)  lon (deg)  alt\nAlpha  12.5  44.25  0.12\n",
        "#\tname\tlat\tlon\talt\nAlpha\t12.5\t44.25\t0.12\n",
        "# name lat lon\n1 Alpha 12.5 44.25\n",
        "#,name,lat,lon\n1,Alpha,12.5,44.25\n",
        "name,latitude_degree,longitude_degree\nAlpha,12.5,44.25\n",
    ],
)
def test_cells_stay_under_their_own_headings(saved, text):
    assert load_sites(str(saved(text))) == (Site("Alpha", 12.5, 44.25),)


@pytest.mark.parametrize(
    "text",
    [
        "name lat lon alt\na 1 2 3\n4 5 6 \n",
        "Site name lat lon alt\n\nAlpha 12 44 0.1\n",
        "# lat lon alt\n\n12.5 44 0.1 7\n",
        "name\t\tlat\tlon\talt\n\nAlexandria\t31\t29\t5\n",
    ],
)
def test_cells_that_do_not_line_up_are_refused(saved, text):
    with pytest.raises(InputError, match=r"line 3: .* do not line up"):
        load_sites(str(saved(text)))


def test_an_stk_report_gives_its_places_and_their_names(real_data):
    sites = load_sites(str(real_data / "stk-places.txt"))
    assert (len(sites), sites[-1].name) == (11, "Xian")
    assert sites[:2] == (Site("Dubai", 25.252, 55.28), Site("Harbin", 45.75, 126.65))


def test_a_blank_weight_is_0_and_is_named(saved):
    with pytest.warns(InputWarning, match="line 3: the weight is blank"):
        sites = load_sites(str(saved("lat,lon,population\n1,2,500\n3,4,\n")))
    assert [site.weight for site in sites] == [500, 0]


@pytest.mark.parametrize(
    ("headings", "rows"),
    [
        ("timestamp;time", ["1713009600;2766", "1713009620;4869", "1713009640;4424"]),
        ("date;time", ["2024-04-13;12:00:00", "2024-04-13;12:00:20", "2024-04-13;12:00:40"]),
        ("time;date", ["12:00;13/04/2024", "12:00:20;13/04/2024", "12:00:40;13/04/2024"]),
        ("date;time", [f"2024-04-13 00:00:00;12:00:{s:02}" for s in (0, 20, 40)]),
        ("date;time", [f"2024-04-13T00:00:00.000;12:00:{s:02}" for s in (0, 20, 40)]),
        ("date;time", [f"2024-04-13;{1713009600 + s}" for s in (0, 20, 40)]),
        ("time;ts", [f"2024-04-13 12:00:{s:02};{1713009600 + s}000" for s in (0, 20, 40)]),
        ("time", ["13 Apr 2024 12:00:00", "April 13, 2024 12:00:20 PM", "13-APR-2024 12:00:40.0"]),
        (
            "time",
            [
                "[13/Apr/2024:14:00:00 +0200]",
                "Sat, 13 Apr 2024 12:00:20 GMT",
                "13 Apr 2024 12:00:40",
            ],
        ),
        ("time", ["45395.500000", "45395.500231", "45395.500463"]),
        ("time_excel", [repr(45395.5 + s / 86_400) for s in (0, 20, 40)]),
    ],
)
def test_the_clock_is_found_and_read(saved, headings, rows):
    table = read_trace_table(saved(f"{headings};url\n" + "".join(f"{row};a\n" for row in rows)))
    assert table.times_s("time").tolist() == [NOON_S, NOON_S + 20, NOON_S + 40]


def test_seconds_of_the_day_are_not_taken_for_serial_dates(saved):
    table = read_trace_table(saved("time,url\n45395.5,a\n45400.25,a\n"))
    assert table.times_s("time").tolist() == [45395.5, 45400.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("timestamp,time,url\n0,27,a\n20,9,a\n", "each of 'time', 'timestamp' could be the time"),
        ("timestamp,time,url\n1713009600,1,a\n1713009620,90,a\n", "could be the time"),
        ("date,time,url\n2024-04-13,86000,a\n2024-04-14,5,a\n", "could be the time"),
        ("date,time,url\n1712966400,12:00:00,a\n", "could be the time"),
        ("time,url\n45395.123412,a\n", "line 2: .* a spreadsheet's date or seconds"),
        ("time,url\n13 Foo 2024,a\n", "line 2: .* is not a time"),
        (
            "Log\nwho,film,timestamp\n1,2,3\n",
            "line 2: .* names content.* 'who', 'film', 'timestamp'",
        ),
        ('[{"time": 1}]', "is JSON"),
    ],
)
def test_a_doubtful_trace_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_trace_table(saved(text)).times_s("time")


@pytest.mark.parametrize("heading", ["movieId", "item_id", "obj_id", "File name"])
def test_usual_headings_for_a_content_are_known(saved, heading):
    table = read_trace_table(saved(f"userId,{heading},timestamp\n1,2,3\n"))
    assert table.texts("content") == ["2"]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("time,at,film,load\n9,2,a,1\n", "time=at, content=FILM, size_MB=load"),
        ("time,at_ms,url,load (MB)\n9,2000,a,1\n", "time=2,size=load (MB)"),
        ("x,at,film,load\n9,2,a,1\n", "time=2,content=3,size_MB=4"),
        ("9 2000 a 1\n", "time_ms=2,content=3,size_MB=4"),
    ],
)
def test_the_user_may_name_columns_by_heading_or_number(saved, text, columns):
    table = read_trace_table(saved(text), columns)
    read = (table.times_s("time").tolist(), table.texts("content"), table.numbers("size").tolist())
    assert read == ([2], ["a"], [8])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("content", "write 'content' as"),
        ("contnet=url", "Did you mean 'content'"),
        ("content=film", "no header that names 'film'.* 'time', 'url'"),
        ("content=3", "no header that names '3'"),
        ("content=1,content=2", "names content twice"),
        ("content=1,time=1", "two meanings"),
        ("content=time", "no column is left for the time"),
    ],
)
def test_a_bad_naming_is_refused(saved, columns, message):
    with pytest.raises(InputError, match=message):
        read_trace_table(saved("time,url\n1,a\n"), columns)
